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

_MOTION_MASK, _READINESS = b"\x05", b"\x07"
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


class PiStage(Stage):
    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link, settings)
        self._channel = Channel(link, resynchronise=lambda: self._ask("CSV?", r"2\.0"))
        self._axis = str(settings.axis)
        self._to = "" if settings.address is None else f"{settings.address} "
        self._from = "" if settings.address is None else f"0 {settings.address} "
        self._axis_bit = 0
        self._homing = False
        self._settled_by_s: float | None = -math.inf

    def connect(self) -> str:
        self._channel.in_step = False
        identity = self._query("*IDN?", r"[ -~]{4,200}")
        axes = self._channel.exchange(self._axis_names)
        if self._axis not in axes:
            raise RigFault("configuration", f"no axis {self._axis}; there are {', '.join(axes)}")
        self._axis_bit = 1 << axes.index(self._axis)
        return identity.strip()

    def limits(self) -> tuple[float, float]:
        return self._value("TMN?"), self._value("TMX?")

    def set_motion(self, speed: float, acceleration: float) -> None:
        """The acceleration stays as it is stored in the controller."""
        self._command(f"VEL {self._axis} {speed:.6f}")

    def start_homing(self) -> None:
        self._channel.exchange(self._error)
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

    def position(self) -> float:
        return self._value("POS?")

    def state(self) -> StageState:
        moving = bool(int(self._byte_query(_MOTION_MASK, "[0-9A-Fa-f]+"), 16) & self._axis_bit)
        if self._homing:
            moving = self._homing = moving or self._byte_query(_READINESS, "[\xb0\xb1]") != _READY
        code = self._channel.exchange(self._error)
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
