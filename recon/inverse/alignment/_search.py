"""The pose of a drawing: the shadow narrows it down, and the rays through the part decide."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._common import Floats, InputError
from ...forward.rays import RayModel, ray_model
from ...geometry import Part
from ...measurement import LineIntegrals, Scan, prepare
from .. import Pose
from ..regions import Residuals, fit_regions
from ._axis import find_axis
from ._placement import TURNS_DEG, apart_mm, differ_in_turn, in_drawing_frame, wrapped_deg
from ._shadow import find_shadow, fit_shadow

TRIAL_SPACING_DEG = 30.0
"""Regions are fitted at turns this far apart; the turns between reuse the best values."""
SHADOW_SLACK = 1.4
SEEN_SHARE = 0.8
TIE = 0.05
"""A pose whose misfit is within this share of the best explains the scan as well."""
TRIAL_RAYS = 1500
POLISH_RAYS = 6000
TRIAL_STEPS = 3
MOST_RIVALS = 5
MOST_TWINS, TWIN_MISFIT, TWIN_MM = 3, 2.0, 2.0


@dataclass(frozen=True, eq=False)
class Trial:
    pose: Pose
    model: RayModel
    misfit: float

    def ties_with(self, best: "Trial") -> bool:
        return self.misfit <= (1 + TIE) * best.misfit

    def differs_from(self, other: "Trial") -> bool:
        return differ_in_turn(self.pose, other.pose)


def find_pose(scan: Scan, part: Part | None) -> Pose:
    """Without a drawing, only the axis. Of poses that fit alike, the least turned is returned."""
    return find_poses(scan, part)[0]


def find_poses(scan: Scan, part: Part | None) -> list[Pose]:
    """The best, and then its twins, which put the inner walls elsewhere and fit not far worse."""
    axis_mm, uncertainty_mm = find_axis(scan)
    if part is None:
        return [Pose(axis_offset_mm=axis_mm, axis_uncertainty_mm=uncertainty_mm)]
    if not len(part.solid_edges):
        raise InputError("align: the drawing is all air, so it casts no shadow")
    search = _Search(scan, part, axis_mm)
    turns = search.turns_that_cast_the_shadow()
    trials = search.trials(_spaced(turns))
    rough = min(trials, key=lambda trial: trial.misfit)
    swept = search.swept(rough.model, turns)
    best = search.polished(min(swept, key=lambda trial: trial.misfit))

    # A twin of the rough pose may have other values in its regions, so it needs its own fit.
    correction_deg = best.pose.turn_deg - rough.pose.turn_deg
    twins = [t for t in trials if t.ties_with(rough) and t.differs_from(rough)]
    rivals = [(t.pose.turn_deg + correction_deg, t.model) for t in twins]
    rivals += [(turn_deg, best.model) for turn_deg in _near_best(swept, best)]
    rivals.sort(key=lambda rival: abs(wrapped_deg(rival[0])))
    finalists = [search.fitted(best.pose.turn_deg, best.model)]
    finalists += [search.fitted(*rival) for rival in rivals[:MOST_RIVALS]]
    winner = min(finalists, key=lambda trial: trial.misfit)
    tied = [trial for trial in finalists if trial.ties_with(winner)]
    chosen = min(tied, key=lambda trial: abs(trial.pose.turn_deg))
    ambiguous = any(trial.differs_from(chosen) for trial in tied)
    if chosen is not finalists[0]:
        best = search.polished(chosen)
    poses = [replace(best.pose, ambiguous=ambiguous)]
    for trial in sorted(trials, key=lambda trial: trial.misfit):
        is_wanted = trial.misfit < TWIN_MISFIT * rough.misfit and len(poses) <= MOST_TWINS
        if is_wanted and all(apart_mm(part, trial.pose, pose) > TWIN_MM for pose in poses):
            poses.append(trial.pose)
    return poses


def _spaced(turns_deg: list[float]) -> list[float]:
    """The first of the turns in each stretch of the circle."""
    kept: list[float] = []
    for turn_deg in turns_deg:
        if all(abs(wrapped_deg(turn_deg - other)) >= TRIAL_SPACING_DEG for other in kept):
            kept.append(turn_deg)
    return kept


def _near_best(swept: list[Trial], best: Trial) -> list[float]:
    """Other turns at which the same values fit about as well, the least turned first."""
    lowest = min(swept, key=lambda trial: trial.misfit)
    near = [t.pose.turn_deg for t in swept if t.ties_with(lowest) and t.differs_from(best)]
    return _spaced(sorted(near, key=abs))


class _Search:
    def __init__(self, scan: Scan, part: Part, axis_mm: float) -> None:
        self._usual = ray_model(part, scan.beam)
        shadow, silhouette = find_shadow(scan, axis_mm), part.silhouette
        self._shadow_fit = cache(lambda turn_deg: fit_shadow(shadow, silhouette, turn_deg))
        self._pivot_mm = silhouette.center_mm
        self._radius_mm = silhouette.radius_mm
        # A beam's shadow places the outline well, where the rays through a part whose walls are not
        # as drawn would pull it aside.
        is_placed = not scan.beam.is_thin and len(shadow.side) > SEEN_SHARE * 2 * scan.shape[0]
        self._free = np.eye(4)[[0, 3] if is_placed else slice(None)]
        readings = prepare(scan)
        self._pitch_mm = readings.pitch_mm
        self._few, self._many = readings.sample(TRIAL_RAYS), readings.sample(POLISH_RAYS)

    def turns_that_cast_the_shadow(self) -> list[float]:
        """The best first; among those that the shadow cannot tell apart, the least turned."""
        misfit_mm = np.array([self._shadow_fit(turn).misfit_mm for turn in TURNS_DEG])
        floor_mm = 0.05 * self._pitch_mm
        plausible = misfit_mm <= SHADOW_SLACK * misfit_mm.min() + floor_mm
        rank = np.floor((misfit_mm - misfit_mm.min()) / (0.2 * floor_mm))
        order = np.lexsort((np.abs(TURNS_DEG), rank))
        return [float(TURNS_DEG[index]) for index in order if plausible[index]]

    def trials(self, turns_deg: list[float]) -> list[Trial]:
        first = self.fitted(turns_deg[0], None)
        if len(turns_deg) <= MOST_RIVALS:
            return [first, *(self.fitted(turn_deg, None) for turn_deg in turns_deg[1:])]
        return [first, *(self.fitted(turn_deg, first.model) for turn_deg in turns_deg[1:])]

    def fitted(self, turn_deg: float, start: RayModel | None) -> Trial:
        pose = self._shadow_fit(wrapped_deg(turn_deg)).pose
        model = self._fit(self._few, pose, start)
        return Trial(pose, model, _misfit(model, self._few, pose))

    def swept(self, model: RayModel, turns_deg: list[float]) -> list[Trial]:
        poses = [self._shadow_fit(turn).pose for turn in turns_deg]
        return [Trial(pose, model, _misfit(model, self._few, pose)) for pose in poses]

    def polished(self, trial: Trial) -> Trial:
        for step_mm in (0.4 * self._pitch_mm, 0.15 * self._pitch_mm):
            model = self._fit(self._many, trial.pose, trial.model)
            trial = self._descend(replace(trial, model=model), step_mm)
        return trial

    def _descend(self, trial: Trial, step_mm: float) -> Trial:
        """Without derivatives: the misfit of thin rays jumps where they cross a corner."""
        from scipy.optimize import minimize

        def misfit(steps: Floats) -> float:
            # Where the misfit is flat, as in the turn of a round part, the pose stays put.
            pose = self._nudged(trial.pose, steps @ self._free * step_mm)
            return _misfit(trial.model, self._many, pose) * (1 + 1e-3 * float(steps @ steps))

        simplex = np.vstack([np.zeros(len(self._free)), np.eye(len(self._free))])
        found = minimize(
            misfit,
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 0.1, "fatol": np.inf, "maxfev": 80},
        )
        return Trial(
            self._nudged(trial.pose, found.x @ self._free * step_mm), trial.model, float(found.fun)
        )

    def _nudged(self, pose: Pose, steps_mm: Floats) -> Pose:
        """By steps of axis, x, y, and of the rim as the drawing turns about its own middle."""
        axis_mm, x_mm, y_mm, rim_mm = steps_mm.tolist()
        turn_rad = rim_mm / self._radius_mm
        swing = self._pivot_mm * np.exp(1j * np.radians(pose.turn_deg)) * np.expm1(1j * turn_rad)
        return Pose(
            axis_offset_mm=pose.axis_offset_mm + axis_mm,
            shift_x_mm=pose.shift_x_mm + x_mm - float(swing.real),
            shift_y_mm=pose.shift_y_mm + y_mm - float(swing.imag),
            turn_deg=wrapped_deg(pose.turn_deg + float(np.degrees(turn_rad))),
        )

    def _fit(self, readings: LineIntegrals, pose: Pose, start: RayModel | None) -> RayModel:
        moved, model = _moved(readings, pose), start or self._usual
        return fit_regions(moved, model, search=start is None, steps=TRIAL_STEPS).model


def _moved(readings: LineIntegrals, pose: Pose) -> LineIntegrals:
    angle_deg, offset_mm = in_drawing_frame(pose, readings.angle_deg, readings.offset_mm)
    return replace(readings, angle_deg=angle_deg, offset_mm=offset_mm)


def _misfit(model: RayModel, readings: LineIntegrals, pose: Pose) -> float:
    return Residuals.of(model, _moved(readings, pose)).misfit
