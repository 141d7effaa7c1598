"""The lag between the two directions of a continuous scan: delays and backlash together."""

import numpy as np

from ...drivers.core import Floats, Samples
from ...drivers.sweeps import Calibration, Flag
from ._pacing import Pacing
from ._pass import Trace
from ._resampling import interpolate, resample, uncovered

_REACH_MM = 3.0
_CANDIDATES = 25
_CLEAR_MINIMUM = 0.25
_FREQUENCIES = 8


def measure_lag_mm(
    calibration: Calibration, pacing: Pacing, forward: Trace, backward: Trace
) -> float | None:
    """From two passes at one angle, leaving out the stretches where either was disturbed."""
    pitch_mm, front_end = pacing.pitch_mm, pacing.rig.front_end
    grid_mm = np.arange(pacing.plan.offset_mm[0], pacing.plan.offset_mm[-1], pitch_mm)
    spoilt = np.zeros(grid_mm.size, bool)
    spoilt[[0, -1]] = True
    for trace in (forward, backward):
        averages = resample(trace.sweeps, trace.position_mm, grid_mm, pitch_mm)
        spoilt |= ~np.isin(calibration.read(averages, np.empty(0)).flags, (0, Flag.LOST))
        spoilt |= uncovered(trace.position_mm, grid_mm, pitch_mm)
    clear = np.abs(grid_mm[:, None] - grid_mm[spoilt]).min(axis=1) >= _REACH_MM
    if not clear.any():
        return None
    frequency_ghz = np.linspace(front_end.start_ghz, front_end.stop_ghz, _FREQUENCIES + 2)[1:-1]
    there, back = (
        (trace.position_mm, calibration.s21(trace.sweeps.samples, frequency_ghz))
        for trace in (forward, backward)
    )
    return find_lag_mm(there, back, grid_mm[clear], pitch_mm)


def find_lag_mm(
    forward: tuple[Floats, Samples],
    backward: tuple[Floats, Samples],
    grid_mm: Floats,
    pitch_mm: float,
) -> float | None:
    """How far the part is ahead of its assigned position, from two passes at one angle.

    Each pass is (positions, S21). None if no lag within reach clearly makes them agree.
    """

    def mismatch(lag_mm: float) -> float:
        there = interpolate(forward[1], forward[0] + lag_mm, grid_mm, pitch_mm)
        back = interpolate(backward[1], backward[0] - lag_mm, grid_mm, pitch_mm)
        return float(np.nansum(np.abs(there - back) ** 2))

    lags = np.linspace(-_REACH_MM, _REACH_MM, _CANDIDATES)
    costs = np.array([mismatch(lag) for lag in lags])
    best = int(np.argmin(costs))
    if best in (0, lags.size - 1) or not costs[best] < _CLEAR_MINIMUM * costs.max():
        return None
    fine = np.linspace(lags[best - 1], lags[best + 1], 7)
    curvature, slope, _ = np.polyfit(fine, [mismatch(lag) for lag in fine], 2)
    return float(np.clip(-slope / (2 * curvature), fine[0], fine[-1]))
