"""PI controllers (C-863, C-663, C-884) in GCS 2, alone or in a daisy chain."""

import math
import re

from ..core import (
    NUMBER,
    BadReply,
    Channel,
    FaultKind,
    Link,
    RigFault,
    Stage,
    StageSettings,
    StageState,
)

_MOTION_MASK, _READINESS, _STOP_ALL = b"\x05", b"\x07", b"\x18"
_READY = "\xb1"
_GARBLED_COMMAND = {1, 2, 3}
_STOPPED = 10
_NO_REFERENCE_SENSOR = 31
_ERRORS: dict[int, tuple[FaultKind, str]] = {
    5: ("reference", "the controller has lost its reference, or its servo is off"),
    7: ("refused", "the target is outside the controller's limits"),
    8: ("refused", "the speed is outside the controller's limits"),
    45: ("reference", "homing failed"),
    216: ("limit", "the stage ran into a limit switch"),
    1024: ("stall", "the stage stalled"),
    -1024: ("stall", "the stage stalled"),
}
_LONGEST_SETTLING_S = 1.0
_MAX_AXES = 64
_SYNTAX_VERSION = "2.0"
_VALUE_AT_REFERENCE, _NEGATIVE_LIMIT_TO_REFERENCE = "0x16", "0x17"
_TRIGGER_AXIS, _TRIGGER_MODE, _TRIGGER_POLARITY = 2, 3, 7
_IN_MOTION, _ACTIVE_HIGH = 6, 1


