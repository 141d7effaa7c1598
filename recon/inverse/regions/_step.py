"""One step of the region fit: robust least squares, with the rays' paths held."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._common import Floats
from ...forward.rays import USUAL_N, Estimate, RayModel
from ...measurement import LineIntegrals
from .. import LinearFit, robust_least_squares
from ._equations import BIASES, linearise
from ._sizes import Sizes

# Each of these has an entry for n, for alpha in 1/cm, and for a mode of the beam or of the
# dimensions. The wide prior is the same for all regions, and only holds in place what the rays do
# not determine.
PRIOR_MEAN = USUAL_N, 0.1, 0.0
PRIOR_SIGMA = 0.5, 1.0, 1.0
LEAST = 1.0, 0.0, -8.0
MOST = 8.0, 100.0, 8.0
LONGEST_STEP = 0.4, 20.0, 2.5
TOLERANCE_SHARE = 1, 10, 300
BEAM_FREEDOM = 0.25
"""The beam is held closer than its prior, or it would take up the model's own errors. Tuned on
fourteen parts; the uncertainties count the whole prior."""


class Step:
    def __init__(
        self,
        model: RayModel,
        readings: LineIntegrals,
        sizes: Sizes | None = None,
        beam_freedom: float = BEAM_FREEDOM,
    ) -> None:
        self.model, self.readings, self.given_sizes = model, readings, sizes
        self.solid = np.flatnonzero(model.part.solid_labels)
        self.equations = linearise(model, readings, sizes)
        rays = max(len(own.rays) for own in self.equations[:2])
        self.redundancy = max(rays / model.independent_rays, 1.0)
        values = model.estimate.n[self.solid], model.estimate.alpha_per_cm[self.solid]
        kinds = [*values, model.beam_errors, sizes.present if sizes else np.zeros(0)]
        self._present = np.concatenate([*kinds, np.zeros(0 if model.beam.is_thin else BIASES)])
        self._ends = np.cumsum([len(each) for each in kinds])
        self.beam_columns, self.size_columns = slice(*self._ends[1:3]), slice(*self._ends[2:])
        self.prior_sigma = self._each(PRIOR_SIGMA)
        self.held_sigma = self.prior_sigma / np.sqrt(self.redundancy)
        """The prior as the fit applies it."""
        self.held_sigma[self.beam_columns] *= beam_freedom

    @cached_property
    def solution(self) -> LinearFit:
        """Its unknowns are the changes."""
        return robust_least_squares(
            *self.equations,
            prior_mean=self._each(PRIOR_MEAN) - self._present,
            prior_sigma=self.held_sigma,
            lowest=self._each(LEAST) - self._present,
            least_scale=0.5,
        )

    @cached_property
    def scatter(self) -> Floats:
        """A rough covariance of the unknowns, from the weights alone."""
        return np.asarray(self.redundancy * np.linalg.inv(self.solution.hessian), float)

    def is_small(self, tolerance: float) -> bool:
        """Whether the change is below `tolerance` in n, or well within the values' scatter."""
        scatter = np.sqrt(np.abs(np.diag(self.scatter)))
        allowed = np.clip(scatter / 2 / self._each(TOLERANCE_SHARE), tolerance, 0.005)
        small = np.abs(self.solution.x) < allowed * self._each(TOLERANCE_SHARE)
        return bool(
            small[: self._ends[1]].all()
            and np.abs(self.solution.x[self.beam_columns]).max(initial=0) < 0.3
        )

    @cached_property
    def estimate(self) -> Estimate:
        """Where the step leads, but for the dimensions."""
        old, (new_n, new_alpha, errors, *_) = self.model.estimate, self._moved
        n, alpha_per_cm = old.n.copy(), old.alpha_per_cm.copy()
        n[self.solid], alpha_per_cm[self.solid] = new_n, new_alpha
        return replace(old, n=n, alpha_per_cm=alpha_per_cm, beam_errors=errors)

    @property
    def sizes(self) -> Floats:
        return self._moved[3]

    @cached_property
    def _moved(self) -> list[Floats]:
        # Values that trade against one another must move together.
        too_far = np.max(np.abs(self.solution.x / self._each(LONGEST_STEP)), initial=1)
        moved = self._present + self.solution.x / too_far
        return np.split(np.clip(moved, self._each(LEAST), self._each(MOST)), self._ends)

    def _each(self, by_kind: tuple[float, float, float]) -> Floats:
        count = len(self.solid)
        return np.repeat(by_kind, [count, count, len(self._present) - 2 * count])
