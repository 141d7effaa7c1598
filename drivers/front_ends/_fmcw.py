"""An FMCW unit that delivers raw beat samples in the SCPI framing of the 2piSENSE X1000."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ..core import (
    BadReply,
    Bracket,
    Burst,
    BurstFrontEnd,
    FrontEndSettings,
    Link,
    RigFault,
    Sweeps,
)
from ._acquisition_block import Acquisition, parse_acquisition
from ._scpi import ScpiChannel

_CLOCK_DRIFT = 100e-6
_CLOCK_SOUNDINGS = 8
_MOST_STALE_BLOCKS = 64
_POLL_S = 0.005


@dataclass(frozen=True)
class _Order:
    count: int
    period_s: float
    wired: bool
    sent_s: float
    confirmed_s: float


class FmcwFrontEnd(BurstFrontEnd):
    delivers_beat = True

    def __init__(self, link: Link, settings: FrontEndSettings) -> None:
        super().__init__(link, settings)
        self._channel: ScpiChannel = ScpiChannel(link, resynchronise=self._resynchronise)
        self._channel.error_query = "SYST:ERR:NEXT?"  # the only form that the vendor's client uses
        self._sweep_s = self.shortest_period_s = 0.0
        self._in_force: dict[str, str] = {}
        self._order: _Order | None = None
        self._unit_clock = _UnitClock()

    def connect(self) -> str:
        self._channel.in_step = False
        identity = self._channel.exchange(self._channel.identity)
        self._unit_clock = _UnitClock()
        for _ in range(_CLOCK_SOUNDINGS):
            self._start(1, self.shortest_period_s, wired=False)
            self.read_burst()
        # `measure` does not wait for a refusal, so the period is tried here.
        self._start(2, self.shortest_period_s, wired=False)
        self.read_burst()
        return identity

    def measure(self, count: int) -> Sweeps:
        def attempt() -> Sweeps:
            period_s = self.shortest_period_s
            self._prepare(count, period_s, wired=False)
            self._channel.send("INIT:IMM")
            block = self._channel.block("*WAI;CALC:DATA?", busy_s=2 * count * period_s)
            return self._parse(block, count).sweeps

        self._drop_unread_burst()
        return self._channel.exchange(attempt)

    def start_burst(self, count: int, period_s: float) -> None:
        self._start(count, period_s, wired=self.settings.trigger == "stage")

    def read_burst(self) -> Burst:
        order, clock = self._order, self.link.clock
        if order is None:
            raise RuntimeError("no burst was started")
        clock.sleep_until(order.sent_s + order.count * order.period_s)
        # The unit hands a burst over only once, so a second attempt would find nothing.
        taken = self._channel.exchange(lambda: self._fetch(order), attempts=1)
        self._order = None
        period_s = taken.period_s or order.period_s
        time_s = taken.delay_s + self._sweep_s / 2 + period_s * np.arange(order.count, dtype=float)
        if order.wired:
            return Burst(taken.sweeps, time_s)
        trigger_s, doubt_s = self._unit_clock.trigger_time_s(order, taken.trigger_ns)
        return Burst(taken.sweeps, trigger_s + time_s, doubt_s)

    def _start(self, count: int, period_s: float, *, wired: bool) -> None:
        def attempt() -> _Order:
            self._prepare(count, period_s, wired=wired)
            sent_s = self.link.clock.now_s()
            self._channel.command("INIT:IMM")
            return _Order(count, period_s, wired, sent_s, self.link.clock.now_s())

        self._drop_unread_burst()
        self._order = self._channel.exchange(attempt)

    def _fetch(self, order: _Order) -> Acquisition:
        """Polls, since `*WAI` would block the unit for good if the trigger never came."""
        deadline = self.link.deadline(order.count * order.period_s)
        while True:
            late = time.monotonic() > deadline
            if block := self._channel.block("CALC:DATA?"):
                return self._parse(block, order.count)
            if late and order.wired:
                raise RigFault(
                    "configuration",
                    "no trigger came from the translation stage",
                    remedy="Check the trigger cable, and trigger_output in [rig.translation]; "
                    'or set trigger = "host".',
                )
            if late:
                raise BadReply("no sweeps")
            self.link.clock.sleep(_POLL_S)

    def _parse(self, block: bytes, count: int) -> Acquisition:
        acquisition = parse_acquisition(block)
        if acquisition.sweeps.samples.shape != (count, self.settings.points):
            raise BadReply("sweeps other than those asked for")
        return acquisition

    def _set_up(self) -> None:
        for line in (
            f"SENSE:FREQ:START {self.settings.start_ghz * 1e9:.0f} HZ",
            f"SENSE:FREQ:STOP {self.settings.stop_ghz * 1e9:.0f} HZ",
            "SENSE:SWEEP:MODE NORMAL",
            "SENSE:SWEEP:DIRECTION UP",
            f"SENSE:SWEEP:POINTS {self.settings.points}",
            "CALCULATE:TRACE:LIST (0)",
        ):
            self._channel.command(line)
        self._channel.check_sweep(self.settings, "SENSE")
        self._sweep_s = self._channel.number("SENSE:SWEEP:TIME?")
        self.shortest_period_s = self.settings.period_s(self._sweep_s)
        if self.shortest_period_s < self._sweep_s:
            cause = f"sweep_period_s is shorter than a sweep, which takes {self._sweep_s:g} s"
            raise RigFault("configuration", cause)

    def _prepare(self, count: int, period_s: float, *, wired: bool) -> None:
        for name, value in (
            ("TRIG:SOURCE", "EXTERNAL" if wired else "IMMEDIATE"),
            ("SENSE:SWEEP:COUNT", str(count)),
            ("SENSE:SWEEP:PERIOD", f"{math.ceil(period_s * 1e6 + 0.5) / 1e6:.6f} S"),
        ):
            if self._in_force.get(name) != value:
                self._channel.command(f"{name} {value}")
                self._in_force[name] = value

    def _drop_unread_burst(self) -> None:
        if self._order is not None:
            self._order, self._channel.in_step = None, False

    def _resynchronise(self) -> None:
        """Sweeps left in the unit would pass for those of the next position.

        The unit has no ABORt: only a reset ends an acquisition that is armed or running.
        """
        self._in_force.clear()
        self._channel.send("*RST")
        self._channel.identity()
        if all(self._channel.block("CALC:DATA?") for _ in range(_MOST_STALE_BLOCKS)):
            raise BadReply("sweeps that nobody asked for")
        self._channel.send("*CLS")
        self._set_up()


class _UnitClock:
    """Ties the unit's time stamps to the host's clock, so that one slow trigger does no harm."""

    def __init__(self) -> None:
        self._bracket = Bracket()
        self._origin_ns: int | None = None
        self._last_s = 0.0
        self._quickest_s = math.inf

    def trigger_time_s(self, order: _Order, stamp_ns: int | None) -> tuple[float, float]:
        """The trigger on the host's clock, and the doubt about it."""
        self._quickest_s = min(self._quickest_s, order.confirmed_s - order.sent_s)
        if self._origin_ns is None:
            self._origin_ns = stamp_ns
        stamp_s = ((stamp_ns or 0) - (self._origin_ns or 0)) * 1e-9
        self._bracket.widen(_CLOCK_DRIFT * (order.sent_s - self._last_s))
        self._last_s = order.sent_s
        self._bracket.narrow(order.sent_s, stamp_s, order.confirmed_s)
        if stamp_ns is None or self._bracket.width_s < 0:
            self._bracket = Bracket()
            self._bracket.narrow(order.sent_s, stamp_s, order.confirmed_s)
        return stamp_s + self._bracket.offset_s, self._bracket.doubt_s(self._quickest_s)
