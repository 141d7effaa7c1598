"""Zaber stages in the ASCII protocol, with a message id and a checksum on every command."""

import re
from typing import NamedTuple

from ..core import BadReply, Channel, FaultKind, Link, RigFault, Stage, StageSettings, StageState

_SPEED_FACTOR = 1.6384
_ACCELERATION_FACTOR = 1.6384e-4
# What stands before the @ is the remnant of a reply that was cut off.
_REPLY = r".*@((\d\d \d \d\d) (OK|RJ) (IDLE|BUSY) (\w\w|--) ([-\w. ]+))(?::([0-9A-Fa-f]{2}))?"
_UNHOMED = {"WR", "WH"}
_FAULTS: dict[str, tuple[FaultKind, str]] = {
    "FS": ("stall", "the stage stalled"),
    "FE": ("limit", "the stage ran into a limit switch"),
    "WL": ("limit", "a limit switch was triggered"),
    "FH": ("hardware", "the emergency stop is pressed"),
    "FV": ("hardware", "the supply voltage is out of range"),
    "FM": ("hardware", "the motor is too hot"),
    "FD": ("hardware", "the motor driver is off"),
    "FO": ("hardware", "the motor driver is disabled"),
    "WM": ("position", "the stage was pushed out of its position"),
    "NC": ("position", "the stage is being moved by hand"),
}


class _Reply(NamedTuple):
    rejected: bool
    busy: bool
    warning: str
    data: str


def checksum(text: str) -> str:
    return f"{-sum(text.encode('latin-1')) % 256:02X}"


