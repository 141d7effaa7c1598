"""Robust Gauss-Newton steps of the wave model towards the readings.

With the parameters p, their prior p0 +- s, and the residual r of each reading, the cost is

    sum over readings of  c^2 ln(1 + |r|^2 / c^2) / variance  +  sum over p of  ((p - p0) / s)^2,

where c is a few times the typical residual.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._common import Floats, Mask
from ...forward.helmholtz import AXIAL_COUNT, in_parallel
from ._flaws import Flaw
from ._misfit import OUTLIER_SCALES, Misfit, NormalEquations, misfit_variance
from ._model import PartModel
from ._predictors import Anchor, Predictor, Solved
from ._readings import FrequencyReadings

Tick: TypeAlias = Callable[[], None]
"""Called before each piece of work."""

STEPS = 10
TOLERANCE = 2.0
"""A fit ends when the next step promises to gain less chi-squared than this."""
SETTLED_SHARE = 0.02
LARGEST_STEP_SPREADS = 2.0
DAMPINGS = (0.0, 0.02, 0.3, 4.0)
LINEAR_SIGNAL = 0.006
"""A step that changes the signal by less than this, rms, leaves about 1e-4 to the second order."""
MOST_ANCHORS, LINEAR_STEPS = 5, 4
MODEL_ERROR, RINGING_MODEL_ERROR = 2e-4, 8e-4
"""The rms by which the full model usually misses the series for rods, and for thin tubes."""
CLEAR_EXCESS_SIGMAS = 3.5
TRUSTED_SHARE = 0.2
"""With more of the signal unexplained, neither values nor defects are sure."""
BIASING_SHARE = 0.1
"""The share of the unexplained misfit's energy that is taken to act on any one value."""


@dataclass(frozen=True, eq=False)
class FitState:
    """The model at one set of values, held against the readings. It is solved when first asked."""

    model: PartModel
    predictor: Predictor
    readings: Sequence[FrequencyReadings]
    values: Floats
    flaws: tuple[Flaw, ...] = ()
    robust: bool = True
    """A model that is far off learns most from the very beams that a robust fit passes over."""

    def with_flaw(self, flaw: Flaw) -> "FitState":
        """One whose parameters were added since these values were; they start as expected."""
        values = np.append(self.values, self.model.unknowns.expected[len(self.values) :])
        return replace(self, values=values, flaws=(*self.flaws, flaw))

    def without(self, *flaws: Flaw) -> "FitState":
        return replace(self, flaws=tuple(each for each in self.flaws if each not in flaws))

    @cached_property
    def misfits(self) -> list[Misfit]:
        def misfit(readings: FrequencyReadings) -> Misfit:
            plain = self.predictor.predict(self.values, self.flaws, readings)
            scales = OUTLIER_SCALES * (1 if self.robust else 10)
            return Misfit(readings, plain.with_scatterers(self.values, self.flaws), scales)

        return in_parallel(misfit, self.readings[::-1])[::-1]

    @cached_property
    def _equations(self) -> list[NormalEquations]:
        return in_parallel(Misfit.normal_equations, self.misfits[::-1])[::-1]

    @property
    def chi_squared(self) -> float:
        return sum(misfit.chi_squared for misfit in self.misfits)

    @property
    def reading_count(self) -> int:
        return sum(int(readings.usable.sum()) for readings in self.readings)

    @property
    def excess(self) -> float:
        """Chi-squared beyond what the noise explains."""
        return max(sum(misfit.excess for misfit in self.misfits), 0.0)

    @property
    def cautious_excess(self) -> float:
        """What chance does not account for, and the model's own error, which the noise may hide."""
        error = RINGING_MODEL_ERROR if self.model.may_ring else MODEL_ERROR
        own = sum(each.through.sum() * (error / each.noise) ** 2 for each in self.readings)
        return float(max(self.excess - np.sqrt(self.reading_count), 0) + own)

    @property
    def has_clear_excess(self) -> bool:
        """By chance, the excess scatters by about the root of the number of readings."""
        return bool(self.excess > CLEAR_EXCESS_SIGMAS * np.sqrt(self.reading_count))

    @property
    def axial_count(self) -> int:
        """Of its last full solution."""
        return len(self.misfits[0].prediction.response.solutions)

    def cost(self, judged_as: "FitState") -> float:
        """On the scales of another state."""
        each = zip(self.misfits, judged_as.misfits, judged_as.variances, strict=True)
        misfit = sum(own.loss(other.scale) / variance for own, other, variance in each)
        return misfit + float(np.sum(self.prior_residual**2))

    @cached_property
    def variances(self) -> list[float]:
        """Of the real or imaginary part of a reading, as the fit should trust each frequency.

        The misfit is pooled, or a frequency that happens to fit would overrule the others.
        """
        pooled = np.mean([misfit_variance(m.scale, m.readings) for m in self.misfits])
        return [float(readings.noise**2 + pooled) / 2 for readings in self.readings]

    @property
    def prior_residual(self) -> Floats:
        unknowns, count = self.model.unknowns, len(self.values)
        return (self.values - unknowns.expected[:count]) / unknowns.spread[:count]

    def information(self, variances: Sequence[float]) -> tuple[Floats, Floats]:
        """Hessian and descending gradient of the cost, in units of each prior's spread."""
        count = len(self.values)
        hessian, gradient = np.eye(count), -self.prior_residual
        for own, readings, variance in zip(self._equations, self.readings, variances, strict=True):
            expand = self.model.expansion(readings.frequency_ghz, own.indices, count)
            hessian += expand.T @ own.hessian @ expand / variance
            gradient += own.gradient @ expand / variance
        return hessian, gradient

    def covariance(self, variances: Sequence[float], known: Sequence[int] = ()) -> Floats:
        """Posterior covariance with the `known` parameters held fixed."""
        spread = self.model.unknowns.spread[: len(self.values)]
        free = ~np.isin(np.arange(len(spread)), known)
        strengths, modes = np.linalg.eigh(self.information(variances)[0] * np.outer(free, free))
        return np.asarray((modes / strengths.clip(1)) @ modes.T * np.outer(spread, spread))

    @cached_property
    def cautious_covariance(self) -> Floats:
        """From the noise, and from the misfit beyond it, as if some of that pulled one way."""
        widening = 1 + BIASING_SHARE * self.cautious_excess
        return self.covariance([each.noise**2 / 2 * widening for each in self.readings])

    @cached_property
    def unexplained_share(self) -> float:
        """The rms misfit beyond the noise, over the rms signal through the part."""
        excess = sum(misfit.excess * misfit.readings.noise**2 for misfit in self.misfits)
        power = sum(
            np.sum(np.abs(each.signal[each.through]) ** 2 - each.noise**2) for each in self.readings
        )
        return float(np.sqrt(max(excess, 0) / max(power, excess, 1e-12)))


