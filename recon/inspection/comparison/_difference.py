"""This scan less the good one, ray by ray, with what two sound parts may differ by."""

from dataclasses import dataclass, replace

import numpy as np

from ..._common import MM_PER_CM, Floats, Mask
from ...forward.rays import Rays
from ...inverse import Equations, cauchy, robust_least_squares, squares
from ...measurement import DELAY
from ._sinogram import FIELD, Sampled

SHAPE_TOLERANCE_MM = 0.3
SHAPE_TOLERANCE_DEG = 0.3
"""How far the walls of two sound parts may differ, in place and in direction."""
FIELD_TOLERANCE = 0.01
"""For echoes and stray light, which change with the slightest difference in shape."""
BATCH_SPREAD = (0.01, 0.02 / MM_PER_CM)
"""In n and in alpha per mm: what is assumed between two batches until rays say otherwise."""
DIMMEST_FIELD = 0.2
"""A dimmer beam has mostly missed the detector, so its delay is not that of its ray."""
GROSS = 4.0


@dataclass(frozen=True, eq=False)
class Difference:
    """[ray, channel] of d and of the field. A reading that is not `usable` is held as 0."""

    values: Floats
    noise: Floats
    """Independent from ray to ray, so it averages out."""
    allowance: Floats
    """From small differences of shape; it may be alike in all rays, so it does not."""
    usable: Mask
    per_integral: Floats
    """What turns a change in the line integrals of n and alpha into one in `values`."""

    @property
    def sigma(self) -> Floats:
        return np.hypot(self.noise, self.allowance)

    @property
    def follows_ray(self) -> Mask:
        return self.usable & (np.abs(self.per_integral[:, FIELD, None]) > DIMMEST_FIELD / 2)

    def less(self, integrals: Floats) -> "Difference":
        return replace(self, values=self.values - integrals * self.per_integral * self.usable)


def difference_of(
    values: Floats, good: Sampled, noise: Floats, rays: Rays, n: Floats, *, is_beam: bool
) -> Difference:
    """`values`, `good` and `noise` hold d and the field's amplitude."""
    field = np.maximum(np.nan_to_num(good.values[:, FIELD], nan=1.0), 1e-3)
    ones = np.ones(len(field))
    # A beam's delay counts by its field; a thin ray's field counts as a share of itself.
    scale = np.stack([field, ones] if is_beam else [ones, 1 / field], 1)
    change = (values - good.values) * scale
    moved = np.hypot(
        SHAPE_TOLERANCE_MM * good.change_per_mm, SHAPE_TOLERANCE_DEG * good.change_per_deg
    )
    walls_mm = SHAPE_TOLERANCE_MM * max(n.max() - 1, 0.1) * np.maximum(rays.hit_count, 2)
    allowance = np.hypot(moved * scale, np.stack([walls_mm, FIELD_TOLERANCE * ones], 1))
    noise = np.tile(noise, (len(field), 1))
    usable = np.isfinite(change)
    if is_beam:
        usable[:, DELAY] &= field > DIMMEST_FIELD
    limit = np.stack([GROSS * np.hypot(allowance, noise)[:, DELAY], ones], 1)
    per_integral = scale * np.stack([ones, -field / 2], 1)
    values = np.where(usable, change.clip(-limit, limit), 0)
    return Difference(values, noise, allowance, usable, per_integral)


def region_offsets(difference: Difference, length_mm: Floats, rays: Mask) -> Floats:
    """[region, channel]: the even change in each region, as between two batches of a plastic."""
    offsets = np.zeros((length_mm.shape[1], 2))
    for channel in (DELAY, FIELD) if len(offsets) else ():
        used = difference.follows_ray[:, channel] & rays
        equations = Equations(
            length_mm[used].T * difference.per_integral[used, channel],
            difference.values[used, channel],
            difference.sigma[used, channel],
        )
        offsets[:, channel] = robust_least_squares(
            equations, losses=[squares, *[cauchy] * 7], prior_sigma=BATCH_SPREAD[channel]
        ).x
    return offsets
