"""Trying a void at each peak of the misfit image, and keeping those that the readings bear out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...inverse.wave import State, Void, fit, without_glitches
from ._imaging import PEAK_SPACING_MM, Grid, MisfitImage, Peak, misfit_image

MAX_ROUNDS = 8
VOIDS_PER_ROUND = 4
SMALL_RADIUS_MM = 0.45
"""Up to this, a peak tells the size. A larger void scatters less than its area says."""
LARGE_RADII_MM = (2.0, 3.2, 4.8)
SETTLED_SHARE = 0.1
SEEDING_STEPS = 5
HOPS = ((1, 0), (-1, 0), (2, 0), (-2, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 0))
"""Shifts towards the wall and changes of radius, in quarter waves."""
HOPS_FITTED = 3
STUCK_SHARE = 0.2
"""Of the noise's chi-squared; with more misfit than this, a void may be in the wrong place."""
STEPS = 10
TOLERANCE = 2.0


@dataclass(frozen=True, eq=False)
class Findings:
    state: State
    image: MisfitImage
    strengths: tuple[float, ...]
    """Of each of the state's voids, on the scale of the image."""


def search(state: State, grid: Grid, tick: Callable[[], None]) -> Findings:
    found = _pruned(state, grid, tick)
    for _ in range(MAX_ROUNDS):
        trial = found.state
        # A large void fills the image with its own clutter, so a try needs less than a find.
        worth_a_try = max(found.image.noise_level, found.image.clutter_level / 2)
        for peak in found.image.peaks(worth_a_try)[:VOIDS_PER_ROUND]:
            tick()
            trial = _with_void_at(trial, peak, tick)
            if peak.radius_mm > SMALL_RADIUS_MM and trial is not found.state:
                break
        if trial is found.state:
            break
        trial = fit(trial, STEPS, TOLERANCE, tick)
        if found.state.chi_squared - trial.chi_squared < found.image.noise_level**2:
            break
        better = _pruned(trial, grid, tick)
        any_new = set(better.state.voids) - set(found.state.voids)
        if any_new or better.image.excess < found.image.excess:
            found = better
        if not any_new:
            break
    return _unstuck(found, tick)


def _with_void_at(state: State, peak: Peak, tick: Callable[[], None]) -> State:
    """Unchanged if no void there helps. Sizes are tried at the lowest frequency only."""
    unknowns, before = state.model.unknowns, state.comparisons[0]
    void = Void.near(peak.point, unknowns)
    values = np.append(state.values, unknowns.expected[len(state.values) :])
    base = replace(state, readings=state.readings[:1], values=values, robust=False)
    best = _seeded(base, void, peak.point, peak.radius_mm)
    if peak.radius_mm > SMALL_RADIUS_MM:
        best = fit(best, SEEDING_STEPS, TOLERANCE, tick)
        for radius_mm in LARGE_RADII_MM:
            if best.excess_chi_squared < SETTLED_SHARE * before.chi_squared:
                break
            large = fit(_seeded(base, void, peak.middle, radius_mm), SEEDING_STEPS, TOLERANCE, tick)
            best = min(best, large, key=lambda trial: trial.chi_squared)
    if best.chi_squared >= before.chi_squared:
        return state
    return replace(state, values=best.values, voids=best.voids)


def _seeded(state: State, void: Void, center: complex, radius_mm: float) -> State:
    """The new void takes the place of any whose centre it covers."""
    others = [v for v in state.voids if abs(v.center(state.values) - center) > radius_mm]
    return replace(state, values=void.put(state.values, center, radius_mm), voids=(*others, void))


def _unstuck(found: Findings, tick: Callable[[], None]) -> Findings:
    """Echoes between a void and a wall fit almost as well half a wave nearer or further."""
    state, values = found.state, found.state.values
    peaks = found.image.peaks(found.image.noise_level)
    if not (peaks and state.voids and found.image.excess > STUCK_SHARE * state.reading_count):
        return found
    void = min(state.voids, key=lambda void: abs(void.center(values) - peaks[0].point))
    center, radius_mm = void.center(values), void.radius_mm(values)
    if radius_mm < SMALL_RADIUS_MM or abs(center - peaks[0].point) > radius_mm + PEAK_SPACING_MM:
        return found
    solution = replace(state, readings=state.readings[-1:], voids=()).predictions[0].solution
    nearest = np.abs(solution.mesh.point - center).argmin()
    hop_mm = np.pi / solution.wavenumbers[solution.mesh.left[nearest]].real / 2
    across = hop_mm * solution.mesh.normal[nearest]
    starts = []
    for shift, growth in HOPS:
        tick()
        moved = void.put(values, center + shift * across, radius_mm + growth * hop_mm)
        starts.append((replace(state, values=moved).chi_squared, moved))
    best = state
    for _, moved in sorted(starts, key=lambda start: start[0])[:HOPS_FITTED]:
        trial = fit(replace(state, values=moved, robust=False), STEPS, TOLERANCE, tick)
        trial = fit(replace(trial, robust=True), STEPS, TOLERANCE, tick)
        best = min(best, trial, key=lambda each: each.chi_squared)
        if best.excess_chi_squared < STUCK_SHARE * state.reading_count:
            break
    return found if best is state else _pruned(best, found.image.grid, tick)


def _pruned(state: State, grid: Grid, tick: Callable[[], None]) -> Findings:
    """Without glitches, and without the voids that stay under the threshold."""
    cleaned = [without_glitches(comparison) for comparison in state.comparisons]
    if cleaned != list(state.readings):
        state = fit(replace(state, readings=cleaned), STEPS, TOLERANCE, tick)
    while True:
        tick()
        image, strengths = misfit_image(state, grid), _strengths(state)
        kept = [v for v, s in zip(state.voids, strengths, strict=True) if s > image.threshold]
        if len(kept) == len(state.voids):
            return Findings(state, image, strengths)
        state = fit(replace(state, voids=tuple(kept)), STEPS, TOLERANCE, tick)


def _strengths(state: State) -> tuple[float, ...]:
    """A void must be missed when it is left out, and the other parameters must not replace it."""
    if not state.voids:
        return ()
    known = [place for void in state.voids for place in void.places if place != void.size_place]
    spread = np.sqrt(np.diag(state.covariance([r.noise**2 for r in state.readings], known)))
    strengths = []
    for void in state.voids:
        others = tuple(other for other in state.voids if other is not void)
        missed = replace(state, voids=others).chi_squared - state.chi_squared
        distinct = state.values[void.size_place] / spread[void.size_place]
        strengths.append(float(min(np.sqrt(max(missed, 0)), distinct)))
    return tuple(strengths)
