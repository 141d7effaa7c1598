"""The region fit with the part's main dimensions set free.

A thicker wall and a higher n delay a beam alike. Only the shadow, the refraction and a thin wall's
echo tell them apart, and far less precisely than either follows from the other.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._common import Floats
from ...forward.rays import RayModel
from ...measurement import DELAY, LineIntegrals
from .. import MeasuredOutline
from ..shape import Dimensions
from ._fit import RegionFit, informative
from ._sizes import PROBE_MM, Sizes, probe
from ._step import Step
from ._uncertainty import covariance_of

MOST_BEAMS, MOST_THIN_RAYS = 2500, 4000
MOST_STEPS, SMOOTH_STEPS = 5, 2
SETTLED_MM = 0.04
SIGNIFICANT, LEAST_ERROR = 3.5, 0.15
"""Tuned on 21 parts, of which those made as drawn depart by 3.1 at most."""
LEAST_DEVIATION_MM = 0.2
"""A smaller one may as well be material that is slightly uneven."""
JUMP_SHARE, JUMP_LOSS = 0.05, 0.15
"""The least jump: as a share of a long delay, and in ln(tau)."""
ECHO_TRIALS, ECHO_WEIGHT = 6, 4.0
"""The weight is that of the fit when all is well, and its scale at the least, 0.5."""


@dataclass(frozen=True, eq=False)
class AsMade:
    fit: RegionFit
    dimensions: Dimensions
    sizes: Floats
    error_modes: Floats
    """[mode of the dimensions, independent error]."""
    is_refuted: bool
    """Thin rays near edges side with the drawing, so something else, such as a filler, has moved
    the fit. `sizes` are then 0, and how far it went counts as one more error."""

    @property
    def outlines(self) -> tuple[MeasuredOutline, ...]:
        misfit = max(*self.fit.step.solution.scales, 1.0)
        return self.dimensions.outlines(self.sizes, self.error_modes, misfit)

    @property
    def largest_mm(self) -> float:
        return float(np.abs(self.dimensions.across_mm(self.sizes)).max())

    @property
    def departure(self) -> float:
        """From the drawing, in standard deviations over all modes together."""
        covariance = self.error_modes @ self.error_modes.T + LEAST_ERROR**2 * np.eye(
            len(self.sizes)
        )
        return float(np.sqrt(self.sizes @ np.linalg.solve(covariance, self.sizes)))

    @property
    def differs(self) -> bool:
        return self.departure > SIGNIFICANT and self.largest_mm > LEAST_DEVIATION_MM


def fit_dimensions(readings: LineIntegrals, drawn: RayModel) -> AsMade:
    """From a model whose values were fitted for the part as drawn."""
    most = MOST_THIN_RAYS if drawn.beam.is_thin else MOST_BEAMS
    readings = informative(readings, drawn).sample(most)
    fit = _Fit(readings, drawn)
    # An echo repeats with each half wavelength of wall, so it misleads a fit that is still far off.
    if (smooth := drawn.without_echoes()) is not None:
        fit.model = smooth.at(replace(fit.model.estimate, beam_errors=0 * drawn.beam_errors))
        step = fit.settle(SMOOTH_STEPS)
        fit.model = drawn.at(fit.model.estimate)
        fit.match_echoes(step)
    step = fit.settle(MOST_STEPS)
    strengths, modes = np.linalg.eigh(covariance_of(step)[step.size_columns, step.size_columns])
    errors = modes * np.sqrt(strengths.clip(0))
    sizes, is_refuted = fit.sizes, False
    if drawn.beam.is_thin:
        before, after = _jumped(drawn, readings), _jumped(fit.model, readings)
        is_refuted = after - before > math.sqrt(after + before) + 3
    if is_refuted:
        sizes, errors = 0 * sizes, np.c_[errors, sizes / 2]
    return AsMade(RegionFit(fit.model, step, fit.steps), fit.dimensions, sizes, errors, is_refuted)


def _jumped(model: RayModel, readings: LineIntegrals) -> int:
    """How many thin rays the model sends the wrong way round an edge."""
    values = model.predict(readings).values
    allowed = 5 * readings.noise + [JUMP_SHARE * np.percentile(values[:, DELAY], 90), JUMP_LOSS]
    return int((np.abs(readings.values - values) > allowed).any(1).sum())


class _Fit:
    def __init__(self, readings: LineIntegrals, drawn: RayModel) -> None:
        self._readings, self.dimensions = readings, Dimensions(drawn.part, 2 * drawn.beam.waist_mm)
        self.sizes, self.steps = np.zeros(len(self.dimensions)), 0
        self.model = self._moved(drawn, self.sizes)
        self._probed = probe(self.model, readings, self.dimensions, self.sizes)

    def settle(self, most_steps: int) -> Step:
        dimensions, last = self.dimensions, self.steps + most_steps
        stale_mm = PROBE_MM * (1 if self.model.beam.is_thin else 4)
        while True:
            if np.abs(dimensions.across_mm(self.sizes - self._probed.at)).max() > stale_mm:
                self._probed = probe(self.model, self._readings, dimensions, self.sizes)
            sizes = Sizes(self.sizes, dimensions.walls(self.sizes), self._probed)
            step, self.steps = Step(self.model, self._readings, sizes), self.steps + 1
            self.model, self.sizes = (
                self._moved(self.model.at(step.estimate), step.sizes),
                step.sizes,
            )
            across = dimensions.across_mm(np.eye(len(self.sizes)))
            scatter_mm = np.sqrt(
                np.abs(
                    np.vecdot(across @ step.scatter[step.size_columns, step.size_columns], across)
                )
            )
            moved_mm = np.abs(across @ (self.sizes - sizes.present))
            if (moved_mm < np.maximum(scatter_mm, SETTLED_MM)).all() or self.steps == last:
                return step

    def match_echoes(self, step: Step) -> None:
        """Try thicker walls with a lower n, and thinner ones, over one period of the echo."""
        own = step.equations[DELAY]
        if not len(own.rays):
            return
        column = int(np.argmax(np.square(own.slopes[: len(step.solid)] / own.sigma).sum(1)))
        way = step.scatter[:, column] / step.scatter[column, column]
        estimate, way_mm = self.model.estimate, self.dimensions.across_mm(way[step.size_columns])
        excess = estimate.n[step.solid].clip(1.01) - 1
        period = self.model.beam.wavelength_mm / (2 * (1 + excess[column]))
        # Both sides of a wall may give way.
        period = min(period / (2 * np.abs(way_mm).mean() + 1e-9), 0.4 * excess[column])
        trials, readings = [], self._readings.take(own.rays)
        for change in period * (np.arange(ECHO_TRIALS) / ECHO_TRIALS - 0.5):
            n, sizes = estimate.n.copy(), self.sizes + change * way[step.size_columns]
            # It is the product of n - 1 and the thickness that stays.
            n[step.solid] = 1 + excess / (1 - change * way[: len(excess)] / excess).clip(0.5)
            model = self._moved(self.model.at(replace(estimate, n=n)), sizes)
            residual = (readings.values - model.predict(readings).values)[:, DELAY]
            residual -= np.average(residual, weights=own.sigma**-4)
            cost = np.log1p((residual / own.sigma) ** 2).sum() / step.redundancy * ECHO_WEIGHT
            trials.append((float(cost + change**2 / step.scatter[column, column]), model, sizes))
        _, self.model, self.sizes = min(trials, key=lambda trial: trial[0])

    def _moved(self, model: RayModel, sizes: Floats) -> RayModel:
        return model.at(replace(model.estimate, interfaces=self.dimensions.interfaces(sizes)))
