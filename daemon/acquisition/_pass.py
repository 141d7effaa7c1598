"""One pass of the translation at constant speed, and where each of its sweeps was taken."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...drivers.core import Bracket, BurstFrontEnd, Floats, Sweeps
from ._axis import faults_of
from ._instruments import FRONT_END, Instruments
from ._pacing import Pacing
from ._resampling import uncovered

_TOLERANCE_PITCHES = 0.1
"""A pass whose positions are in more doubt than this share of a pitch is repeated."""

_READINGS_PER_PASS = 60
_MOST_GAPS = 0.25
_BURST_MARGIN_S = 0.02
_TURN_MARGIN_S = 0.06
_HOST_MARGIN_S = 0.01


class PoorTiming(Exception):
    """The sweeps of a pass cannot be placed well enough. Nothing is wrong with the hardware."""


@dataclass(frozen=True, eq=False)
class Trace:
    direction: int
    position_mm: Floats
    sweeps: Sweeps


class Pass:
    """At full speed, position = `start` + direction x speed x (time - an unknown origin).

    Each position read back bounds that origin from both sides.
    """

    def __init__(
        self,
        instruments: Instruments,
        pacing: Pacing,
        *,
        direction: int,
        speed: float,
        round_trip_s: float,
        early_share: float,
    ) -> None:
        self._instruments, self._pacing = instruments, pacing
        self._axis, self._clock = instruments.translation, instruments.clock
        self._direction, self._speed, self._round_trip_s = direction, speed, round_trip_s
        self._run_up_mm = speed**2 / (2 * self._axis.mechanics.acceleration)
        reach_mm = self._pacing.cruise_mm / 2 + self._run_up_mm
        self._start_mm = pacing.plan.center_mm - direction * reach_mm
        self._end_mm = pacing.plan.center_mm + direction * reach_mm
        self._duration_s = self._axis.mechanics.move_s(2 * reach_mm, speed)
        self._origin = Bracket()
        ramp_s = speed / self._axis.mechanics.acceleration
        self._early_s = early_share * (ramp_s - _TURN_MARGIN_S - _HOST_MARGIN_S * self._clock.rate)
        self._turned_by_mm = -math.inf

    def run(self, angle_deg: float, next_angle_deg: float | None) -> Trace:
        """The run-up overlaps the end of this turn, and braking the start of the next."""
        self._take_position(angle_deg)
        front_end = self._instruments.front_end
        with faults_of(FRONT_END):
            if isinstance(front_end, BurstFrontEnd):
                sweeps, position_mm = self._with_burst(front_end, next_angle_deg)
            else:
                sweeps, position_mm = self._sweep_by_sweep(next_angle_deg)
        kept = self._direction * (position_mm - self._start_mm) >= self._turned_by_mm
        gaps = uncovered(position_mm[kept], self._pacing.plan.offset_mm, self._pacing.pitch_mm)
        if gaps.mean() > _MOST_GAPS:
            raise PoorTiming("the sweeps left gaps")
        return Trace(self._direction, position_mm[kept], sweeps.only(kept))

    @property
    def started_too_early(self) -> bool:
        return self._turned_by_mm > self._run_up_mm

    def _take_position(self, angle_deg: float) -> None:
        axis = self._axis
        self._instruments.rotation.start_towards(angle_deg)
        axis.finish(settle=False)
        if abs(axis.here() - self._start_mm) > axis.mechanics.tolerance:
            axis.start_directly(self._start_mm, axis.mechanics.speed)
            axis.finish(settle=False)
        axis.prepare_speed(self._speed)
        if self._early_s > 0:
            self._instruments.rotation.nearly_finish(self._early_s)
        else:
            self._instruments.rotation.finish()

    def _with_burst(
        self, front_end: BurstFrontEnd, next_angle_deg: float | None
    ) -> tuple[Sweeps, Floats]:
        wired = front_end.settings.trigger == "stage"
        period_s = self._pacing.spacing_mm / self._speed
        # Sweeps taken on the ramps would only take time to fetch.
        skipped_s = 0.0 if wired else max(self._early_s, 0.0)
        burst_s = (2 * self._run_up_mm + self._pacing.cruise_mm) / self._speed + _BURST_MARGIN_S
        burst_s += 0.0 if wired else _HOST_MARGIN_S * self._clock.rate
        count = math.ceil((burst_s - skipped_s) / period_s)
        if skipped_s:
            started_s = self._take_off()
            self._clock.sleep_until(started_s + skipped_s)
            front_end.start_burst(count, period_s)
        else:
            front_end.start_burst(count, period_s)
            started_s = self._take_off()
        self._fly(started_s, self._pause)
        self._instruments.leave(next_angle_deg)
        burst = front_end.read_burst()
        self._land()
        if not wired:
            self._check_doubt(burst.doubt_s + self._origin.doubt_s(self._round_trip_s))
            return burst.sweeps, self._position_mm(burst.time_s - self._origin.offset_s)
        # The wire gives the origin exactly. The readings only confirm that the speed was kept.
        ramp_s = self._run_up_mm / self._speed
        self._check_doubt(max(-self._origin.width_s, self._origin.low_s - started_s - 3 * ramp_s))
        return burst.sweeps, self._position_mm(burst.time_s - ramp_s)

    def _sweep_by_sweep(self, next_angle_deg: float | None) -> tuple[Sweeps, Floats]:
        taken: list[Sweeps] = []
        times_s: list[tuple[float, float]] = []

        def sweep(_left_s: float) -> None:
            before_s = self._clock.now_s()
            taken.append(self._instruments.front_end.measure(1))
            times_s.append((before_s, self._clock.now_s()))

        self._fly(self._take_off(), sweep)
        self._instruments.leave(next_angle_deg)
        self._land()
        self._check_doubt(self._origin.doubt_s(self._round_trip_s))
        before_s, after_s = np.transpose(times_s)
        delay_mm = (after_s - before_s - np.min(after_s - before_s)) * self._speed
        prompt = delay_mm / 2 <= _TOLERANCE_PITCHES * self._pacing.pitch_mm
        sweeps = Sweeps(
            np.concatenate([one.samples for one in taken]),
            np.concatenate([one.saturated for one in taken]),
        ).only(prompt)
        return sweeps, self._position_mm((before_s + after_s)[prompt] / 2 - self._origin.offset_s)

    def _pause(self, left_s: float) -> None:
        self._clock.sleep(min(left_s, self._duration_s / _READINGS_PER_PASS))

    def _covered_mm(self) -> float:
        return self._direction * (self._axis.read_position() - self._start_mm)

    def _take_off(self) -> float:
        """Returns the time by which the move has surely begun."""
        self._axis.start_directly(self._end_mm, self._speed)
        return self._clock.now_s()

    def _fly(self, started_s: float, between_readings: Callable[[float], None]) -> None:
        """Until the last offset is well behind."""
        covered_mm, last_mm = 0.0, self._run_up_mm + self._pacing.cruise_mm
        if self._early_s > 0:
            self._instruments.rotation.finish()
            covered_mm = self._turned_by_mm = self._covered_mm()
        while True:
            between_readings((last_mm - covered_mm) / self._speed - self._round_trip_s / 2)
            sent_s = self._clock.now_s()
            covered_mm = self._covered_mm()
            if covered_mm >= last_mm - self._axis.mechanics.tolerance:
                return
            if covered_mm > self._run_up_mm + self._pacing.pitch_mm:
                self._origin.narrow(sent_s, covered_mm / self._speed, self._clock.now_s())
            if sent_s > started_s + 1.2 * self._duration_s:
                self._land()
                raise PoorTiming("the stage fell behind")

    def _land(self) -> None:
        """A stall or a limit switch shows only here, and must void the pass."""
        self._axis.finish(settle=False)

    def _check_doubt(self, doubt_s: float) -> None:
        if doubt_s * self._speed > _TOLERANCE_PITCHES * self._pacing.pitch_mm:
            raise PoorTiming("the host or the stage did not keep time")

    def _position_mm(self, time_s: Floats) -> Floats:
        return self._start_mm + self._direction * self._speed * time_s
