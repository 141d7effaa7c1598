"""Projections measured on the move, to and fro, as fast as the timing allows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...drivers.core import BurstFrontEnd
from ...drivers.sweeps import Averages, Calibration
from ._axis import faults_of
from ._instruments import FRONT_END, Instruments
from ._lag import measure_lag_mm
from ._pacing import LAG_CHECKS, Pacing
from ._pass import Pass, PoorTiming, Trace
from ._plan import ScanPlan
from ._resampling import resample, uncovered
from ._stepping import measure_at, step_through

_TIMED_EXCHANGES = 9
_FAILURES_TO_SLOW_DOWN = 3
_SUCCESSES_TO_SPEED_UP = 16
_LAG_SEARCHES = (0, 1, 2, 4, 8, 16)


class ContinuousScanner:
    """Repeats a pass that was badly timed, then slows down, and at worst steps."""

    def __init__(
        self, instruments: Instruments, plan: ScanPlan, notify: Callable[[str], None]
    ) -> None:
        self._instruments, self._plan, self._notify = instruments, plan, notify
        self._round_trip_s, sweep_s = self._time_the_links()
        mechanics = instruments.translation.mechanics
        self._pacing = Pacing(plan, instruments.configuration)
        self._top_speed = self._pacing.speed_mm_per_s(instruments.translation.travel, sweep_s)
        self._stepping_speed = plan.step_mm / (
            mechanics.approach_s(plan.step_mm) + plan.sweeps * sweep_s
        )
        self._speed = self._top_speed
        self._early_share = 1.0
        self._failures = self._successes = 0
        self._lags_mm: dict[float, list[float]] = {}
        self._projections: dict[float, int] = {}
        self.repeated_passes = self.stepped_projections = 0
        if self._steps:
            notify("this scan steps: the travel or the sweep rate leaves no faster way")

    @property
    def record(self) -> dict[str, float | None]:
        lags = self._lags_mm.get(self._speed)
        return {
            "speed_mm_per_s": round(self._speed, 3),
            "lag_mm": round(float(np.median(lags)), 4) if lags else None,
            "repeated_passes": self.repeated_passes,
            "stepped_projections": self.stepped_projections,
        }

    @property
    def _steps(self) -> bool:
        return self._speed <= self._stepping_speed

    def measure(
        self, calibration: Calibration, angle_deg: float, next_angle_deg: float | None
    ) -> Averages:
        if self._successes >= _SUCCESSES_TO_SPEED_UP and self._speed < self._top_speed:
            self._speed, self._successes = 2 * self._speed, 0
        while not self._steps:
            try:
                averages = self._fly(calibration, angle_deg, next_angle_deg)
            except PoorTiming as trouble:
                self._count_failure(str(trouble))
            else:
                self._failures = 0
                self._successes += 1
                return averages
        self._successes += 1
        self.stepped_projections += 1
        return step_through(self._instruments, self._plan, angle_deg, next_angle_deg)

    def _fly(
        self, calibration: Calibration, angle_deg: float, next_angle_deg: float | None
    ) -> Averages:
        lags = self._lags_mm.setdefault(self._speed, [])
        done = self._projections.get(self._speed, 0)
        if done in LAG_CHECKS or (not lags and done in _LAG_SEARCHES):
            trace, lag_mm = self._to_and_fro(calibration, angle_deg, next_angle_deg)
            if lag_mm is None and done == 0:
                trace, lag_mm = self._to_and_fro(calibration, angle_deg, next_angle_deg)
            if lag_mm is not None:
                lags.append(lag_mm)
            elif done == _LAG_SEARCHES[-1]:
                self._notify("the lag between directions was not found, and is not removed")
        else:
            trace = self._pass(angle_deg, next_angle_deg)
        self._projections[self._speed] = done + 1
        grid_mm, pitch_mm = self._plan.offset_mm, self._pacing.pitch_mm
        shift_mm = trace.direction * float(np.median(lags)) if lags else 0.0
        averages = resample(trace.sweeps, trace.position_mm + shift_mm, grid_mm, pitch_mm)
        if (gaps := uncovered(trace.position_mm, grid_mm, pitch_mm)).any():
            self._fill(averages, gaps, angle_deg)
        return averages

    def _fill(self, averages: Averages, gaps: NDArray[np.bool_], angle_deg: float) -> None:
        """Stepping to the few offsets that a busy host missed is quicker than another pass."""
        self._instruments.rotation.go_to(angle_deg)
        patch = measure_at(self._instruments, self._plan.offset_mm[gaps], self._plan.sweeps)
        self._instruments.leave(None)
        for name, rows in vars(patch).items():
            getattr(averages, name)[gaps] = rows

    def _to_and_fro(
        self, calibration: Calibration, angle_deg: float, next_angle_deg: float | None
    ) -> tuple[Trace, float | None]:
        first, second = self._pass(angle_deg, None), self._pass(angle_deg, next_angle_deg)
        forward, backward = (first, second) if first.direction > 0 else (second, first)
        return second, measure_lag_mm(calibration, self._pacing, forward, backward)

    def _pass(self, angle_deg: float, next_angle_deg: float | None) -> Trace:
        """From whichever end is nearer."""
        axis = self._instruments.translation
        axis.finish(settle=False)
        direction = 1 if axis.here() <= self._plan.center_mm else -1
        one_pass = Pass(
            self._instruments,
            self._pacing,
            direction=direction,
            speed=self._speed,
            round_trip_s=self._round_trip_s,
            early_share=self._early_share,
        )
        try:
            return one_pass.run(angle_deg, next_angle_deg)
        finally:
            # A turntable slower than configured soon ends the overlap, but one hiccup does not.
            change = -0.25 if one_pass.started_too_early else 0.02
            self._early_share = min(max(self._early_share + change, 0.0), 1.0)

    def _count_failure(self, cause: str) -> None:
        self.repeated_passes += 1
        self._failures += 1
        if self._failures >= _FAILURES_TO_SLOW_DOWN:
            self._speed /= 2
            self._failures = self._successes = 0
            remedy = "steps" if self._steps else f"slows to {self._speed:.3g} mm/s"
            self._notify(f"{cause}, so the scan {remedy} for a while")

    def _time_the_links(self) -> tuple[float, float]:
        """The quickest reading of the position, and the time from one sweep to the next."""
        front_end, axis = self._instruments.front_end, self._instruments.translation
        round_trip_s = min(self._timed(axis.read_position))
        if isinstance(front_end, BurstFrontEnd):
            return round_trip_s, front_end.shortest_period_s
        with faults_of(FRONT_END):
            sweep_s = float(np.median(self._timed(lambda: front_end.measure(1))))
        return round_trip_s, round_trip_s + sweep_s

    def _timed(self, action: Callable[[], object]) -> list[float]:
        times_s = [self._instruments.clock.now_s()]
        for _ in range(_TIMED_EXCHANGES):
            action()
            times_s.append(self._instruments.clock.now_s())
        durations_s: list[float] = np.diff(times_s).tolist()
        return durations_s
