"""Defects, as what sets a scan apart from that of a sound part."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._common import MM_PER_CM, Floats, InputError, Mask, wavenumber_per_mm
from ..alignment import in_drawing_frame
from ..grids import Grid
from ..rays import PixelRows, Polarization, trace
from ..results import Defect, Inspection, Pose, Reconstruction
from ..scans import Scan
from ._difference import Difference, difference_of, region_offsets
from ._registration import Registration
from ._sinogram import DELAY, FIELD, Sinogram
from ._spots import MOST_SPOTS, Spot, SpotFinder

USUAL_N = 1.5
MOST_UNEXPLAINED = 0.1
LEAST_SHARED = 0.5
LEAST_SEARCHED = 0.8
BLIND_LOSS = 1.0
"""Where a spot must dim the beam by more than this to be seen, even a large void might not be."""
IMAGE_PASSES = 6


def compare(
    scan: Scan,
    good_scan: Scan,
    result: Reconstruction,
    *,
    align: bool,
    remove_drift: bool = True,
    polarization: Polarization = "perpendicular",
) -> Reconstruction:
    """`result` is the reconstruction of `scan`; it is returned with the inspection added."""
    _check_alike(scan, good_scan)
    sinogram, good = (Sinogram(each, remove_drift=remove_drift) for each in (scan, good_scan))
    registration = Registration(sinogram, good)
    relative = registration.searched(scan, good_scan) if align else registration.refined(Pose())
    angle_deg, offset_mm, values = sinogram.rays()
    expected = good.sampled(*in_drawing_frame(relative, angle_deg, offset_mm))

    grid = Grid(len(result.x_mm), float(result.x_mm[1] - result.x_mm[0]))
    n, labels, solid = _materials(result, grid)
    offset_mm = offset_mm - (result.pose or Pose()).axis_offset_mm
    rays = trace(result.part, n, angle_deg, offset_mm, polarization=polarization)
    noise = np.hypot(sinogram.noise, good.noise)
    difference = difference_of(values, expected, noise, rays, n, scan.beam_waist_mm)
    rows = PixelRows(rays, grid, wanted=difference.usable.any(1), outside=result.part is None)
    offsets = region_offsets(difference, rays.length_mm[:, 1:])
    local = (difference.values - rays.length_mm[:, 1:] @ offsets) * difference.usable
    difference = replace(difference, values=local)

    spread_mm = max((scan.beam_waist_mm or 0) / 2, 1.5 * sinogram.pitch_mm, grid.pixel_mm)
    finder = SpotFinder(rows, difference, angle_deg, solid, spread_mm)
    spots, score = finder.spots()
    shared = np.isfinite(values + expected.values).any(1).sum() / np.isfinite(values).any(1).sum()
    doubts = _doubts(finder, spots, grid, solid, float(shared), align)
    delta = _image(rows, difference, spread_mm) + np.vstack([[0, 0], offsets])[labels]
    delta[..., ~difference.usable.any(0)] = np.nan
    inspection = Inspection(
        method="compare",
        conclusive=not doubts and result.fits_drawing,
        defects=tuple(
            _defect(spot, grid, n[labels], scan) for spot in spots if spot.seen_from_all_sides
        ),
        score=score.astype(np.float32),
        delta_n=delta[..., DELAY].astype(np.float32),
        delta_alpha_per_cm=(MM_PER_CM * delta[..., FIELD]).astype(np.float32),
    )
    return replace(result, inspection=inspection, warnings=(*result.warnings, *doubts))


def _check_alike(scan: Scan, good_scan: Scan) -> None:
    if (scan.tau is None or good_scan.tau is None) and (
        scan.d_mm is None or good_scan.d_mm is None
    ):
        raise InputError("compare: one scan holds only tau and the other only d_mm")


def _materials(result: Reconstruction, grid: Grid) -> tuple[Floats, NDArray[np.int64], Mask]:
    """n by label, the label of each pixel, and the pixels in which a defect can lie."""
    x_mm, y_mm = grid.axis_mm[None, :], grid.axis_mm[:, None]
    if result.part is None:
        return np.ones(1), np.zeros((grid.size, grid.size), np.int64), result.coverage > 0
    fitted = {values.name: values.n for values in result.regions}
    regions = result.part.regions
    n = [1.0 if region.is_air else fitted.get(region.name) or USUAL_N for region in regions]
    labels = result.part.labels(x_mm, y_mm)
    solid = np.array([False, *(not region.is_air for region in regions)])
    return np.array([1.0, *n]), labels, solid[labels]


def _doubts(
    finder: SpotFinder, spots: list[Spot], grid: Grid, solid: Mask, shared: float, align: bool
) -> list[str]:
    """Why finding nothing would not show the part to be sound."""
    doubts = []
    if shared < LEAST_SHARED:
        doubts.append(f"The good scan has only {shared:.0%} of this scan's rays to compare with.")
    if finder.unexplained_share() > MOST_UNEXPLAINED or len(spots) == MOST_SPOTS:
        remedy = "Are they the same kind of part?" if align else "If it lay otherwise, use --align."
        doubts.append(f"The good part differs from this one all over. {remedy}")
    elif not any(spot.seen_from_all_sides for spot in spots):
        doubts += [
            "The parts differ near ({:.1f}, {:.1f}) mm, but only from some directions: a "
            "difference in shape, or a crack.".format(*_place_mm(spot, grid))
            for spot in spots[:3]
        ]
    channel = FIELD if np.isfinite(finder.first.threshold[..., FIELD]).any() else DELAY
    limit = BLIND_LOSS if channel == FIELD else np.inf
    searched = float(np.mean(finder.first.threshold[solid, channel] < limit)) if solid.any() else 0
    if searched < LEAST_SEARCHED:
        doubts.append(f"Usable rays let only {searched:.0%} of the part be searched for defects.")
    return doubts


def _place_mm(spot: Spot, grid: Grid) -> tuple[float, float]:
    first_mm = float(grid.axis_mm[0])
    return first_mm + spot.column * grid.pixel_mm, first_mm + spot.row * grid.pixel_mm


def _defect(spot: Spot, grid: Grid, n: Floats, scan: Scan) -> Defect:
    x_mm, y_mm = _place_mm(spot, grid)
    size_mm = spot.width_mm / 2
    if scan.beam_waist_mm is not None and spot.channel == FIELD:
        contrast = max(n[round(spot.row), round(spot.column)] - 1, 0.1)
        phase_per_mm = wavenumber_per_mm(scan.center_frequency_ghz) * contrast
        size_mm = _void_diameter_mm(abs(spot.strength) / 2, scan.beam_waist_mm, phase_per_mm)
    return Defect(x_mm=x_mm, y_mm=y_mm, score=spot.score, size_mm=float(size_mm))


def _void_diameter_mm(field_lost: float, waist_mm: float, phase_per_mm: float) -> float:
    """A large void blocks its own width of the beam; a small one, by its phase, much less."""
    blocked_mm = field_lost * waist_mm * np.sqrt(np.pi / 2)
    return float(max(blocked_mm, np.cbrt(3 * blocked_mm / phase_per_mm**2)))


def _image(rows: PixelRows, difference: Difference, spread_mm: float) -> Floats:
    """The modified ART on the difference, smoothed to what the beam resolves."""
    lit = np.flatnonzero(rows.squared_norm_mm2 > 0)
    trust = difference.usable / difference.sigma**2
    trust = np.minimum(trust / (np.quantile(trust, 0.75, axis=0) + 1e-300), 1)
    relaxation = min(0.5, rows.grid.size**2 / max(rows.crossing_count, 1))
    gains = relaxation * trust / np.maximum(rows.squared_norm_mm2, rows.grid.pixel_mm**2)[:, None]
    image, order = rows.new_image(), np.random.default_rng(0).permutation(lit)
    for _ in range(IMAGE_PASSES):
        rows.kaczmarz(image, difference.values.astype(np.float32), gains.astype(np.float32), order)
    spread = spread_mm / rows.grid.pixel_mm / 2
    smoothed: Floats = ndimage.gaussian_filter(image.astype(float), (spread, spread, 0))
    return smoothed
