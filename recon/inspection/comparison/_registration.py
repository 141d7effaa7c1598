"""How the good part lay against this one, from the two scans alone."""

import numpy as np

from ..._common import Floats
from ...inverse import Equations, Pose, cauchy, robust_least_squares
from ...inverse.alignment import (
    TURNS_DEG,
    centers_of_mass_mm,
    differ_in_turn,
    fit_sinusoid,
    in_drawing_frame,
)
from ...measurement import Scan
from ._sinogram import FIELD, Sinogram

SEARCH_RAYS = 1500
FIT_RAYS = 12_000
STARTS = 3
MOST_STEPS = 8
FIELD_TOLERANCE = 0.02
DELAY_TOLERANCE_PITCHES = 0.2


class Registration:
    """A pose here takes a ray of the scan to the same ray of the good part's scan."""

    def __init__(self, sinogram: Sinogram, good: Sinogram) -> None:
        self._good, self._pitch_mm = good, sinogram.pitch_mm
        allowed = [DELAY_TOLERANCE_PITCHES * sinogram.pitch_mm, FIELD_TOLERANCE]
        self._tolerance = np.hypot(allowed, 2 * np.hypot(sinogram.noise, good.noise))
        angle_deg, offset_mm, values = sinogram.rays()
        chosen = np.random.default_rng(0).permutation(len(values))[:FIT_RAYS]
        self._rays = angle_deg[chosen], offset_mm[chosen], values[chosen]

    def searched(self, scan: Scan, good_scan: Scan) -> Pose:
        """Over all turns; for each, the centres of mass give the shift and the axis."""
        centers_mm, good_centers_mm = centers_of_mass_mm(scan), centers_of_mass_mm(good_scan)
        seen = np.isfinite(good_centers_mm)
        if not seen.any():
            return Pose()
        poses = []
        for turn_deg in sorted(TURNS_DEG.tolist(), key=abs):
            expected_mm = np.interp(
                scan.angle_deg - turn_deg, good_scan.angle_deg[seen], good_centers_mm[seen],
                period=360,
            )  # fmt: skip
            poses.append(
                _pose(np.append(fit_sinusoid(scan.angle_deg, centers_mm - expected_mm), turn_deg))
            )
        starts: list[Pose] = []
        for pose in sorted(poses, key=lambda pose: self._cost(pose, SEARCH_RAYS)):
            if all(differ_in_turn(pose, start) for start in starts):
                starts.append(pose)
        refined = [self.refined(start) for start in starts[:STARTS]]
        return min(refined, key=lambda pose: self._cost(pose, FIT_RAYS))

    def refined(self, start: Pose) -> Pose:
        values = np.array(
            [start.axis_offset_mm, start.shift_x_mm, start.shift_y_mm, start.turn_deg]
        )
        # Wide nudges see past the noise and the kinks of the interpolation.
        nudges = 0.1 * np.diag([self._pitch_mm] * 3 + [1.0])

        def departures(values: Floats) -> Floats:
            return self._departures(_pose(values), FIT_RAYS).ravel()

        for _ in range(MOST_STEPS):
            slopes = np.array([departures(values - d) - departures(values + d) for d in nudges]) / 2
            residual = departures(values)
            known = np.isfinite(residual + slopes.sum(0))
            equations = Equations(slopes[:, known], residual[known])
            step = robust_least_squares(equations, losses=[cauchy] * 4, prior_sigma=10.0).x
            values = values + step @ nudges
            if np.abs(step).max() < 0.02:
                break
        return _pose(values)

    def _departures(self, pose: Pose, count: int) -> Floats:
        angle_deg, offset_mm, values = (column[:count] for column in self._rays)
        departures = values - self._good.at(*in_drawing_frame(pose, angle_deg, offset_mm))
        # The delay of a dim ray is uncertain.
        departures[:, 0] *= np.nan_to_num(values[:, FIELD], nan=1.0)
        scaled: Floats = departures / self._tolerance
        return scaled

    def _cost(self, pose: Pose, count: int) -> float:
        squared = self._departures(pose, count) ** 2
        squared = squared[np.isfinite(squared)]
        # The few rays that two partial scans share at some turn must not win by chance.
        return float((np.sum(squared / (1 + squared)) + 0.01 * count) / (len(squared) + 1))


def _pose(values: Floats) -> Pose:
    axis_mm, x_mm, y_mm, turn_deg = values.tolist()
    return Pose(axis_offset_mm=axis_mm, shift_x_mm=x_mm, shift_y_mm=y_mm, turn_deg=turn_deg)
