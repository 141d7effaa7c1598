"""This scan less the good one, ray by ray, with what two sound parts may differ by."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats, Mask
from ..rays import Rays
from ._sinogram import DELAY, FIELD, Sampled

SHAPE_TOLERANCE_MM = 0.3
SHAPE_TOLERANCE_DEG = 0.3
"""How far the walls of two sound parts may differ, in place and in direction."""
LOSS_TOLERANCE = 0.01
"""For echoes inside the part, which change with the slightest difference in thickness."""
DIMMEST_FIELD = 0.2
"""A dimmer beam has mostly missed the detector, and what arrives did not follow the ray."""
LARGEST_CHANGE = 2.0
GROSS = 4.0


@dataclass(frozen=True, eq=False)
class Difference:
    """[ray, channel] of d and of ln(1 / tau). A reading that is not `usable` is held as 0."""

    values: Floats
    noise: Floats
    """Independent from ray to ray, so it averages out."""
    allowance: Floats
    """From small differences of shape; it may be alike in all rays, so it does not."""
    usable: Mask

    @property
    def sigma(self) -> Floats:
        return np.hypot(self.noise, self.allowance)


def difference_of(
    values: Floats, good: Sampled, noise: Floats, rays: Rays, n: Floats, waist_mm: float | None
) -> Difference:
    """`values`, `good` and `noise` hold d and the field's amplitude."""
    field = np.maximum(np.nan_to_num(good.values[:, FIELD], nan=1.0), 1e-3)
    into_loss = np.stack([np.ones(len(field)), -2 / field], 1)
    change = (values - good.values) * into_loss
    change[:, FIELD] = change[:, FIELD].clip(-LARGEST_CHANGE, LARGEST_CHANGE)
    moved = np.hypot(
        SHAPE_TOLERANCE_MM * good.change_per_mm, SHAPE_TOLERANCE_DEG * good.change_per_deg
    )
    walls_mm = SHAPE_TOLERANCE_MM * max(n.max() - 1, 0.1) * np.maximum(rays.hit_count, 2)
    floor = np.stack([walls_mm, np.full(len(field), LOSS_TOLERANCE)], 1)
    usable = np.isfinite(change) & ~rays.trapped[:, None]
    noise = np.tile(noise * [1, 2], (len(field), 1))
    if waist_mm is not None:
        noise /= field[:, None]
        # Stray light, which differs from part to part, counts for more in a dim beam.
        floor /= field[:, None] ** 2
        usable &= (field > DIMMEST_FIELD)[:, None]
    allowance = np.hypot(moved * np.abs(into_loss), floor)
    limit = GROSS * np.hypot(allowance[:, DELAY], noise[:, DELAY])
    change[:, DELAY] = change[:, DELAY].clip(-limit, limit)
    return Difference(np.where(usable, change, 0), noise, allowance, usable)


def region_offsets(difference: Difference, length_mm: Floats) -> Floats:
    """[region, channel]: the even change in each region, as between two batches of a plastic."""
    offsets = np.zeros((length_mm.shape[1], 2))
    for channel in (DELAY, FIELD):
        values, sigma = difference.values[:, channel], difference.sigma[:, channel]
        trust = difference.usable[:, channel].astype(float)
        weights = trust
        for _ in range(8):
            terms = length_mm.T * weights / sigma**2
            offsets[:, channel] = np.linalg.lstsq(terms @ length_mm, terms @ values, 1e-6)[0]
            weights = trust / (1 + ((values - length_mm @ offsets[:, channel]) / sigma) ** 2)
    return offsets
