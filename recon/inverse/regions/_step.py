"""One step of the region fit: robust least squares, with the rays' paths held."""

from functools import cached_property

import numpy as np

from ..._common import Floats
from ...forward.rays import USUAL_N, Estimate, RayModel
from ...measurement import LineIntegrals
from .. import Solution, robust_least_squares
from ._equations import linearise

# Each of these has an entry for n, for alpha in 1/cm, and for the logarithm of the waist over the
# stated one, which is taken to be good to 10 %. The wide prior is the same for all regions, and
# only holds in place what the rays do not determine.
PRIOR_MEAN = USUAL_N, 0.1, 0.0
PRIOR_SIGMA = 0.5, 1.0, 0.07
LEAST = 1.0, 0.0, -0.7
MOST = 8.0, 100.0, 0.7
LONGEST_STEP = 0.4, 20.0, 0.15
TOLERANCE_SHARE = 1, 10, 25


class Step:
    def __init__(self, model: RayModel, readings: LineIntegrals) -> None:
        self.model, self.readings = model, readings
        self.solid = np.flatnonzero(model.part.solid_labels)
        self.equations = linearise(model, readings)
        rays = max(len(own.rays) for own in self.equations)
        self.redundancy = max(rays / model.independent_rays, 1.0)
        self.prior_sigma = self._each(PRIOR_SIGMA)
        old = model.estimate
        self._present = np.r_[
            old.n[self.solid], old.alpha_per_cm[self.solid], np.log(old.waist_factor)
        ]

    @cached_property
    def solution(self) -> Solution:
        """Its unknowns are the changes."""
        return robust_least_squares(
            *self.equations,
            prior_mean=self._each(PRIOR_MEAN) - self._present,
            prior_sigma=self.prior_sigma / np.sqrt(self.redundancy),
            lowest=self._each(LEAST) - self._present,
            least_scale=0.5,
        )

    def is_small(self, tolerance: float) -> bool:
        """Whether the change is below `tolerance` in n, or well within the values' scatter."""
        scatter = np.sqrt(self.redundancy * np.abs(np.diag(np.linalg.inv(self.solution.hessian))))
        allowed = np.clip(scatter / 2 / self._each(TOLERANCE_SHARE), tolerance, 0.005)
        return bool((np.abs(self.solution.x) < allowed * self._each(TOLERANCE_SHARE)).all())

    def _each(self, by_kind: tuple[float, float, float]) -> Floats:
        return np.repeat(by_kind, [len(self.solid), len(self.solid), 1])

    @cached_property
    def estimate(self) -> Estimate:
        """Where the step leads."""
        longest, count = self._each(LONGEST_STEP), len(self.solid)
        # Values that trade against one another must move together.
        too_far = np.max(np.abs(self.solution.x / longest), initial=1)
        moved = self._present + self.solution.x / too_far
        moved = np.clip(moved, self._each(LEAST), self._each(MOST))
        n, alpha_per_cm = self.model.estimate.n.copy(), self.model.estimate.alpha_per_cm.copy()
        n[self.solid], alpha_per_cm[self.solid] = moved[:count], moved[count:-1]
        return Estimate(n, alpha_per_cm, float(np.exp(moved[-1])))
