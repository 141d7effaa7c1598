"""Trying a void at each peak of the misfit image, and keeping those that the readings bear out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ._fit import State, fit
from ._imaging import Grid, MisfitImage, Peak, misfit_image
from ._voids import LARGEST_RADIUS_MM, LEAST_RADIUS_MM, Void

MAX_ROUNDS = 5
VOIDS_PER_ROUND = 4
RADIUS_FACTOR = 1.4
STEPS = 10
TOLERANCE = 4.0


@dataclass(frozen=True, eq=False)
class Findings:
    state: State
    image: MisfitImage
    strengths: tuple[float, ...]
    """Of each of the state's voids, on the scale of the image."""


def search(state: State, grid: Grid, tick: Callable[[], None]) -> Findings:
    found = Findings(state, misfit_image(state, grid), ())
    for _ in range(MAX_ROUNDS):
        trial = found.state
        for peak in found.image.peaks(found.image.clutter_level)[:VOIDS_PER_ROUND]:
            tick()
            trial = _with_void_at(trial, peak)
        if trial is found.state:
            break
        trial = fit(trial, STEPS, TOLERANCE, tick)
        if found.state.chi_squared - trial.chi_squared < found.image.clutter_level**2:
            break
        better = _pruned(trial, grid, tick)
        any_new = set(better.state.voids) - set(found.state.voids)
        if any_new or better.image.excess < found.image.excess:
            found = better
        if not any_new:
            break
    return found


def _with_void_at(state: State, peak: Peak) -> State:
    """Unchanged if no void there helps. A large void scatters less than its area says."""
    unknowns, radius_mm = state.model.unknowns, max(peak.radius_mm, 2 * LEAST_RADIUS_MM)
    void = Void.near(peak.point, min(radius_mm, LARGEST_RADIUS_MM), unknowns)
    values = np.append(state.values, unknowns.expected[len(state.values) :])
    best, misfit = state, state.comparisons[0].chi_squared
    while radius_mm < LARGEST_RADIUS_MM:
        values = values.copy()
        values[void.size_place] = radius_mm**2
        trial = replace(state, values=values, voids=(*state.voids, void))
        trial_misfit = replace(trial, readings=state.readings[:1]).chi_squared
        if trial_misfit >= misfit:
            break
        best, misfit, radius_mm = trial, trial_misfit, radius_mm * RADIUS_FACTOR
    return best


def _pruned(state: State, grid: Grid, tick: Callable[[], None]) -> Findings:
    """Without the voids that stay under the threshold."""
    while True:
        tick()
        image, strengths = misfit_image(state, grid), _strengths(state)
        kept = [v for v, s in zip(state.voids, strengths, strict=True) if s > image.threshold]
        if len(kept) == len(state.voids):
            return Findings(state, image, strengths)
        state = fit(replace(state, voids=tuple(kept)), STEPS, TOLERANCE, tick)


def _strengths(state: State) -> tuple[float, ...]:
    """A void must be missed when it is left out, and the other parameters must not replace it."""
    spread = np.sqrt(np.diag(state.covariance([r.noise**2 for r in state.readings])))
    strengths = []
    for void in state.voids:
        others = tuple(other for other in state.voids if other is not void)
        missed = replace(state, voids=others).chi_squared - state.chi_squared
        distinct = state.values[void.size_place] / spread[void.size_place]
        strengths.append(float(min(np.sqrt(max(missed, 0)), distinct)))
    return tuple(strengths)
