"""The modified ART of Tepe, Schuster and Littau (arXiv 1601.04496), algorithm 2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._common import Mask
from ...forward.rays import PixelRows, Singles, trace_in_image
from ...geometry import Grid, Part
from ...measurement import LOSS, LineIntegrals, Polarization
from ._evidence import coverage_of, straight_evidence


@dataclass(frozen=True)
class ArtStage:
    """One application of Kaczmarz's method: its psi, lambda_ref and lambda_abs."""

    passes: int
    relaxation_n: float
    relaxation_alpha: float

    def gains(self, weight: Singles, divisor: Singles) -> Singles:
        relaxation = np.array([self.relaxation_n, self.relaxation_alpha], np.float32)
        gains: Singles = weight * relaxation / np.where(divisor > 0, divisor, np.inf)[:, None]
        return gains


PAPER_SCHEDULE = (
    ArtStage(3, 0.01, 0.002),
    ArtStage(3, 0.01, 0.004),
    ArtStage(5, 0.006, 0.004),
    ArtStage(7, 0.002, 0.004),
    ArtStage(5, 0.0, 0.003),
)


@dataclass(frozen=True, eq=False)
class Pixels:
    image: Singles
    """[y, x, channel]: n - 1 and alpha in 1/mm."""
    coverage: Singles
    trapped: Mask
    passes: int


def modified_art(
    readings: LineIntegrals,
    part: Part,
    grid: Grid,
    schedule: Sequence[ArtStage],
    polarization: Polarization,
    report: Callable[[float], None],
) -> Pixels:
    """From air. Before each stage the air is reset, and the rays are traced through the image."""
    air = ~part.solid_labels[part.labels(grid.axis_mm, grid.axis_mm[:, None])]
    image, evidence = np.zeros((grid.size, grid.size, 2), np.float32), straight_evidence(readings)
    lines, usable = (readings.angle_deg, readings.offset_mm), readings.usable
    rows: PixelRows | None = None
    for number, stage in enumerate(schedule):
        report(number / len(schedule))
        image[air] = 0
        rays = trace_in_image(part, 1 + image[..., 0], grid, *lines, polarization=polarization)
        rows = PixelRows(rays, grid, wanted=usable, replacing=rows)
        transmission, trapped = rays.transmission, rays.trapped
        del rays  # Or two sets of rays would be in memory during the next tracing.
        data = evidence.data.copy()
        data[:, LOSS] += np.log(np.maximum(transmission, 1e-30))
        gains = stage.gains(evidence.weight, rows.squared_norm_mm2.astype(np.float32))
        order = np.flatnonzero(rows.squared_norm_mm2)
        for _ in range(stage.passes):
            rows.kaczmarz(image, data, gains, order)
    assert rows is not None
    return Pixels(image, coverage_of(rows), trapped, sum(stage.passes for stage in schedule))