class PiStage(Stage):
    reports_reference = True

    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link, settings)
        self._channel = Channel(
            link, resynchronise=lambda: self._ask("CSV?", re.escape(_SYNTAX_VERSION))
        )
        self._axis = str(settings.axis)
        self._to = "" if settings.address is None else f"{settings.address} "
        self._from = "" if settings.address is None else f"0 {settings.address} "
        self._axis_bit = self._unread_error = 0
        self._homing: bool | None = None
        """None until it has been asked: an earlier process may have left it homing."""
        self._settled_by_s: float | None = -math.inf

    def connect(self) -> str:
        self._channel.in_step = False
        identity = self._query("*IDN?", r"[ -~]{4,200}")
        axes = self._channel.exchange(self._axis_names)
        if self._axis not in axes:
            raise RigFault("configuration", f"no axis {self._axis}; there are {', '.join(axes)}")
        # The mask of moving axes also counts those that are not in use.
        every_axis = self._optional("SAI? ALL")
        self._axis_bit = 1 << (every_axis if self._axis in every_axis else axes).index(self._axis)
        return identity.strip()

    def limits(self) -> tuple[float, float]:
        return self._value("TMN?"), self._value("TMX?")

    def set_motion(self, speed: float, acceleration: float) -> None:
        """The acceleration stays as it is stored in the controller."""
        self._command(f"VEL {self._axis} {speed:.6f}")

    def homing_reach(self) -> tuple[float, float]:
        home = self._optional_value(f"SPA? {self._axis} {_VALUE_AT_REFERENCE}")
        if home is not None and self._optional_value(f"TRS? {self._axis}") == 0:
            way = self._optional_value(f"SPA? {self._axis} {_NEGATIVE_LIMIT_TO_REFERENCE}")
            home = None if way is None else home - way
        return self.limits() if home is None else (home, home)

    def enable_motion_output(self, line: int) -> None:
        for parameter, value in (
            (_TRIGGER_AXIS, self._axis),
            (_TRIGGER_MODE, _IN_MOTION),
            (_TRIGGER_POLARITY, _ACTIVE_HIGH),
        ):
            self._command(f"CTO {line} {parameter} {value}")
        self._command(f"TRO {line} 1")

    def start_homing(self) -> None:
        self._channel.exchange(self._error)
        self._unread_error = 0
        # Where EAX exists, a motion error turns it off, and the servo needs it.
        if self._optional_value(f"EAX? {self._axis}") == 0:
            self._command(f"EAX {self._axis} 1")
        self._command(f"SVO {self._axis} 1")
        self._homing = True
        if self._command(f"FRF {self._axis}", tolerated=_NO_REFERENCE_SENSOR):
            self._command(f"FNL {self._axis}")

    def start_move(self, position: float) -> None:
        self._settled_by_s = None
        self._command(f"MOV {self._axis} {position:.6f}")

    def stop(self) -> None:
        self._settled_by_s = -math.inf
        self._channel.send(f"{self._to}HLT {self._axis}")
        if self._homing:
            # HLT is not listed as ending a reference move. This is abrupt, and for all axes.
            self.link.write(self._to.encode() + _STOP_ALL)

    def position(self) -> float:
        return self._value("POS?")

    def state(self) -> StageState:
        moving = bool(int(self._byte_query(_MOTION_MASK, "[0-9A-Fa-f]+"), 16) & self._axis_bit)
        if self._homing is not False:
            busy = self._byte_query(_READINESS, "[\xb0\xb1]") != _READY
            self._homing = busy or (moving and bool(self._homing))
            moving |= busy
        code, self._unread_error = self._channel.exchange(self._error) or self._unread_error, 0
        fault = None if code == 0 or code in _GARBLED_COMMAND else _fault(code, "the move")
        homed = not self._homing and (moving or bool(self._value("FRF?") and self._value("SVO?")))
        if homed and not moving and fault is None:
            moving = self._settling()
        return StageState(position=self.position(), moving=moving, homed=homed, fault=fault)

    def _settling(self) -> bool:
        """A move that ended short may never come on target, so the wait for that is bounded."""
        now_s = self.link.clock.now_s()
        if self._settled_by_s is None:
            self._settled_by_s = now_s + _LONGEST_SETTLING_S
        return now_s < self._settled_by_s and not self._value("ONT?")

    def _axis_names(self) -> list[str]:
        lines = [self._ask("SAI?", r"\w+ ?")]
        while lines[-1].endswith(" ") and len(lines) < _MAX_AXES:
            lines.append(self._channel.expect(r"\w+ ?")[0])
        return [line.strip() for line in lines]

    def _optional(self, request: str) -> list[str]:
        """The lines of the reply: none if this model does not know the request."""

        def attempt() -> list[str]:
            # Reading the error of a refusal must not lose an earlier one, such as a stall.
            if (code := self._error()) not in _GARBLED_COMMAND:
                self._unread_error = code or self._unread_error
            # A refusal is silent, so a query that is always answered marks the end.
            self._channel.send(self._to + request, self._to + "CSV?")
            lines: list[str] = []
            while len(lines) < _MAX_AXES:
                line = self._channel.expect(f"(?:{self._from})?([ -~]*)")[1].strip()
                if line == _SYNTAX_VERSION:
                    break
                lines.append(line)
            if self._error():
                return []
            if not lines:
                raise BadReply(f"no reply to '{request}'")
            return lines

        return self._channel.exchange(attempt)

    def _optional_value(self, request: str) -> float | None:
        match = re.fullmatch(f"[^=]+= *({NUMBER})", "".join(self._optional(request)))
        return float(match[1]) if match else None

    def _error(self) -> int:
        """Every stop leaves error 10 behind, which is no fault."""
        for _ in range(8):
            if (code := int(self._ask("ERR?", r"-?\d{1,6}"))) != _STOPPED:
                return code
        return 0

    def _command(self, line: str, tolerated: int = 0) -> int:
        def attempt() -> int:
            self._channel.send(self._to + line)
            if (code := self._error()) in _GARBLED_COMMAND:
                raise BadReply(f"a controller that cannot read '{line}' (error {code})")
            return code

        code = self._channel.exchange(attempt)
        if code not in (0, tolerated):
            raise _fault(code, f"'{line}'")
        return code

    def _value(self, mnemonic: str) -> float:
        reply = self._query(f"{mnemonic} {self._axis}", rf"{re.escape(self._axis)}= *{NUMBER}")
        return float(reply.partition("=")[2])

    def _byte_query(self, byte: bytes, pattern: str) -> str:
        def attempt() -> str:
            self.link.write(self._to.encode() + byte)
            return self._channel.expect(f"{self._from}({pattern})")[1]

        return self._channel.exchange(attempt)

    def _query(self, request: str, pattern: str) -> str:
        return self._channel.exchange(lambda: self._ask(request, pattern))

    def _ask(self, request: str, pattern: str) -> str:
        return self._channel.ask(self._to + request, f"{self._from}({pattern})")[1]


def _fault(code: int, subject: str) -> RigFault:
    kind, cause = _ERRORS.get(code, ("hardware", f"the controller failed at {subject}"))
    return RigFault(kind, f"{cause} (error {code})")
