"""This scan less the good one, ray by ray, with what two sound parts may differ by."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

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
MOST_RUNOUT_MM = 0.08
LEAST_TOLERANCE = 0.003
"""The share of the tolerances that is left between two parts that agree to the noise."""
LEAST_RAYS = 50
AGREEMENT_QUANTILE, AGREEMENT_MARGIN = 0.9, 1.5
"""The tolerances narrow to this margin over what this share of the rays bears out."""


@dataclass(frozen=True, eq=False)
class Difference:
    """[ray, channel] of d and of the field. A reading that is not `usable` is held as 0."""

    values: Floats
    noise: Floats
    """Independent from ray to ray, so it averages out."""
    at_edges: Floats
    """What small differences of shape may do to a reading that changes with the offset."""
    anywhere: Floats
    """And to any reading."""
    field: Floats
    """[ray]: that of the good part."""
    usable: Mask
    per_integral: Floats
    """What turns a change in the line integrals of n and alpha into one in `values`."""

    @cached_property
    def allowance(self) -> Floats:
        """It may be alike in all rays, so unlike the noise it does not average out."""
        return np.hypot(self.at_edges, self.anywhere)

    @cached_property
    def sigma(self) -> Floats:
        return np.hypot(self.noise, self.allowance)

    @property
    def follows_ray(self) -> Mask:
        return self.usable & (np.abs(self.per_integral[:, FIELD, None]) > DIMMEST_FIELD / 2)

    def less(self, integrals: Floats) -> "Difference":
        return replace(self, values=self.values - integrals * self.per_integral * self.usable)

    def narrowed(self, rays: Mask) -> "Difference":
        """To what the two parts really differ by along these rays, which pass by any defect.

        A 2 mm sphere changes a round beam less than a wall that is 0.3 mm off. It shows only
        because parts from one mould agree far better than that.
        """
        shares = np.ones((2, 2))
        met = rays & (np.abs(1 - self.field) > GROSS * self.noise[:, FIELD])
        for channel in (DELAY, FIELD):
            used = (met if met.any() else rays) & self.usable[:, channel]
            if used.sum() < 2 * LEAST_RAYS:
                continue
            columns = self.values, self.noise, self.at_edges, self.anywhere
            values, noise, at_edges, anywhere = (each[used, channel] for each in columns)
            flat = at_edges <= np.median(at_edges)
            even = _borne_out(values[flat], noise[flat], anywhere[flat])
            steep = at_edges >= np.quantile(at_edges, 0.75)
            rest = np.hypot(noise, even * anywhere)
            shares[:, channel] = _borne_out(values[steep], rest[steep], at_edges[steep]), even
        shares = (AGREEMENT_MARGIN * shares).clip(LEAST_TOLERANCE, 1)
        return replace(self, at_edges=self.at_edges * shares[0], anywhere=self.anywhere * shares[1])


def _borne_out(values: Floats, sigma: Floats, tolerance: Floats) -> float:
    """The share of the tolerance that, with `sigma`, accounts for most of the values."""
    spread = np.abs(values) / special.ndtri((1 + AGREEMENT_QUANTILE) / 2)
    needed = np.sqrt((spread**2 - sigma**2).clip(0)) / (tolerance + 1e-12)
    return float(np.quantile(needed, AGREEMENT_QUANTILE))


def without_runout(values: Floats, good: Sampled, angle_count: int) -> Floats:
    """Less what the stages' displacement of each projection does, as the field's slopes show it."""
    apart = np.nan_to_num(values - good.values)[:, FIELD].reshape(angle_count, -1)
    slope = good.change_per_mm[:, FIELD].reshape(apart.shape) * (apart != 0)
    shift_mm = np.vecdot(slope, apart) / (np.vecdot(slope, slope) + 1e-12)
    shift_mm = shift_mm.clip(-MOST_RUNOUT_MM, MOST_RUNOUT_MM).repeat(apart.shape[1])
    return np.asarray(values - shift_mm[:, None] * good.change_per_mm)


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
    at_edges, anywhere = moved * scale, np.stack([walls_mm, FIELD_TOLERANCE * ones], 1)
    noise = np.tile(noise, (len(field), 1))
    usable = np.isfinite(change)
    if is_beam:
        usable[:, DELAY] &= field > DIMMEST_FIELD
    sigma = np.sqrt(at_edges**2 + anywhere**2 + noise**2)
    limit = np.stack([GROSS * sigma[:, DELAY], ones], 1)
    per_integral = scale * np.stack([ones, -field / 2], 1)
    values = np.where(usable, change.clip(-limit, limit), 0)
    return Difference(values, noise, at_edges, anywhere, field, usable, per_integral)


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