def fit(
    state: FitState,
    tick: Tick,
    steps: int = STEPS,
    tolerance: float = TOLERANCE,
    held: Sequence[int] = (),
) -> FitState:
    for _ in range(steps):
        tick()
        # Far off, the misfit sets the variances, and the whole cost may be below the tolerance.
        enough = min(tolerance, SETTLED_SHARE * state.cost(state))
        hessian, gradient = state.information(state.variances)
        free = _free(state, gradient) & ~np.isin(np.arange(len(gradient)), held)
        hessian, gradient = hessian[np.ix_(free, free)], gradient[free]
        if gradient @ np.linalg.solve(hessian, gradient) < enough:
            break
        for damping in DAMPINGS:
            step = np.zeros(len(free))
            step[free] = np.linalg.solve(hessian + damping * np.diag(np.diag(hessian)), gradient)
            trial = _stepped(state, step)
            gained = state.cost(state) - trial.cost(state)
            if gained > 0:
                state = trial
                break
        if not gained > enough:
            break
    return state


def fit_in_full(state: FitState, tick: Tick, axial_count: int = AXIAL_COUNT) -> FitState:
    """Solve in full, fit the linear model about that, and repeat while it takes a long step.

    The result's predictor is the last `Anchor`. One that the state has is used while it holds.
    """
    anchor = state.predictor
    for count in range(MOST_ANCHORS):
        is_current = isinstance(anchor, Anchor) and anchor.serves(state.flaws, axial_count)
        if count or not is_current:
            tick()
            solver = Solved(state.model, axial_count)
            anchor = Anchor(solver, state.values, state.flaws, state.readings)
        assert isinstance(anchor, Anchor)
        state = fit(replace(state, predictor=anchor), tick, LINEAR_STEPS)
        # While much is unexplained, the second order is the least of it.
        if anchor.distance(state.values) < max(LINEAR_SIGNAL, state.unexplained_share / 3):
            break
    return state


def _free(state: FitState, gradient: Floats) -> Mask:
    """All but those that press against a bound."""
    unknowns, count = state.model.unknowns, len(state.values)
    pressing = (state.values <= unknowns.lowest[:count]) & (gradient < 0)
    pressing |= (state.values >= unknowns.highest[:count]) & (gradient > 0)
    return ~pressing


def _stepped(state: FitState, step: Floats) -> FitState:
    """A measured beam's prior is narrow, and says nothing of how far a step stays linear."""
    model, unknowns, count = state.model, state.model.unknowns, len(state.values)
    limited = np.delete(step, model.beam) if model.start_beam.is_measured else step
    step = step / max(1, np.abs(limited).max() / LARGEST_STEP_SPREADS)
    values = state.values + step * unknowns.spread[:count]
    return replace(state, values=values.clip(unknowns.lowest[:count], unknowns.highest[:count]))
