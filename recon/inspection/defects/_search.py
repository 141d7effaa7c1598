"""Adding flaws to the fitted part, one at a time, for as long as the readings bear them out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...inverse.wave import (
    ASTRAY_SHARE,
    FINE_AXIAL_COUNT,
    TRUSTED_SHARE,
    Anchor,
    Cut,
    FitState,
    FrequencyReadings,
    Misfit,
    SolidGrid,
    Solved,
    Tick,
    fit,
    fit_in_full,
    with_patches,
    without_glitches,
    without_ringing,
)
from ._found import TRIAL_SHARE, SearchResult
from ._hypotheses import JOINT_SHARE, Contest, cost
from ._imaging import PEAK_SPACING_MM, misfit_image
from ._joints import JointSeeds

MAX_CONTESTS = 8
MAX_MISSES = 2
"""Peaks at which no flaw helps, before the search gives up. Once the part has failed, one."""
CLUSTER_MM, MOST_IN_CLUSTER = 7.0, 2
"""So many flaws this near to a further peak stand for something that no model fits, such as a
joint that is open round a corner. More of them would cost minutes and tell nothing."""
STRONG_PEAK = 4.0
FAINT_SCORE = 3.0
MOST_SHARE, LEAST_SHARE = 0.85, 0.12
"""Of what a flaw explains: at any one frequency, and at the highest, which usually has half."""
WORTH_KEEPING_SHARE = 0.4
"""Of the mimicked share: with others still to be found, a flaw that explains this stays for now."""
WORTH_KEEPING_FAR_OFF = 0.25
"""With a wrong drawing any flaw helps a little, and the search would never end."""
PATCHED_SHARE = 0.7


def search(state: FitState, grid: SolidGrid, tick: Tick) -> SearchResult:
    """`state` is fitted in full."""
    state = _cleaned(state, without_glitches, tick)
    if state.has_clear_excess and state.may_ring:
        state = _cleaned(state, without_ringing, tick)
    found = _with_local_flaws(SearchResult(state, misfit_image(state, grid), {}), tick, STRONG_PEAK)
    if found.state.unexplained_share > TRUSTED_SHARE:
        return found.pruned(tick)
    may_be_echoes = found.has_more and not found.is_local and found.patches is None
    if may_be_echoes and found.state.model.is_clear(found.state.values):
        found = found.at(fit_in_full(found.state, tick, FINE_AXIAL_COUNT))
    # An open joint leaves faint peaks about it, which must not be taken for small voids.
    found = _with_local_flaws(_with_open_joints(found, tick), tick, 1)
    if found.has_more and found.patches is None:
        state = found.unweighted(tick)
        if (patched := _patched_if_better(state, state, grid, tick)) is not state:
            found = found.adopting(patched, tick)
    return found.pruned(tick)


def _cleaned(
    state: FitState, cleaning: Callable[[Misfit], FrequencyReadings], tick: Tick
) -> FitState:
    cleaned = [cleaning(misfit) for misfit in state.misfits]
    if cleaned == list(state.readings):
        return state
    return fit_in_full(replace(state, readings=cleaned), tick)


def _with_local_flaws(found: SearchResult, tick: Tick, factor: float) -> SearchResult:
    """At the peaks that pass the trial level by this factor."""
    while found.contests < MAX_CONTESTS and len(found.missed) + found.has_defect < MAX_MISSES:
        image = found.image
        # A large flaw fills the image with its own clutter, so the first need not stand out.
        clutter = TRIAL_SHARE * image.noise_level * image.background * (found.contests > 0)
        level = max(factor * found.trial_level, clutter, found.stray_level, found.echo_level)
        peaks = [
            peak
            for peak in image.peaks(level)
            if all(abs(peak - other) > PEAK_SPACING_MM for other in found.missed)
        ]
        if not peaks:
            break
        found = _with_flaw_at(found, peaks[0], tick)
    return found


def _with_open_joints(found: SearchResult, tick: Tick) -> SearchResult:
    """At the likeliest gap in any wall, for as long as that is borne out."""
    while found.contests < MAX_CONTESTS and (seeds := JointSeeds.of(found.state)):
        _, place, seed = max(seeds.likeliest(), key=lambda each: each.seed.gain)
        if seed.gain < max(JOINT_SHARE * found.threshold**2, (2 * found.echo_level) ** 2):
            break
        before, found = found, _with_flaw_at(found, place, tick)
        if found.state is before.state:
            return found if found.has_defect else replace(found, missed=before.missed)
    return found


def _with_flaw_at(found: SearchResult, peak: complex, tick: Tick) -> SearchResult:
    near = sum(np.abs(found.places(flaw) - peak).min() < CLUSTER_MM for flaw in found.strengths)
    if found.has_defect and near >= MOST_IN_CLUSTER:
        return replace(found, missed=(*found.missed, peak))
    found = replace(found, contests=found.contests + 1)
    state = found.unweighted(tick)
    is_near = state.unexplained_share <= TRUSTED_SHARE
    share = max(WORTH_KEEPING_SHARE * found.mimicked_share, WORTH_KEEPING_FAR_OFF * (not is_near))
    worth = found.chance + share * state.cautious_excess
    trial = Contest(state, found.image, peak, tick).winner(worth) or state
    leaves_much = trial.has_clear_excess and trial.excess > (cost(state) - cost(trial)) / 4
    if is_near and leaves_much and found.patches is None:
        trial = _patched_if_better(state, trial, found.image.grid, tick)
    if not trial.has_clear_excess:  # Nothing else is left to be found.
        worth = replace(found, state=trial).threshold ** 2
    if cost(state) - cost(trial) > worth and not _is_ringing(state, trial, found.threshold):
        kept = found.adopting(trial, tick)
        # The quick model may promise what the full one does not keep.
        if cost(state) - cost(kept.state) > worth / 2:
            return _as_sphere_if_better(found, kept, tick)
    return replace(found, missed=(*found.missed, peak))


def _as_sphere_if_better(before: SearchResult, found: SearchResult, tick: Tick) -> SearchResult:
    """A large sphere bends the first fit, and may then be fitted badly and lose to another kind.
    The winner has unbent the part, so spheres are tried again in its place."""
    new = [flaw for flaw in found.strengths if flaw not in before.strengths]
    if not (new and found.state.has_clear_excess):
        return found
    places = np.concatenate([found.places(flaw) for flaw in new])
    if np.abs(places[:, None] - places).max() > PEAK_SPACING_MM:
        return found
    state = found.unweighted(tick)
    without = state.without(*new)
    if any(isinstance(flaw, Cut) for flaw in new):
        solver = Solved(state.model, state.axial_count)
        anchor = Anchor.at(solver, state.values, without.flaws, state.readings)
        without = replace(without, predictor=anchor)
    sphere = Contest(without, found.image, complex(places.mean()), tick).best_sphere()
    if sphere is None or cost(state) - cost(sphere) < found.chance:
        return found
    return before.adopting(sphere, tick)


def _is_ringing(state: FitState, trial: FitState, threshold: float) -> bool:
    """A small flaw shows at every frequency, and most at the highest. One that does not stands
    for a resonance of a smooth wall."""
    pairs = zip(state.misfits, trial.misfits, strict=True)
    gains = np.array([before.chi_squared - after.chi_squared for before, after in pairs])
    is_faint = gains.sum() < (FAINT_SCORE * threshold) ** 2
    is_faint &= state.may_ring and state.unexplained_share < ASTRAY_SHARE
    is_uneven = gains.max() > MOST_SHARE * gains.sum() or gains[-1] < LEAST_SHARE * gains.sum()
    return bool(is_faint and len(gains) > 1 and is_uneven)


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