class ZaberStage(Stage):
    reports_reference = True

    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link, settings)
        if not re.fullmatch(r"[0-9]", str(settings.axis)):
            raise RigFault("configuration", f"axis must be 0 to 9, not {settings.axis!r}")
        if settings.microstep is None and settings.unit == "mm":
            raise RigFault("configuration", "microstep_mm is missing; see the stage's data sheet")
        self._channel = Channel(link)
        self._address = settings.address or 1
        self._axis = int(settings.axis)
        self._microstep = settings.microstep or 0.0
        self._message_id = 0

    def connect(self) -> str:
        self._channel.in_step = False
        # Old firmware may refuse; its replies are then taken without a checksum.
        self._exchange("set comm.checksum 1", axis=0)
        model, serial, firmware = (
            self._exchange(f"get {name}", axis=0).data
            for name in ("deviceid", "system.serial", "version")
        )
        if self.settings.microstep is None:
            turn = self._exchange("get limit.cycle.dist").data
            if not turn.isdecimal() or int(turn) == 0:
                raise RigFault("configuration", "microstep_deg is missing; see the data sheet")
            self._microstep = 360 / int(turn)
        return f"Zaber device {model}, serial {serial}, firmware {firmware}"

    def limits(self) -> tuple[float, float]:
        low, high = (self._length(self._command(f"get limit.{end}")) for end in ("min", "max"))
        return low, high

    def set_motion(self, speed: float, acceleration: float) -> None:
        # An acceleration of 0 would mean no limit at all.
        for name, value in (
            ("maxspeed", speed * _SPEED_FACTOR),
            ("accel", acceleration * _ACCELERATION_FACTOR),
        ):
            self._command(f"set {name} {max(1, round(value / self._microstep))}")

    def homing_reach(self) -> tuple[float, float]:
        preset, offset, turn = (
            self._setting(f"limit.{name}") for name in ("home.preset", "home.offset", "cycle.dist")
        )
        if preset is None:
            return self.limits()
        # A turntable without ends seeks its sensor in one direction, for up to a whole turn.
        steps = (preset, preset - (offset or 0), preset + (turn or 0))
        return min(steps) * self._microstep, max(steps) * self._microstep

    def enable_motion_output(self, line: int) -> None:
        """Takes the device's last two triggers, since a lab's own are likely to be the first."""
        last = self._setting("trigger.numtriggers", axis=0) or 0
        if last < 2:
            raise RigFault("refused", "the controller has no triggers")
        for number, level in ((last - 1, 1), (last, 0)):
            for words in (
                "disable",
                f"when {self._axis or 1} motion.busy == {level}",
                "action none",
                f"action a io set do {line} {level}",
                "enable",
            ):
                self._command(f"trigger {number} {words}", axis=0)
        self._command(f"io set do {line} 0", axis=0)

    def start_homing(self) -> None:
        # After an emergency stop or a fault of the supply, the driver stays off until it is told.
        # Firmware that has no such command refuses it, and `home` then shows what is still wrong.
        if any(code.startswith("F") for code in self._command("warnings clear").data.split()):
            self._exchange("driver enable")
        self._command("home")

    def start_move(self, position: float) -> None:
        reply = self._command(f"move abs {round(position / self._microstep)}")
        if reply.warning in _UNHOMED:
            self.stop()
            raise RigFault("reference", "the controller has lost its reference")

    def stop(self) -> None:
        self._send("stop", self._axis)

    def position(self) -> float:
        return self._length(self._command("get pos"))

    def state(self) -> StageState:
        reply = self._command("get pos")
        # A reply shows only the gravest warning, which may hide the one that matters.
        codes = [] if reply.warning == "--" else self._command("warnings").data.split()[1:]
        return StageState(
            position=self._length(reply),
            moving=reply.busy,
            homed=_UNHOMED.isdisjoint([reply.warning, *codes]),
            fault=_fault([reply.warning, *codes]),
        )

    def _length(self, reply: _Reply) -> float:
        if not re.fullmatch(r"-?\d{1,15}", reply.data):
            raise RigFault(
                "configuration", f"expected one position, not {reply.data!r}; name the axis"
            )
        return int(reply.data) * self._microstep

    def _setting(self, name: str, axis: int | None = None) -> int | None:
        """None if this device does not have it."""
        data = self._exchange(f"get {name}", axis).data
        return int(data) if re.fullmatch(r"-?\d{1,15}", data) else None

    def _command(self, words: str, axis: int | None = None) -> _Reply:
        reply = self._exchange(words, axis)
        if not reply.rejected:
            return reply
        if fault := _fault([reply.warning]):
            raise fault
        if reply.warning in _UNHOMED and words.startswith("move"):
            raise RigFault("reference", "the controller has lost its reference")
        raise RigFault("refused", f"the controller refused '{words}' ({reply.data})")

    def _exchange(self, words: str, axis: int | None = None) -> _Reply:
        number = self._axis if axis is None else axis
        return self._channel.exchange(lambda: self._attempt(words, number))

    def _send(self, words: str, axis: int) -> None:
        self._message_id = (self._message_id + 1) % 100
        body = f"{self._address} {axis} {self._message_id:02d} {words}"
        self._channel.send(f"/{body}:{checksum(body)}")

    def _attempt(self, words: str, axis: int) -> _Reply:
        self._send(words, axis)
        origin = f"{self._address:02d} {axis} {self._message_id:02d}"
        # One pattern serves all ids, since compiling one for each would cost more than the reply.
        reply = self._channel.expect(_REPLY, accept=lambda match: match[2] == origin)
        body, _, flag, status, warning, data, sent_sum = reply.groups()
        if sent_sum is not None and sent_sum.upper() != checksum(body):
            raise BadReply("a reply with a wrong checksum")
        if data == "AGAIN":
            raise BadReply("a controller that keeps asking for the command again")
        return _Reply(flag == "RJ", status == "BUSY", warning, data)


def _fault(codes: list[str]) -> RigFault | None:
    for code in codes:
        if code in _FAULTS or code.startswith("F"):
            kind, cause = _FAULTS.get(code, ("hardware", "the controller reports a fault"))
            return RigFault(kind, f"{cause} ({code})")
    return None
