"""Adding flaws to the fitted part, one at a time, for as long as the readings bear them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...forward.helmholtz import AIR, AXIAL_COUNT
from ...inverse.wave import (
    ALIKE_N,
    TRUSTED_SHARE,
    Anchor,
    Corrected,
    FitState,
    Flaw,
    FrequencyReadings,
    Inclusion,
    Joint,
    Misfit,
    Patches,
    Ripples,
    SolidGrid,
    Tick,
    fit,
    fit_in_full,
    with_patches,
    without_glitches,
    without_ringing,
)
from ._hypotheses import Contest, cost
from ._imaging import PEAK_SPACING_MM, MisfitImage, misfit_image

MAX_CONTESTS = 8
STRONG_PEAK = 4.0
TRIAL_SHARE = 0.8
"""Of the noise level. A trial at a peak of the noise costs only time, in a few parts of 100."""
ECHO_PEAK_SHARE = 0.05
"""Of the strongest flaw: the model of that one leaves peaks of up to this height."""
FAINT_SCORE = 3.0
MOST_SHARE, LEAST_SHARE = 0.85, 0.12
"""Of what a flaw explains: at any one frequency, and at the highest, which usually has half."""
MAX_MISSES = 2
"""Peaks at which no flaw helps, before the search gives up."""
CHANCE_FACTOR = 2.0
"""A flaw is free in size and kind as well as place, so noise helps it more than it lifts a peak."""
MIMICKED_SHARE = 0.1
"""Misfit of unknown cause may put this share of its energy into the pattern of one flaw."""
MIMICKED_WAVELENGTHS = 2.0
"""In a small part it is more: one flaw stands for this many square wavelengths of it."""
WORTH_KEEPING_SHARE = 0.4
"""Of that share: with others still to be found, a flaw that explains this much stays for now."""
WORTH_KEEPING_FAR_OFF = 0.25
"""With a wrong drawing any flaw helps a little, and the search would never end."""
PATCH_RIM_SHARE = 0.15
"""Of their strength, smooth patches leave this much at a rim that is really sharp."""
PATCHED_SHARE = 0.7
THINNEST_JOINT_MM = 0.02
JOINT_STEPS = 5
SHORTEST_JOINT_MM = 3.0


@dataclass(frozen=True, eq=False)
class SearchResult:
    state: FitState
    image: MisfitImage
    """Of what is still unexplained."""
    strengths: dict[Flaw, float]
    """Of each flaw but patches and ripples: the root of the chi-squared that it alone explains."""

    patch_strength: float = 0.0
    contests: int = 0
    missed: tuple[complex, ...] = ()
    """The peaks at which no flaw helped."""

    @property
    def mimicked_share(self) -> float:
        grid = self.image.grid
        wavelengths = (
            grid.solid.sum() * (grid.step_mm / self.state.model.start_beam.wavelength_mm) ** 2
        )
        return float(np.clip(MIMICKED_WAVELENGTHS / max(wavelengths, 1e-9), MIMICKED_SHARE, 1))

    @property
    def threshold(self) -> float:
        """The strength that a flaw needs, against chance, unknown misfit and patches' rims."""
        chance = CHANCE_FACTOR * self.image.noise_level**2
        rims = (PATCH_RIM_SHARE * self.patch_strength) ** 2
        return float(np.sqrt(chance + self.mimicked_share * self.state.cautious_excess + rims))

    @property
    def trial_level(self) -> float:
        """The height from which a peak is tried; the fit may have hidden most of a flaw."""
        chance = TRIAL_SHARE * self.image.noise_level
        return max(chance, self.threshold / 4, PATCH_RIM_SHARE * self.patch_strength / 2)

    @property
    def echo_level(self) -> float:
        """The height of the peaks that the strongest flaw leaves; in all it leaves twice that."""
        return ECHO_PEAK_SHARE * max(self.strengths.values(), default=0)

    @property
    def patches(self) -> Patches | None:
        return next((flaw for flaw in self.state.flaws if isinstance(flaw, Patches)), None)


