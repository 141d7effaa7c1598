"""How long a scan will take, from the configured speeds."""

import math

import numpy as np

from ...drivers.core import Floats
from ._configuration import RigConfiguration
from ._pacing import LAG_CHECKS, Pacing
from ._plan import ScanPlan
from ._repeat import USUAL_REPEATS

_BEAT_SAMPLES_PER_S = 1e6
_BEAT_SAMPLE_BYTES, _S21_BYTES = 2, 8
_ANALYSER_OVERHEAD = 1.2
_STAGE_EXCHANGE_S = 0.005
_ARRIVAL_S = 0.04
"""A controller's own settling, and the exchanges that start a move and confirm its end."""
_HOST_S_PER_STEP = 0.002
_HOST_S_PER_LINE = 0.02


def estimate_duration_s(
    plan: ScanPlan, rig: RigConfiguration, remaining: int | None = None
) -> float:
    """Host seconds for the whole scan, or for its last `remaining` projections, without homing."""
    count = plan.angles if remaining is None else remaining
    count += min(USUAL_REPEATS, plan.angles) if count else 0
    translation = rig.translation.mechanics
    turns = np.diff(plan.angle_deg, prepend=0.0)
    turn_s = np.array([rig.rotation.mechanics.approach_s(turn) for turn in turns])
    sweep_s, transfer_s = _sweep_and_transfer_s(rig)
    point_s = plan.sweeps * (sweep_s + transfer_s) + _ARRIVAL_S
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
        sweep_s = front_end.points / _BEAT_SAMPLES_PER_S
        return front_end.period_s(sweep_s), _BEAT_SAMPLE_BYTES * byte_s
    return _ANALYSER_OVERHEAD * front_end.points / front_end.if_bandwidth_hz, _S21_BYTES * byte_s


def _takes_bursts(rig: RigConfiguration) -> bool:
    return rig.front_end.driver.lower() == "fmcw"


def _pass_s(plan: ScanPlan, rig: RigConfiguration, turn_s: Floats) -> float:
    """With its turn, during which the stage reverses and a burst is fetched."""
    translation = rig.translation.mechanics
    sweep_s, transfer_s = _sweep_and_transfer_s(rig)
    if not _takes_bursts(rig):
        sweep_s, transfer_s = sweep_s + transfer_s + _STAGE_EXCHANGE_S, 0.0
    pacing = Pacing(plan, rig)
    speed = pacing.speed_mm_per_s(translation.travel, sweep_s)
    if speed == 0:
        return math.inf
    ramp_s = speed / translation.acceleration
    cruise_s = pacing.cruise_mm / speed
    sweeps = (cruise_s + ramp_s / 2) * speed / pacing.spacing_mm
    between_s = np.maximum(turn_s - ramp_s / 2, max(ramp_s, sweeps * transfer_s)).mean()
    return float(ramp_s + cruise_s + between_s + 2 * _ARRIVAL_S)


def _reference_s(plan: ScanPlan, rig: RigConfiguration) -> float:
    start_mm = float(plan.offset_mm[0])
    blocked = [] if rig.background_offset_mm is None else [rig.background_offset_mm]
    legs_mm = np.diff([start_mm, *blocked, rig.air_offset_mm, start_mm])
    return sum(rig.translation.mechanics.approach_s(leg) for leg in legs_mm)
