"""How long a scan will take, from the configured speeds."""

import math

import numpy as np

from ...drivers.core import Floats
from ._configuration import Mechanics, RigConfiguration
from ._plan import ScanPlan

LAG_CHECKS = (0, 32, 128)
"""The projections of a continuous scan that are measured in both directions."""
MARGIN_STEPS = 1.5
"""A continuous pass keeps its speed this far beyond the first and the last offset."""

_BEAT_SAMPLES_PER_S = 1e6
_BEAT_SAMPLE_BYTES, _S21_BYTES = 2, 8
_ANALYSER_OVERHEAD = 1.2
_STAGE_EXCHANGE_S = 0.005
_STAGE_EXCHANGES_PER_STEP = 3
_HOST_S_PER_STEP = 0.002
_HOST_S_PER_LINE = 0.02
_SWEEP_SHARE = 0.8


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
    translation = rig.translation.mechanics
    turns = np.diff(plan.angle_deg, prepend=0.0)
    turn_s = np.array([rig.rotation.mechanics.approach_s(turn) for turn in turns])
    sweep_s, transfer_s = _sweep_and_transfer_s(rig)
    point_s = plan.sweeps * (sweep_s + transfer_s) + _STAGE_EXCHANGES_PER_STEP * _STAGE_EXCHANGE_S
    flyback_s = translation.approach_s(-(plan.offsets - 1) * plan.step_mm)
    each_s = plan.offsets * (translation.approach_s(plan.step_mm) + point_s)
    each_s += np.maximum(turn_s, flyback_s).mean()
    host_s = plan.offsets * _HOST_S_PER_STEP
    if plan.motion == "continuous" and (flying_s := _pass_s(plan, rig, turn_s)) < each_s:
        each_s, host_s = flying_s, _HOST_S_PER_LINE
        count += sum(check < count for check in LAG_CHECKS)
    references = math.ceil(count * each_s / rig.reference_interval_s)
    rig_s = count * each_s + references * _reference_s(plan, rig)
    return float(max(rig_s / rig.clock_rate, count * host_s))


def _sweep_and_transfer_s(rig: RigConfiguration) -> tuple[float, float]:
    front_end = rig.front_end
    byte_s = front_end.points / front_end.link_bytes_per_s
    if _takes_bursts(rig):
        return front_end.points / _BEAT_SAMPLES_PER_S, _BEAT_SAMPLE_BYTES * byte_s
    return _ANALYSER_OVERHEAD * front_end.points / front_end.if_bandwidth_hz, _S21_BYTES * byte_s


def _takes_bursts(rig: RigConfiguration) -> bool:
    return rig.front_end.driver.lower() == "fmcw"


def _pass_s(plan: ScanPlan, rig: RigConfiguration, turn_s: Floats) -> float:
    """With its turn, during which the stage brakes and a burst is fetched."""
    translation = rig.translation.mechanics
    sweep_s, transfer_s = _sweep_and_transfer_s(rig)
    if not _takes_bursts(rig):
        sweep_s, transfer_s = sweep_s + transfer_s + _STAGE_EXCHANGE_S, 0.0
    speed = line_speed_mm_per_s(plan, translation, translation.travel, sweep_s)
    if speed == 0:
        return math.inf
    ramp_s = speed / translation.acceleration
    cruise_s = (plan.offsets - 1 + 2 * MARGIN_STEPS) * plan.step_mm / speed
    sweeps = (cruise_s + 2 * ramp_s) * speed / plan.step_mm * sweeps_per_step(plan)
    between_s = np.maximum(turn_s, ramp_s + sweeps * transfer_s).mean()
    return float(ramp_s + cruise_s + between_s + 2 * _STAGE_EXCHANGES_PER_STEP * _STAGE_EXCHANGE_S)


def _reference_s(plan: ScanPlan, rig: RigConfiguration) -> float:
    start_mm = float(plan.offset_mm[0])
    blocked = [] if rig.background_offset_mm is None else [rig.background_offset_mm]
    legs_mm = np.diff([start_mm, *blocked, rig.air_offset_mm, start_mm])
    return sum(rig.translation.mechanics.approach_s(leg) for leg in legs_mm)