def search(state: FitState, grid: SolidGrid, tick: Tick) -> SearchResult:
    """`state` is fitted in full."""
    state = _cleaned(state, without_glitches, tick)
    if state.has_clear_excess and state.model.may_ring:
        state = _cleaned(state, without_ringing, tick)
    found = _with_local_flaws(SearchResult(state, misfit_image(state, grid), {}), tick, STRONG_PEAK)
    if found.state.unexplained_share > TRUSTED_SHARE:
        return _pruned(found, tick)
    # An open joint leaves faint peaks about it, which must not be taken for small voids.
    found = _with_local_flaws(_with_open_joints(found, tick), tick, 1)
    if found.state.has_clear_excess and found.state.model.may_ring:
        state = fit_in_full(found.state, tick, 2 * AXIAL_COUNT)
        found = replace(found, state=state, image=misfit_image(state, grid))
    if (
        found.state.has_clear_excess
        and found.patches is None
        and found.state.excess > (2 * found.echo_level) ** 2
    ):
        state = fit(replace(found.state, robust=False), tick)
        patched = _patched_if_better(state, state, grid, tick) if state.has_clear_excess else state
        if patched is not state:
            found = _adopted(found, patched, tick)
        elif not state.has_clear_excess:  # The robust fit had only stalled.
            found = replace(found, state=state, image=misfit_image(state, grid))
    return _pruned(found, tick)


def _cleaned(
    state: FitState, cleaning: Callable[[Misfit], FrequencyReadings], tick: Tick
) -> FitState:
    cleaned = [cleaning(misfit) for misfit in state.misfits]
    if cleaned == list(state.readings):
        return state
    return fit_in_full(replace(state, readings=cleaned), tick)


def _unweighted(state: FitState, tick: Tick) -> FitState:
    """Trials must heed the readings that a robust fit passes over, and get no credit for that."""
    return fit(replace(state, robust=False), tick, 2)


def _with_local_flaws(found: SearchResult, tick: Tick, factor: float) -> SearchResult:
    """At the peaks that pass the trial level by this factor."""
    while found.contests < MAX_CONTESTS and len(found.missed) < MAX_MISSES:
        state, image = found.state, found.image
        # A large flaw fills the image with its own clutter, so the first need not stand out.
        clutter = TRIAL_SHARE * image.noise_level * image.background * (found.contests > 0)
        peaks = [
            peak
            for peak in image.peaks(max(factor * found.trial_level, clutter, found.echo_level))
            if all(abs(peak - other) > PEAK_SPACING_MM for other in found.missed)
        ]
        if not peaks:
            break
        found = replace(found, contests=found.contests + 1)
        state = _unweighted(state, tick)
        trial = Contest(state, image, peaks[0], tick).winner() or state
        gain = cost(state) - cost(trial)
        is_near = state.unexplained_share <= TRUSTED_SHARE
        if is_near and found.patches is None and trial.excess > gain / 4 and trial.has_clear_excess:
            trial = _patched_if_better(state, trial, image.grid, tick)
            gain = cost(state) - cost(trial)
        share = max(
            WORTH_KEEPING_SHARE * found.mimicked_share, WORTH_KEEPING_FAR_OFF * (not is_near)
        )
        is_worth = gain > CHANCE_FACTOR * image.noise_level**2 + share * state.cautious_excess
        if is_worth and not _is_ringing(state, trial, found.threshold):
            found = _reconsidered(_adopted(found, trial, tick), tick)
        else:
            found = replace(found, missed=(*found.missed, peaks[0]))
    return found


def _reconsidered(found: SearchResult, tick: Tick) -> SearchResult:
    """A large flaw bends the first fit, and with it the contest. If the latest inclusion leaves a
    peak at its own place, the contest is held again on the part as it is now fitted."""
    state, flaw = found.state, found.state.flaws[-1]
    if not (isinstance(flaw, Inclusion) and state.has_clear_excess):
        return found
    center, peaks = (
        flaw.center(state.values),
        found.image.peaks(STRONG_PEAK * found.image.noise_level),
    )
    if not peaks or abs(peaks[0] - center) > PEAK_SPACING_MM:
        return found
    state = _unweighted(state, tick)
    without = state.without(flaw)
    trial = Contest(without, misfit_image(without, found.image.grid), center, tick).winner()
    if trial is None or cost(state) - cost(trial) < state.excess / 2:
        return found
    return _adopted(replace(found, state=without), trial, tick)


def _is_ringing(state: FitState, trial: FitState, threshold: float) -> bool:
    """A small flaw shows at every frequency, and most at the highest. One that does not stands
    for a resonance of a smooth wall."""
    pairs = zip(state.misfits, trial.misfits, strict=True)
    gains = np.array([before.chi_squared - after.chi_squared for before, after in pairs])
    is_faint = state.model.may_ring and gains.sum() < (FAINT_SCORE * threshold) ** 2
    is_uneven = gains.max() > MOST_SHARE * gains.sum() or gains[-1] < LEAST_SHARE * gains.sum()
    return bool(is_faint and len(gains) > 1 and is_uneven)


