"""Robust linear least squares with Gaussian priors and bounds: one step of any fit.

It minimises, by iteratively reweighted least squares,

    sum over readings of  loss((residual - x . slopes) / (scale sigma))
    + sum over unknowns of  ((x - prior_mean) / prior_sigma)^2,

where each block of equations has its own scale, found from the median of what is left over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._common import Floats, Ints
from ..measurement import robust_scale

Loss: TypeAlias = Callable[[Floats], Floats]
"""Gives the weight of each residual, which comes in units of its sigma."""

HUBER_KNEE, TUKEY_REACH = 1.5, 5.0
"""Each keeps about 96 % of the efficiency of plain least squares under Gaussian noise."""
MOST_RELEASES = 4
"""Few problems need more than two, and some would go round in a circle."""


def squares(scaled: Floats) -> Floats:
    return np.ones_like(scaled)


def huber(scaled: Floats) -> Floats:
    return HUBER_KNEE / np.maximum(np.abs(scaled), HUBER_KNEE)


def cauchy(scaled: Floats) -> Floats:
    return 1 / (1 + scaled**2)


def tukey(scaled: Floats) -> Floats:
    return np.maximum(1 - (scaled / TUKEY_REACH) ** 2, 0) ** 2


HUBER_THEN_TUKEY = (huber,) * 4 + (tukey,) * 3
"""Huber's loss is convex, so it finds the way; Tukey's then ignores what is left over."""


@dataclass(frozen=True, eq=False)
class Equations:
    """`x[columns] @ slopes = residual`, for readings that share a scale."""

    slopes: Floats
    """[column, reading]."""
    residual: Floats
    sigma: Floats | float = 1.0
    columns: Ints | None = None
    """The unknowns that these readings depend on; by default all."""
    decided: Ints | slice | None = None
    """The columns that they are to determine, by default all. They take the others as given."""
    reach: float = 1.0
    """Widens the loss by this factor, so that only wilder readings count for less."""

    def left_over(self, x: Floats) -> Floats:
        left: Floats = self.residual - np.einsum("cr,c", self.slopes, x[self.indices])
        return left

    @property
    def indices(self) -> Ints:
        return np.arange(len(self.slopes)) if self.columns is None else self.columns

    @cached_property
    def deciding(self) -> tuple[Ints, Floats]:
        """The unknowns that these readings determine, and the slopes by them."""
        decided = slice(None) if self.decided is None else self.decided
        return self.indices[decided], self.slopes[decided]


@dataclass(frozen=True, eq=False)
class LinearFit:
    x: Floats
    hessian: Floats
    """With the prior. Its inverse is the covariance, were the readings' errors independent."""
    weights: list[Floats]
    """Of each block's readings: the loss's weight over the variance."""
    scales: list[float]
    """Of each block: the scatter of what is left over, in units of its sigma."""


def robust_least_squares(
    *blocks: Equations,
    losses: Sequence[Loss] = HUBER_THEN_TUKEY,
    prior_mean: ArrayLike = 0.0,
    prior_sigma: ArrayLike = np.inf,
    lowest: ArrayLike = -np.inf,
    least_scale: float | None = None,
) -> LinearFit:
    """One pass for each of `losses`, from x = 0. Without a `least_scale`, every scale is 1."""
    count = max(np.size(prior_sigma), *(own.indices.max(initial=-1) + 1 for own in blocks))
    x, precision = np.zeros(count), np.broadcast_to(np.power(prior_sigma, -2.0), count)
    for loss in losses:
        gradient, hessian, weights, scales = precision * prior_mean, np.diag(precision), [], []
        for own in blocks:
            scaled = own.left_over(x) / own.sigma
            scale = 1.0 if least_scale is None else max(robust_scale(scaled), least_scale)
            weights.append(loss(scaled / (scale * own.reach)) / (scale * own.sigma) ** 2)
            scales.append(scale)
            rows, slopes = own.deciding
            weighted = slopes * weights[-1]
            hessian[rows[:, None], own.indices] += weighted @ own.slopes.T
            gradient[rows] += np.einsum("cr,r", weighted, own.residual)
        # What neither the readings nor a prior determine stays at zero.
        hessian += np.diag(1e-12 * np.diag(hessian) + (np.diag(hessian) == 0))
        x = solve_within(hessian, gradient, np.asarray(lowest, float))
    return LinearFit(x, hessian, weights, scales)


def solve_within(
    hessian: Floats, gradient: Floats, lowest: Floats, highest: Floats | float = np.inf
) -> Floats:
    """Whatever would pass a bound is held there, the worst first, and the rest makes up for it.

    What then pulls away from its bound is set free again.
    """
    x, held = np.linalg.solve(hessian, gradient).astype(float), np.zeros(len(gradient), bool)
    scale, releases = np.sqrt(np.diag(hessian)), MOST_RELEASES
    while True:
        if (beyond := np.nan_to_num(np.abs(x - x.clip(lowest, highest)) * scale)).any():
            held |= beyond > beyond.max() / 4
        else:
            pull = gradient - hessian @ x
            leaving = held & np.where(x <= lowest, pull > 0, pull < 0)
            if not (releases and leaving.any()):
                return x
            held, releases = held & ~leaving, releases - 1
        x, free = np.where(held, x.clip(lowest, highest), 0), ~held
        x[free] = np.linalg.solve(hessian[free][:, free], (gradient - hessian @ x)[free])
