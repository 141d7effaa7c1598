"""How long a scan will take, from the configured speeds."""

import math

import numpy as np

from ._configuration import Mechanics, RigConfiguration
from ._plan import ScanPlan

MARGIN_STEPS = 1.5
"""A continuous pass keeps its speed this far beyond the first and the last offset."""

_BYTES_PER_SAMPLE = {"fmcw": 2}
_BYTES_PER_COMPLEX_SAMPLE = 8
_EXCHANGE_S = 0.004
_EXCHANGES_PER_STEP = 4
_HOST_S_PER_STEP = 0.001
_HOST_S_PER_LINE = 0.01
_SWEEP_SHARE = 0.8
_EXTRA_LINES = 3


def sweeps_per_step(plan: ScanPlan) -> int:
    """On the move, fewer than two could not be resampled."""
    return max(plan.sweeps, 2)


def line_speed_mm_per_s(
    plan: ScanPlan, mechanics: Mechanics, travel_mm: tuple[float, float], sweep_s: float
) -> float:
    """The fastest pass that has time for its sweeps, and room to reach its speed."""
    room_mm = min(plan.offset_mm[0] - travel_mm[0], travel_mm[1] - plan.offset_mm[-1])
    run_up_mm = max(room_mm - MARGIN_STEPS * plan.step_mm, 0.0)
    return min(
        mechanics.speed,
        _SWEEP_SHARE * plan.step_mm / (sweeps_per_step(plan) * sweep_s),
        math.sqrt(2 * mechanics.acceleration * run_up_mm),
    )


def estimate_duration_s(
    plan: ScanPlan, rig: RigConfiguration, remaining: int | None = None
) -> float:
    """Host seconds for the whole scan, or for its last `remaining` projections, without homing."""
    count = plan.angles if remaining is None else remaining
    front_end, translation = rig.front_end, rig.translation.mechanics
    sample_bytes = _BYTES_PER_SAMPLE.get(front_end.driver, _BYTES_PER_COMPLEX_SAMPLE)
    sweeps_s = plan.sweeps * front_end.sweep_s
    transfer_s = plan.sweeps * front_end.points * sample_bytes / front_end.link_bytes_per_s
    turns = np.diff(plan.angle_deg, prepend=0.0)
    turn_s = np.array([rig.rotation.mechanics.approach_s(turn) for turn in turns])
    width_mm = (plan.offsets - 1) * plan.step_mm
    speed = line_speed_mm_per_s(plan, translation, translation.travel, front_end.sweep_s)
    if plan.motion == "continuous" and speed > 0:
        pass_s = (
            width_mm + 2 * MARGIN_STEPS * plan.step_mm
        ) / speed + 2 * speed / translation.acceleration
        each_s = pass_s + np.maximum(turn_s, plan.offsets * transfer_s).mean()
        host_s = _HOST_S_PER_LINE
        count += _EXTRA_LINES if count == plan.angles else 0
    else:
        point_s = sweeps_s + transfer_s + _EXCHANGES_PER_STEP * _EXCHANGE_S
        each_s = plan.offsets * (translation.approach_s(plan.step_mm) + point_s)
        each_s += np.maximum(turn_s, translation.approach_s(-width_mm)).mean()
        host_s = plan.offsets * _HOST_S_PER_STEP
    references = math.ceil(count * each_s / rig.reference_interval_s)
    rig_s = count * each_s + references * _reference_s(plan, rig)
    return float(max(rig_s / rig.clock_rate, count * host_s))


def _reference_s(plan: ScanPlan, rig: RigConfiguration) -> float:
    start_mm = float(plan.offset_mm[0])
    blocked = [] if rig.background_offset_mm is None else [rig.background_offset_mm]
    legs_mm = np.diff([start_mm, *blocked, rig.air_offset_mm, start_mm])
    return sum(rig.translation.mechanics.approach_s(leg) for leg in legs_mm)
