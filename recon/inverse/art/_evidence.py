"""Which rays the pixels are made from, and with what weight."""

import numpy as np

from ..._common import Mask
from ...forward.rays import PixelRows, Rays, Singles
from ...geometry import Grid
from ...measurement import LineIntegrals, robust_scale
from ..regions import Residuals
from ._detail import Evidence

CLIP_SIGMAS = 4.0
CLIP_SHARE = 0.02
"""At most this share of the residuals is clipped: a defect is not an outlier."""
CROSSINGS_PER_BATCH = 20_000_000


def straight_evidence(readings: LineIntegrals, first_ray: int = 0) -> Evidence:
    data = np.nan_to_num(readings.values).astype(np.float32)
    return Evidence(data, readings.known.astype(np.float32), first_ray + np.arange(len(readings)))


def followed(residuals: Residuals, rays: Rays) -> Mask:
    """The usable readings that went where their thin ray goes."""
    usable = residuals.readings.usable & residuals.reliable
    return usable & residuals.model.follows(rays, residuals.predicted)


def residual_evidence(residuals: Residuals, used: Mask, first_ray: int = 0) -> Evidence:
    """For the rays `used`, which cross the part."""
    data, weight = np.zeros((2, len(used), 2), np.float32)
    for channel in range(2):
        rays = np.flatnonzero(used & np.isfinite(residuals.values[:, channel]))
        if len(rays):
            sigma = residuals.sigma[:, channel][rays]
            scaled = residuals.values[:, channel][rays] / sigma
            rank = int((1 - CLIP_SHARE) * len(rays))
            limit = max(
                CLIP_SIGMAS * robust_scale(scaled), np.partition(np.abs(scaled), rank)[rank]
            )
            data[rays, channel] = np.clip(scaled, -limit, limit) * sigma
            weight[rays, channel] = np.minimum((2 * residuals.best_sigma[channel] / sigma) ** 2, 1)
    if residuals.model.beam.is_thin:
        return Evidence(data, weight, first_ray + np.arange(len(used)))
    return Evidence(data, weight, residuals.model.patches(residuals.readings))


def coverage_of(rows: PixelRows) -> Singles:
    """The length of all rows in each pixel, in pixel widths."""
    return rows.back(np.full((len(rows), 2), 1 / rows.grid.pixel_mm, np.float32))[..., 0].copy()


def coverage(rays: Rays, grid: Grid, used: Mask) -> Singles:
    """The same for whole rays, a batch at a time to bound the memory."""
    batch = np.cumsum(used) * grid.size // CROSSINGS_PER_BATCH
    total = np.zeros((grid.size, grid.size), np.float32)
    for number in range(batch[-1] + 1):
        total += coverage_of(PixelRows(rays, grid, wanted=used & (batch == number)))
    return total
