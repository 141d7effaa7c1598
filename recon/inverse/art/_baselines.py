"""Straight-ray ART, SART and filtered backprojection, which know no refraction."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._common import Floats, Ints
from ...forward.rays import PixelRows, Singles, trace
from ...geometry import Grid
from ...measurement import LineIntegrals
from ._detail import MAX_RELAXATION, Evidence, scattered_order
from ._evidence import coverage, coverage_of, straight_evidence
from ._paper import ArtStage, Pixels

MOST_PASSES = 30
PASS_STRENGTH = 6.0
"""The relaxation times the number of angles."""
DISCREPANCY_MARGIN = 1.05
STALLED = 0.99
"""Refraction leaves more misfit than noise does, so a residual that hardly falls also ends it."""


def algebraic(
    readings: LineIntegrals,
    offsets: int,
    grid: Grid,
    schedule: Sequence[ArtStage] | None,
    report: Callable[[float], None],
    *,
    simultaneous: bool,
) -> Pixels:
    """ART, or SART. Without a schedule, each channel stops by the discrepancy principle."""
    rays = trace(None, [1], readings.angle_deg, readings.offset_mm)
    rows, evidence = PixelRows(rays, grid, wanted=readings.usable), straight_evidence(readings)
    order, image = scattered_order(readings.angle_deg[::offsets], offsets), rows.new_image()
    if simultaneous:
        divisor = rows.forward(image + 1)[:, 0]
    else:
        divisor = rows.squared_norm_mm2.astype(np.float32)

    def run(stage: ArtStage) -> Singles:
        gains = stage.gains(evidence.weight, divisor)
        if simultaneous:
            return _sart_pass(rows, image, evidence, gains, order.reshape(-1, offsets))
        return rows.kaczmarz(image, evidence.data, gains, order)

    if schedule is None:
        passes = _until_discrepancy(run, evidence, readings.noise, len(readings) // offsets, report)
    else:
        stages = [stage for stage in schedule for _ in range(stage.passes)]
        for passes, stage in enumerate(stages, 1):
            run(stage)
            report(passes / len(stages))
    return Pixels(image, coverage_of(rows), rays.trapped, passes)


def _until_discrepancy(
    run: Callable[[ArtStage], Singles],
    evidence: Evidence,
    noise: Floats,
    angles: int,
    report: Callable[[float], None],
) -> int:
    relaxation = np.full(2, min(MAX_RELAXATION, PASS_STRENGTH / angles))
    last, count, passes = np.full(2, np.inf), np.maximum(evidence.weight.sum(0), 1), 0
    while relaxation.any() and passes < MOST_PASSES:
        misfit = np.sqrt(evidence.squared_sum(run(ArtStage(1, *relaxation))) / count)
        relaxation[(misfit <= DISCREPANCY_MARGIN * noise) | (misfit > STALLED * last)] = 0
        last, passes = misfit, passes + 1
        report(passes / MOST_PASSES)
    return passes


def _sart_pass(
    rows: PixelRows, image: Singles, evidence: Evidence, gains: Singles, projections: Ints
) -> Singles:
    """F += lambda A^T (r / row sums) / column sums, for one projection at a time."""
    residuals = np.zeros_like(evidence.data)
    for rays in projections:
        residuals[rays] = evidence.data[rays] - rows.forward(image, rays)
        lengths_mm = np.maximum(rows.back(evidence.weight[rays], rays), 1e-3 * rows.grid.pixel_mm)
        image += rows.back(gains[rays] * residuals[rays], rays) / lengths_mm
    return residuals


def filtered_backprojection(readings: LineIntegrals, offsets: int, grid: Grid) -> Pixels:
    """With the Shepp-Logan filter. Gaps are bridged along the offsets; angles may be uneven."""
    pitch_mm = max(readings.pitch_mm, grid.pixel_mm / 4)
    offset_mm, angle_rad = readings.offset_mm[:offsets], np.radians(readings.angle_deg[::offsets])
    ascending = np.argsort(offset_mm)
    # Even steps through the first offset, far enough out for every pixel.
    reach = np.ceil((1.5 * grid.radius_mm + np.abs(offset_mm).max()) / pitch_mm)
    steps = np.arange(-reach, reach + 1)
    even_mm = offset_mm.min() + steps * pitch_mm
    lag = np.fft.fftfreq(2 * len(steps), 0.5 / len(steps))
    response = np.fft.rfft(2 / (np.pi**2 * pitch_mm * (1 - 4 * lag**2)))
    image, axis_mm = np.zeros((grid.size, grid.size, 2), np.float32), grid.axis_mm
    for channel in range(2):
        sinogram = readings.values[:, channel].reshape(-1, offsets)[:, ascending]
        read = np.isfinite(sinogram).any(1)
        shares = _angular_shares(angle_rad[read])
        for angle, share, values in zip(angle_rad[read], shares, sinogram[read], strict=True):
            known = np.isfinite(values)
            even = np.interp(even_mm, offset_mm[ascending][known], values[known])
            even[
                (even_mm < offset_mm.min() - pitch_mm / 2)
                | (even_mm > offset_mm.max() + pitch_mm / 2)
            ] = 0
            filtered = np.fft.irfft(np.fft.rfft(even, len(lag)) * response)[: len(steps)]
            across_mm = axis_mm * np.cos(angle) + axis_mm[:, None] * np.sin(angle)
            image[..., channel] += share * np.interp(across_mm, even_mm, filtered)
    rays = trace(None, [1], readings.angle_deg, readings.offset_mm)
    image[np.hypot(axis_mm, axis_mm[:, None]) > grid.radius_mm] = 0
    return Pixels(image, coverage(rays, grid, readings.usable), rays.trapped, 1)


def _angular_shares(angle_rad: Floats) -> Floats:
    """The part of the half turn that is nearer to each angle than to any other."""
    distinct, which, repeats = np.unique(
        np.round(angle_rad % np.pi, 9), return_inverse=True, return_counts=True
    )
    gaps = np.diff(distinct, append=distinct[:1] + np.pi)
    shares: Floats = ((gaps + np.roll(gaps, 1)) / (2 * repeats))[which]
    return shares
