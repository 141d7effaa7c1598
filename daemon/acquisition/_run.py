"""One scan's projections: measured, processed, and checked against the air at their ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...drivers.core import RigFault
from ...drivers.sweeps import Calibration, Flag, ProcessedSweeps
from ._axis import faults_of
from ._continuous import ContinuousScanner
from ._instruments import Instruments
from ._plan import ScanPlan
from ._reference import PLAUSIBLE_AIR_TAU, Referencing
from ._repeat import MeasuredRows, Profile, RepeatCheck, compare
from ._stepping import step_through

_BRIGHT_TAU = 0.25


@dataclass(frozen=True, kw_only=True, eq=False)
class Projection(ProcessedSweeps):
    """The readings at each offset of one angle. `index` points into `ScanPlan.angle_deg`."""

    index: int
    angle_deg: float


class Run:
    def __init__(
        self,
        instruments: Instruments,
        referencing: Referencing,
        plan: ScanPlan,
        notify: Callable[[str], None],
    ) -> None:
        self._instruments, self._referencing = instruments, referencing
        self.plan, self._notify = plan, notify
        self._angles_deg: list[float] = plan.angle_deg.tolist()
        self._frequency_ghz = plan.frequency_ghz(instruments.configuration)
        self._continuous: ContinuousScanner | None = None
        self._lasting: set[str] = set()

    @property
    def record(self) -> dict[str, Any]:
        return {} if self._continuous is None else dict(self._continuous.record)

    def check_travel(self) -> None:
        """Against the controllers' own limits, which may be narrower than the configured ones."""
        axes, plan = self._instruments.axes, self.plan
        configuration = self._instruments.configuration
        offsets_mm = (*plan.offset_mm, configuration.air_offset_mm)
        for role, targets in (
            ("translation", (*offsets_mm, configuration.background_offset_mm)),
            ("rotation", self._angles_deg),
            ("height", (plan.height_mm,)),
        ):
            for target in targets:
                if target is not None:
                    axes[role].reachable(target)

    def set_up_trigger(self) -> None:
        """A refusal is no fault yet: the lab may have set the output up in its own way."""
        configuration = self._instruments.configuration
        wired = self.plan.motion == "continuous" and configuration.front_end.trigger == "stage"
        if not (wired and (line := configuration.translation.trigger_output)):
            return
        try:
            with faults_of("translation"):
                self._instruments.translation.stage.enable_motion_output(line)
        except RigFault as fault:
            if fault.kind not in ("refused", "hardware"):
                raise
            self._notify(f"the trigger output was not set up: {fault}")

    def go_to_height(self) -> None:
        """Without a height in the plan, always the same one: a resumed scan must meet its slice."""
        if (axis := self._instruments.axes.get("height")) is not None:
            height_mm = self.plan.height_mm
            axis.go_to(axis.nearest_to_zero if height_mm is None else height_mm)

    def measure(self, index: int, following: int | None) -> Projection:
        angle_deg = self._angles_deg[index]
        next_angle_deg = None if following is None else self._angles_deg[following]
        readings = self._measure(angle_deg, next_angle_deg)
        return Projection(index=index, angle_deg=angle_deg, **vars(readings))

    def repeat(self, earlier: MeasuredRows, row: int) -> RepeatCheck:
        """A difference must show twice, since a hand in the beam would make one too."""
        angle_deg, before = float(earlier.angle_deg[row]), Profile.of(earlier, row)
        for _ in range(2):
            after = Profile.of(self._measure(angle_deg, None))
            check = compare(before, after, angle_deg, self.plan, self._instruments.configuration)
            if not check.moved:
                break
        return check

    def _measure(self, angle_deg: float, next_angle_deg: float | None) -> ProcessedSweeps:
        calibration = self._referencing.calibration
        if calibration is None or self._referencing.due:
            calibration = self._referencing.refresh()
        readings = self._read(calibration, angle_deg, next_angle_deg)
        if _oddities(readings):
            readings = self._look_into(readings, angle_deg, next_angle_deg)
        return readings

    def _look_into(
        self, readings: ProcessedSweeps, angle_deg: float, next_angle_deg: float | None
    ) -> ProcessedSweeps:
        """Either it is the part's doing, or something happened to the beam.

        A fresh reference raises a fault if that lasts, and a second look shows if it has passed.
        """
        known = _oddities(readings) <= self._lasting and not readings.flags.all()
        if known and not readings.flags[[0, -1]].any():
            return readings
        calibration = self._referencing.refresh()
        if known:
            return readings
        first, readings = readings, self._read(calibration, angle_deg, next_angle_deg)
        if _oddities(readings):
            self._referencing.refresh()
        if _oddities(first) - _oddities(readings):
            self._notify(f"the beam was disturbed at {angle_deg:g} deg, which was measured again")
        for oddity in sorted(_oddities(first) & _oddities(readings) - self._lasting):
            self._lasting.add(oddity)
            self._notify(oddity)
        return readings

    def _read(
        self, calibration: Calibration, angle_deg: float, next_angle_deg: float | None
    ) -> ProcessedSweeps:
        self.go_to_height()
        if self.plan.motion == "stepping":
            averages = step_through(self._instruments, self.plan, angle_deg, next_angle_deg)
        else:
            if self._continuous is None:
                self._continuous = ContinuousScanner(self._instruments, self.plan, self._notify)
            averages = self._continuous.measure(calibration, angle_deg, next_angle_deg)
        return calibration.read(averages, self._frequency_ghz)


def _oddities(readings: ProcessedSweeps) -> set[str]:
    """What a sound projection does not show."""
    ends = readings.tau[[0, -1]]
    in_air = (ends > PLAUSIBLE_AIR_TAU[0]) & (ends < PLAUSIBLE_AIR_TAU[1])
    lost, bright = readings.flags == Flag.LOST, readings.tau > _BRIGHT_TAU
    signs = {
        "the part reaches the ends of the scan; a wider scan would be better": not in_air.all(),
        "some readings saturate the receiver, and are left out": any(
            readings.flags == Flag.SATURATED
        ),
        "at some offsets the sweeps disagree, and are left out": any(
            readings.flags == Flag.UNSTEADY
        ),
        "the signal breaks off from one offset to the next; a finer step would be better": any(
            lost[1:] & bright[:-1] | lost[:-1] & bright[1:]
        ),
    }
    return {sign for sign, shown in signs.items() if shown}