def _adopted(found: SearchResult, trial: FitState, tick: Tick) -> SearchResult:
    """Flaws that are new in the trial each get all that it gains; pruning shares that out."""
    state = fit_in_full(replace(trial, robust=True), tick, found.state.axial_count)
    is_patched = found.patches is None and any(isinstance(flaw, Patches) for flaw in state.flaws)
    if is_patched:
        # Their prior was learnt while the walls still stood in for them.
        state = fit_in_full(with_patches(state, found.image.grid)[0], tick, state.axial_count)
    strength = float(np.sqrt(max(cost(found.state) - cost(state), 0)))
    local = [flaw for flaw in state.flaws if not isinstance(flaw, Patches | Ripples)]
    strengths = {flaw: found.strengths.get(flaw, strength) for flaw in local}
    image = misfit_image(state, found.image.grid)
    patch_strength = strength if is_patched else found.patch_strength
    return replace(
        found, state=state, image=image, strengths=strengths, patch_strength=patch_strength
    )


def _patched_if_better(state: FitState, rival: FitState, grid: SolidGrid, tick: Tick) -> FitState:
    """Patches have hundreds of parameters, so they must explain most of what their rival leaves."""
    if not grid.solid.any():
        return rival
    tick()
    trial, evidence = with_patches(state, grid)
    needed = cost(state) - cost(rival) + PATCHED_SHARE * rival.excess
    if evidence < needed / 2:
        return rival
    trial = fit(trial, tick, 3)
    return trial if cost(state) - cost(trial) > needed else rival


def _with_open_joints(found: SearchResult, tick: Tick) -> SearchResult:
    """A gap along a whole wall between unlike plastics leaves no peak: the wall moves instead.

    So every such wall is opened on trial, and the fit closes those that are sound.
    """
    state, model = found.state, found.state.model
    n = model.by_label(state.values[model.n], 1)
    taken = {flaw.wall for flaw in state.flaws if type(flaw) is Joint}
    joints = [
        Joint.along(wall, model.period_mm(wall), model.unknowns)
        for wall in model.curves(state.values)
        if wall.wall not in (None, *taken)
        and wall.right != AIR
        and abs(n[wall.left] - n[wall.right]) > ALIKE_N
        and np.ptp(wall.breaks) > SHORTEST_JOINT_MM
    ]
    if not joints:
        return found
    state = _unweighted(state, tick)
    assert isinstance(state.predictor, Anchor)
    trial = replace(state, predictor=Corrected(state.predictor))
    for joint in joints:
        trial = trial.with_flaw(joint)
    for _ in range(JOINT_STEPS):
        trial = fit(trial, tick, 1)
        closed = [each for each in joints if each.thickness_mm(trial.values) < THINNEST_JOINT_MM]
        trial, joints = trial.without(*closed), [each for each in joints if each not in closed]
        if not joints:
            return found
    trial = fit(trial, tick)
    sureness = _size_over_sigma(trial, joints)
    if min(max(sureness.values()), np.sqrt(max(cost(state) - cost(trial), 0))) <= found.threshold:
        return found
    return _adopted(found, trial, tick)


def _size_over_sigma(state: FitState, flaws: Sequence[Flaw]) -> dict[Flaw, float]:
    """On the scale of a strength, with the part and the beam free to stand in for each flaw."""
    known = [index for flaw in flaws for index in flaw.indices if index != flaw.size_index]
    spread = np.sqrt(np.diag(state.covariance([each.noise**2 for each in state.readings], known)))
    return {f: float(abs(state.values[f.size_index]) / spread[f.size_index]) for f in flaws}


def _pruned(found: SearchResult, tick: Tick) -> SearchResult:
    """A flaw stays if it passes the threshold, and no other parameter can stand in for its size."""
    while found.strengths:
        state = found.state
        sureness = _size_over_sigma(state, list(found.strengths))
        strengths = {flaw: min(own, sureness[flaw]) for flaw, own in found.strengths.items()}
        weak = [flaw for flaw, strength in strengths.items() if strength <= found.threshold]
        if not weak:
            return replace(found, strengths=strengths)
        found = _adopted(found, state.without(*weak), tick)
    return found
