"""One step of the region fit: robust least squares, with the rays' paths held."""

import numpy as np

from ..._common import Floats
from ...forward.rays import Estimate, Model
from ...measurement import Readings, huber_weights, robust_scale, tukey_weights
from ._equations import linearise

USUAL_N = 1.5
# Each of these has an entry for n, for alpha in 1/cm, and for the logarithm of the waist over the
# stated one, which is taken to be good to 10 %. The wide prior is the same for all regions, and
# only holds in place what the rays do not determine.
PRIOR_MEAN = USUAL_N, 0.1, 0.0
PRIOR_SIGMA = 0.5, 1.0, 0.07
LEAST = 1.0, 0.0, -0.7
MOST = 8.0, 100.0, 0.7
LONGEST_STEP = 0.4, 20.0, 0.15
TOLERANCE_SHARE = 1, 10, 25

INDEPENDENT_BEAMS = 50
"""Beams share the model's errors, so against the prior any number of them counts as this many."""


class Step:
    def __init__(self, model: Model, readings: Readings) -> None:
        self.model, self.readings = model, readings
        self.solid = np.flatnonzero(model.part.solid_labels)
        self.equations = linearise(model, readings)
        self._redundancy = 1.0
        if model.optics.beam_waist_mm is not None:
            rays = max(len(own.rays) for own in self.equations)
            self._redundancy = max(rays / INDEPENDENT_BEAMS, 1.0)
        old = model.estimate
        self._present = np.r_[
            old.n[self.solid], old.alpha_per_cm[self.solid], np.log(old.waist_factor)
        ]
        self.prior_sigma = self._each(PRIOR_SIGMA)
        self.prior = self._redundancy / self.prior_sigma**2
        self.change: Floats = np.zeros(len(self.prior))
        self.weights = [np.empty(0), np.empty(0)]
        self.scales = [1.0, 1.0]
        """Per channel, the scatter of the residuals over their expected sigma."""

    def solve(self) -> Estimate:
        pull, least = self._each(PRIOR_MEAN) - self._present, self._each(LEAST) - self._present
        # Huber's loss is convex, so it finds the way; Tukey's then ignores what is left over.
        for weigh in (huber_weights,) * 4 + (tukey_weights,) * 3:
            right, self.normal = self.prior * pull, np.diag(self.prior)
            for channel, own in enumerate(self.equations):
                scaled = self.left_over(channel) / own.sigma
                self.scales[channel] = scale = max(robust_scale(scaled), 0.5)
                self.weights[channel] = weigh(scaled / scale) / (scale * own.sigma) ** 2
                weighted, rows = (
                    own.slopes[own.decided] * self.weights[channel],
                    own.columns[own.decided],
                )
                self.normal[rows[:, None], own.columns] += weighted @ own.slopes.T
                right[rows] += np.einsum("cr,r", weighted, own.residual)
            self.normal += 1e-12 * np.diag(np.diag(self.normal))
            self.change = _solve_above(self.normal, right, least)
        return self._moved()

    def is_small(self, tolerance: float) -> bool:
        """Whether the change is below `tolerance` in n, or well within the values' scatter."""
        scatter = np.sqrt(self._redundancy * np.abs(np.diag(np.linalg.inv(self.normal))))
        allowed = np.clip(scatter / 2 / self._each(TOLERANCE_SHARE), tolerance, 0.005)
        return bool((np.abs(self.change) < allowed * self._each(TOLERANCE_SHARE)).all())

    def left_over(self, channel: int) -> Floats:
        own = self.equations[channel]
        left: Floats = own.residual - np.einsum("cr,c", own.slopes, self.change[own.columns])
        return left

    def _each(self, by_kind: tuple[float, float, float]) -> Floats:
        return np.repeat(by_kind, [len(self.solid), len(self.solid), 1])

    def _moved(self) -> Estimate:
        longest, count = self._each(LONGEST_STEP), len(self.solid)
        # Values that trade against one another must move together.
        too_far = np.max(np.abs(self.change / longest), initial=1)
        moved = self._present + self.change / too_far
        moved = np.clip(moved, self._each(LEAST), self._each(MOST))
        n, alpha_per_cm = self.model.estimate.n.copy(), self.model.estimate.alpha_per_cm.copy()
        n[self.solid], alpha_per_cm[self.solid] = moved[:count], moved[count:-1]
        return Estimate(n, alpha_per_cm, float(np.exp(moved[-1])))


def _solve_above(normal: Floats, right: Floats, least: Floats) -> Floats:
    """Least squares in which whatever would fall below its bound is held there."""
    change, held = np.linalg.solve(normal, right).astype(float), np.zeros(len(right), bool)
    while (change < least).any():
        below = (least - change) * np.sqrt(np.diag(normal))
        held |= below > below.max() / 4
        change, free = np.where(held, least, 0), ~held
        change[free] = np.linalg.solve(normal[free][:, free], (right - normal @ change)[free])
    return change
