"""The tomograph as a whole: home, calibrate and scan, and come to rest however that ends."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self, TypeVar

from ...drivers.core import Clock, ExchangeLog, RigFault
from ._configuration import RigConfiguration
from ._homing import Homing, homing_objection
from ._instruments import FRONT_END, Instruments
from ._plan import ScanPlan, check_plan
from ._reference import Referencing
from ._repeat import MeasuredRows, RepeatCheck, rows_to_repeat
from ._run import Projection, Run

EXCHANGE_FOLDER = "exchanges"

_LINK_LOSSES_IN_A_ROW = 3
_RECONNECT_PAUSE_HOST_S = (0.1, 1.0)

Result = TypeVar("Result")


class Rig:
    """For one thread, except `state`, `warnings` and `calibration`. Nothing is opened early.

    `checkpoint` is called many times a second in every wait, and interrupts the work by raising.
    `notify` is told of trouble that was overcome. What is not overcome raises `RigFault`.
    `data_folder` gets the record of exchanges, and remembers which axes are in doubt.
    """

    def __init__(
        self,
        configuration: RigConfiguration,
        *,
        checkpoint: Callable[[], None] | None = None,
        notify: Callable[[str], None] | None = None,
        data_folder: Path | None = None,
    ) -> None:
        self.configuration = configuration
        self._clock = Clock(configuration.clock_rate, checkpoint)
        self._notify = notify or (lambda _: None)
        self._run: Run | None = None
        self._resumed_at = 0
        self._built = False
        self._data_folder = data_folder
        self._exchange_log: ExchangeLog | None = None
        if data_folder is not None and configuration.exchange_log_mb:
            max_bytes = int(configuration.exchange_log_mb * 1e6)
            self._exchange_log = ExchangeLog(data_folder / EXCHANGE_FOLDER, max_bytes)

    @cached_property
    def _instruments(self) -> Instruments:
        """Built late, so that an unknown driver is a fault like any other."""
        instruments = Instruments(self.configuration, self._clock, self._notify, self._exchange_log)
        self._homing = Homing(instruments, self._data_folder)
        self._referencing = Referencing(instruments)
        self._built = True
        return instruments

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def connect(self) -> None:
        """Open and identify whatever is not connected, and stop an axis that is found moving."""
        self._instruments.connect()
        self._homing.save_doubts()

    def home(self) -> None:
        """All axes, whether they need it or not."""
        with self._moving():
            self._referencing.expire()
            self._referencing.forget()
            self._homing.check_allowed(self._instruments.axes.values())
            self._homing.distrust_all()
            self._recovering(self._homing.home_where_needed)

    def calibrate(self) -> None:
        with self._moving():
            self._referencing.expire()
            self._prepare()

    def go_to_loading_position(self) -> None:
        """Returns with every axis at rest there. Homes first where that is needed."""
        with self._moving():
            self._recovering(self._homing.home_where_needed)
            self._recovering(self._move_to_loading_position)

    def scan(
        self, plan: ScanPlan, indices: Iterable[int] | None = None
    ) -> Generator[Projection, None, None]:
        """Measure the plan's angles, or those at `indices`. Closing the generator stops the axes.

        While the caller holds a projection, the stages are on their way to the next.
        """
        check_plan(plan, self.configuration)
        order = list(range(plan.angles) if indices is None else indices)
        if not order:
            return
        with self._moving():
            run = Run(self._instruments, self._referencing, plan, self._notify)
            run.check_travel()
            self._resumed_at = order[0]
            self._prepare(run)
            for index, following in zip(order, [*order[1:], None], strict=True):
                yield self._recovering(partial(run.measure, index, following))

    def repeat(self, plan: ScanPlan, earlier: MeasuredRows) -> RepeatCheck:
        """Measure early projections of a scan again, to see whether anything has shifted since."""
        with self._moving():
            run, homed_anew = self._run, self._recovering(self._homing.home_where_needed)
            if run is None or run.plan != plan or homed_anew or not self._referencing.calibration:
                run = Run(self._instruments, self._referencing, plan, self._notify)
                self._resumed_at = earlier.angle_deg.size
                self._prepare(run)
            checks = [
                self._recovering(partial(run.repeat, earlier, row))
                for row in rows_to_repeat(earlier.angle_deg, self._resumed_at)
            ]
            worst = max(checks, key=lambda check: (check.moved, check.mismatch))
            if worst.moved:
                self._homing.distrust_all()
            return worst

    def stop(self) -> list[str]:
        """Stop every axis. Returns those that did not confirm it."""
        failures = self._instruments.stop() if self._built else {}
        for role, error in failures.items():
            self._instruments.disconnect(role)
            self._notify(f"no stop was confirmed, so a move may run on to its target: {error}")
        return list(failures)

    def close(self) -> None:
        self.stop()
        for role in self._instruments.devices if self._built else ():
            self._instruments.disconnect(role)
        if self._exchange_log is not None:
            self._exchange_log.close()

    def warnings(self) -> tuple[str, ...]:
        """What should be mended in the configuration, as far as the controllers have been asked."""
        axes = self._instruments.axes if self._built else {}
        objections = (homing_objection(axes[role], self.configuration.axes[role]) for role in axes)
        return tuple(
            f"The {each.device}'s {each.cause}. {each.remedy}" for each in objections if each
        )

    def state(self) -> dict[str, Any]:
        devices = self._instruments.describe() if self._built else {}
        return {
            "connected": self._built and all(device["connected"] for device in devices.values()),
            "homed": self._built and all(device.get("homed", True) for device in devices.values()),
            "calibrated": self.calibration() is not None,
            "devices": devices,
        }

    def calibration(self) -> dict[str, Any] | None:
        record, run = self._referencing.record if self._built else None, self._run
        return record and record | (run.record if run else {})

    @contextmanager
    def _moving(self) -> Iterator[None]:
        try:
            self.connect()
            yield
        except RigFault as fault:
            if self._built:
                self._referencing.expire()
            if self._exchange_log is not None:
                self._exchange_log.note_fault(str(fault))
            raise
        finally:
            self.stop()
            if self._built:
                self._homing.save_doubts()

    def _prepare(self, run: Run | None = None) -> None:
        self._run = run
        self._referencing.forget()
        self._recovering(self._homing.home_where_needed)
        if run is not None:
            self._recovering(run.set_up_trigger)
            self._recovering(run.go_to_height)
        self._recovering(self._referencing.refresh)

    def _move_to_loading_position(self) -> None:
        axes = self._instruments.axes
        targets = {
            role: axes[role].nearest_to_zero if value is None else axes[role].reachable(value)
            for role, value in self.configuration.loading_position.items()
        }
        for role, target in targets.items():
            axes[role].go_to(target)

    def _recovering(self, action: Callable[[], Result]) -> Result:
        """A lost link is safe to retry: every target is absolute, and the work starts afresh."""
        losses = 0
        while True:
            try:
                return action()
            except RigFault as fault:
                if fault.kind != "link":
                    raise
                self.stop()
                self._instruments.disconnect(fault.device)
                losses += 1
                if losses >= _LINK_LOSSES_IN_A_ROW:
                    raise
                self._notify(f"{fault}; reconnecting")
                self._reconnect(fault)
                if fault.device == FRONT_END:
                    self._referencing.expire()
                self._notify(f"{fault.device}: connected again")

    def _reconnect(self, loss: RigFault) -> None:
        deadline = time.monotonic() + self.configuration.reconnect_s
        pause_s, longest_pause_s = _RECONNECT_PAUSE_HOST_S
        while True:
            try:
                return self.connect()
            except RigFault as fault:
                # A port that has just appeared is often held by ModemManager for a while.
                if fault.kind not in ("link", "busy"):
                    raise
                if time.monotonic() > deadline:
                    if fault.cause != loss.cause:
                        fault.cause = f"{loss.cause}, and then: {fault.cause}"
                    raise
            self._clock.sleep(pause_s * self._clock.rate)
            pause_s = min(2 * pause_s, longest_pause_s)
