"""Robust Gauss-Newton steps of the wave model towards the readings.

With the parameters p, their prior p0 +- s, and the residual r of each reading, the cost is

    sum over readings of  c^2 ln(1 + |r|^2 / c^2) / variance  +  sum over p of  ((p - p0) / s)^2,

where c is a few times the typical residual.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._common import Floats
from ...forward.helmholtz import AXIAL_COUNT, in_parallel
from .. import solve_within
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
DAMPINGS = ((0.0, 0.0), (0.3, 0.0), (1.0, 0.02), (4.0, 0.3), (4.0, 4.0))
"""Of the flaws' parameters, and of the others. A flaw's place is what usually overshoots, and the
part must stay free to give back what it had taken of that flaw."""
LINEAR_SIGNAL = 0.006
"""A step that changes the signal by less than this, rms, leaves about 1e-4 to the second order."""
MOST_ANCHORS, SETTLING_ANCHORS, LINEAR_STEPS = 5, 2, 4
FINE_AXIAL_COUNT, RINGING_SHARE = 2 * AXIAL_COUNT, 0.03
MODEL_ERRORS = 2e-4, 5e-4, 8e-4
"""The rms by which the full model usually misses a finer one: for a part that absorbs, for one that
is clear, and for one that is also round."""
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
        error = MODEL_ERRORS[self.model.is_clear(self.values) + self.may_ring]
        own = sum(each.through.sum() * (error / each.noise) ** 2 for each in self.readings)
        return float(max(self.excess - np.sqrt(self.reading_count), 0) + own)

    @property
    def may_ring(self) -> bool:
        """Waves that circle in a smooth wall resonate sharply in the axial wavenumber."""
        is_smooth = any(wall.chain.is_loop for wall in self.model.shape.walls)
        return is_smooth and self.model.is_clear(self.values)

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
        Near a full solution, only what a step cannot remove counts. Otherwise distrust would let
        the priors pull the fit away, and so feed on itself.
        """

        def pooled(left: float) -> float:
            return float(
                np.mean([misfit_variance(left * m.scale, m.readings) for m in self.misfits])
            )

        noises, misfit = [readings.noise**2 / 2 for readings in self.readings], pooled(1)
        if misfit and not isinstance(self.predictor, Solved):
            hessian, gradient = self.information(noises)
            removed = float(gradient @ np.linalg.solve(hessian, gradient)) / 2
            misfit = pooled(np.sqrt(max(1 - removed / self.chi_squared, 0)))
        return [noise + misfit / 2 for noise in noises]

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
        """From the noise, and from the misfit beyond it, as if some of that pulled one way.

        A last step that went beyond the linear model is as unsure as it is long.
        """
        widening, anchor = 1 + BIASING_SHARE * self.cautious_excess, self.predictor
        covariance = self.covariance([each.noise**2 / 2 * widening for each in self.readings])
        if isinstance(anchor, Anchor) and anchor.distance(self.values) > LINEAR_SIGNAL:
            count = len(anchor.values)
            step = self.values[:count] - anchor.values
            covariance[:count, :count] += np.outer(step, step)
        return covariance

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
        gained = 0.0
        for values, promised in proposals(state, held):
            if promised < enough:
                break
            trial = replace(state, values=values)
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
    A fit that does not settle, though little is unexplained, is chasing a resonance that lies
    between the axial wavenumbers, and gets more of them for as long as that helps.
    """
    anchor = state.predictor if isinstance(state.predictor, Anchor) else None
    axial_count = max(axial_count, anchor.solver.axial_count if anchor else 0)
    fine_excess = None
    for count in range(MOST_ANCHORS):
        if count >= SETTLING_ANCHORS and state.may_ring and state.unexplained_share < RINGING_SHARE:
            axial_count = FINE_AXIAL_COUNT
        if count or anchor is None or not anchor.serves(state.flaws, axial_count):
            tick()
            solver = Solved(state.model, axial_count)
            anchor = Anchor.at(solver, state.values, state.flaws, state.readings, anchor)
        state = fit(replace(state, predictor=anchor), tick, LINEAR_STEPS)
        # While much is unexplained, the second order is the least of it.
        is_near = anchor.distance(state.values) < max(LINEAR_SIGNAL, state.unexplained_share / 3)
        is_gaining = fine_excess is None or (
            state.has_clear_excess and state.excess < fine_excess / 2
        )
        if is_near or not is_gaining:
            break
        fine_excess = state.excess if count and axial_count == FINE_AXIAL_COUNT else None
    return state


def proposals(state: FitState, held: Sequence[int] = ()) -> Iterator[tuple[Floats, float]]:
    """Values one step on, each more cautious than the last, and the gain that each promises."""
    model, unknowns, count = state.model, state.model.unknowns, len(state.values)
    hessian, gradient = state.information(state.variances)
    spread, reach = unknowns.spread[:count], np.full(count, LARGEST_STEP_SPREADS)
    if model.start_beam.is_measured:  # So narrow a prior says nothing of what stays linear.
        reach[model.beam] = np.inf
    lowest = np.maximum((unknowns.lowest[:count] - state.values) / spread, -reach)
    highest = np.minimum((unknowns.highest[:count] - state.values) / spread, reach)
    free = ~np.isin(np.arange(count), held)
    hessian, gradient = hessian[np.ix_(free, free)], gradient[free]
    of_flaw = np.isin(np.flatnonzero(free), [i for flaw in state.flaws for i in flaw.indices])
    for damping in DAMPINGS if state.flaws else DAMPINGS[:1] + DAMPINGS[2:]:
        damped = hessian + np.diag(np.diag(hessian) * np.where(of_flaw, *damping))
        step = solve_within(damped, gradient, lowest[free], highest[free])
        values = state.values.copy()
        values[free] += step * spread[free]
        promised = float(step @ (2 * gradient - hessian @ step))
        yield values.clip(unknowns.lowest[:count], unknowns.highest[:count]), promised
