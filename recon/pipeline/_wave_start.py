"""Where the wave fit begins: at which pose, and from what is known of the part already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats, InputError
from ..forward.helmholtz import find_chains, one_blas_thread
from ..forward.rays import ray_model
from ..geometry import Part
from ..inverse import Pose
from ..inverse.alignment import find_poses, placed
from ..inverse.regions import fit_regions
from ..inverse.wave import (
    ASTRAY_SHARE,
    TRUSTED_SHARE,
    Anchor,
    FitState,
    PartModel,
    Tick,
    fit_in_full,
    readings_of,
    rough_fit,
)
from ..measurement import Scan, prepare

START_RAYS = 3000
CLEARLY_BETTER = 1.2
"""The factor in chi-squared by which waves must prefer a pose for the choice to be sure."""


@dataclass(frozen=True, eq=False)
class WaveStart:
    pose: Pose | None
    state: FitState
    """Of the drawing at that pose."""


def first_fit(scan: Scan, part: Part, n: Floats, alpha_per_cm: Floats, tick: Tick) -> FitState:
    """By the quick model. The drawing is placed, and the values are by label."""
    model = PartModel(find_chains(part), n.clip(1), alpha_per_cm.clip(0), scan.beam)
    model.confine_walls()
    with one_blas_thread():
        return rough_fit(scan, part, model, readings_of(scan, part), tick)


def best_start(scan: Scan, part: Part, poses: Sequence[Pose | None], tick: Tick) -> WaveStart:
    """Rays hardly see a wall between like plastics, and may prefer the wrong one of twin poses."""

    def fitted(pose: Pose | None) -> FitState:
        own, drawing = placed(scan, part, pose or Pose())
        assert drawing is not None
        rays = fit_regions(prepare(own).sample(START_RAYS), ray_model(drawing, own.beam), steps=4)
        estimate = rays.model.estimate
        return first_fit(own, drawing, estimate.n, estimate.alpha_per_cm, tick)

    states = [first := fitted(poses[0])]
    if first.unexplained_share > ASTRAY_SHARE or first.model.unseen_walls(first.values):
        states += [fitted(pose) for pose in poses[1:]]
    misfits = np.array([state.chi_squared / state.reading_count for state in states])
    tied = [i for i in misfits.argsort() if misfits[i] < CLEARLY_BETTER * misfits.min()]
    if len(tied) > 1 and states[tied[0]].unexplained_share <= TRUSTED_SHARE:
        # The quick model's own error is larger than what tells them apart.
        with one_blas_thread():
            states = [fit_in_full(own, tick) if i in tied else own for i, own in enumerate(states)]
        tied.sort(key=lambda i: states[i].excess)
        best = states[tied[0]]
        # What even the best leaves unexplained may differ by as much again from fit to fit.
        as_good = 2 * best.excess + np.sqrt(best.reading_count)
        tied = [i for i in tied if states[i].excess <= as_good]
    pose = poses[tied[0]]
    if pose is not None and len(poses) > 1:
        pose = replace(pose, ambiguous=len(tied) > 1)
    return WaveStart(pose, states[tied[0]])


def head_start(scan: Scan, part: Part, tick: Tick, *, align: bool) -> WaveStart | None:
    """The full fit of a scan that is still growing, or None if that does not explain it."""
    try:
        start = best_start(scan, part, find_poses(scan, part) if align else [None], tick)
    except InputError:  # Too few beams as yet. Any other fault is met again at the end.
        return None
    return _in_full(start, tick) if start.state.unexplained_share <= TRUSTED_SHARE else None


def continued(earlier: WaveStart, scan: Scan, part: Part, tick: Tick) -> WaveStart | None:
    """A solution holds for every angle, so new projections need no new one."""
    state, (scan, drawing) = earlier.state, placed(scan, part, earlier.pose or Pose())
    assert drawing is not None and isinstance(state.predictor, Anchor)
    readings = readings_of(scan, drawing)
    if [own.frequency_ghz for own in readings] != [own.frequency_ghz for own in state.readings]:
        return None
    state = replace(state, readings=readings, predictor=state.predictor.for_readings(readings))
    return _in_full(replace(earlier, state=state), tick)


def _in_full(start: WaveStart, tick: Tick) -> WaveStart | None:
    with one_blas_thread():
        state = fit_in_full(start.state, tick)
    return replace(start, state=state) if state.unexplained_share <= ASTRAY_SHARE else None
