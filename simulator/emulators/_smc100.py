"""Newport's SMC100: one-axis controllers on a shared line."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .._settings import Quirk
from ..rig import Axis, AxisEvent, Clock
from ._emulator import Emulator, finite_number

_COMMAND = re.compile(r"([0-9]{0,2})([A-Z]{2})(\?|[-+.0-9E]*)")
_RESET_S = 5.0
_POSITIVE_END_OF_RUN, _NEGATIVE_END_OF_RUN = 1 << 1, 1 << 0
_FOLLOWING_ERROR, _HOMING_TIMEOUT = 1 << 5, 1 << 6


class _State(NamedTuple):
    code: str
    refusal: str
    """The letter that TE gives for a command that this state forbids."""


_NOT_REFERENCED, _CONFIGURATION, _DISABLE, _READY, _HOMING, _MOVING = "HIJKLM"


class _Refused(Exception):
    """Carries the letter that TE will give."""


class Smc100Chain(Emulator):
    def __init__(self, axes: Sequence[Axis], quirks: frozenset[Quirk], clock: Clock) -> None:
        super().__init__()
        self._quirks = quirks
        self._controllers = {n: _Controller(axis, quirks, clock) for n, axis in enumerate(axes, 1)}

    def replies(self) -> Iterator[bytes]:
        while self._lines:
            parts = _COMMAND.match("".join(self._lines.popleft().upper().split()))
            if parts is None:
                continue
            address, command, value = parts.groups()
            if not address and command in ("ST", "MM"):
                for controller in self._controllers.values():
                    controller.answer(command, value)
            elif address and int(address) in self._controllers:
                result = self._controllers[int(address)].answer(command, value)
                if result is not None:
                    yield f"{int(address)}{command}{result}\r\n".encode()
                if command == "RS" and "smc100_stray_bytes" in self._quirks:
                    yield b"\x00\xfe\x00"


class _Controller:
    def __init__(self, axis: Axis, quirks: frozenset[Quirk], clock: Clock) -> None:
        self._axis = axis
        self._quirks = quirks
        self._clock = clock
        self._awake_s = 0.0
        self._readings: dict[str, Callable[[], str]] = {
            "TS": self._read_status,
            "TE": self._read_error,
            "TP": lambda: _decimal(axis.position),
            "TH": lambda: _decimal(axis.position),
            "VE": lambda: " SMC_CC - Controller-driver version 3. 1. 2 (simulated)",
        }
        self._queries: dict[str, Callable[[], str]] = {
            "VA": lambda: _decimal(axis.speed),
            "AC": lambda: _decimal(axis.acceleration),
            "SL": lambda: _decimal(self._low),
            "SR": lambda: _decimal(self._high),
            "PA": lambda: _decimal(axis.target),
            "BA": lambda: "0",
            "HT": lambda: "0",
            "ID": lambda: f"SIMULATED_{axis.name.upper()}",
        }
        self._actions: dict[str, Callable[[], None]] = {
            "OR": self._home,
            "ST": axis.stop,
            "RS": self._reset,
        }
        self._setters: dict[str, Callable[[float], str | None]] = {
            "PA": self._move,
            "PR": lambda distance: self._move(axis.target + distance),
            "PT": self._move_time,
            "VA": self._set_speed,
            "AC": self._set_acceleration,
            "SL": lambda low: self._set_limits(low, self._high),
            "SR": lambda high: self._set_limits(self._low, high),
            "MM": self._enable,
            "PW": self._configure,
        }
        self._power_up()

    def _power_up(self) -> None:
        self._state = _State("0A", _NOT_REFERENCED)
        self._error_letter, self._error_bits = "@", 0
        self._low, self._high = self._axis.mechanics.minimum, self._axis.mechanics.maximum

    def answer(self, command: str, value: str) -> str | None:
        if self._clock.now() < self._awake_s:
            return None
        for event in self._axis.take_events():
            self._conclude(event)
        try:
            return self._run(command, value)
        except _Refused as letter:
            self._error_letter = str(letter)
            return None

    def _run(self, command: str, value: str) -> str | None:
        if command in self._readings:
            return self._readings[command]()
        if command in self._queries and value == "?":
            return self._queries[command]()
        if command in self._actions:
            self._actions[command]()
            return None
        if command not in self._setters:
            raise _Refused("D" if command in self._queries else "A")
        number = finite_number(value)
        if number is None:
            raise _Refused("C")
        return self._setters[command](number)

    def _conclude(self, event: AxisEvent) -> None:
        homing = self._state.refusal == _HOMING
        if event == "reset":
            self._power_up()
        elif event == "pushed":
            return
        elif event == "motor_off":
            if self._state.refusal == _READY:
                self._state = _State("3C", _DISABLE)
        elif event == "homed":
            self._state = _State("32", _READY)
        elif homing:
            self._error_bits |= 0 if event == "stopped" else _HOMING_TIMEOUT
            resets = event == "stopped" and "smc100_stopped_homing_resets" in self._quirks
            self._state = _State("0A" if resets else "0B", _NOT_REFERENCED)
        elif event == "stalled":
            self._error_bits |= _FOLLOWING_ERROR
            self._state = _State("3D", _DISABLE)
        elif event == "limit":
            self._hit_limit()
        else:
            self._state = _State("33", _READY)
        if event != "arrived":
            self._axis.target = self._axis.position

    def _hit_limit(self) -> None:
        upwards = self._axis.target > self._axis.position
        self._error_bits |= _POSITIVE_END_OF_RUN if upwards else _NEGATIVE_END_OF_RUN
        if "smc100_limit_disables" in self._quirks:
            self._state = _State("3D", _DISABLE)
        else:
            self._state = _State("0F", _NOT_REFERENCED)
            self._axis.lose_reference()

    def _require(self, *states: str) -> None:
        if self._state.refusal not in states:
            raise _Refused(self._state.refusal)

    def _read_status(self) -> str:
        bits, self._error_bits = self._error_bits, 0
        return f"{bits:04X}{self._state.code}"

    def _read_error(self) -> str:
        letter = self._error_letter
        if "smc100_error_stays" not in self._quirks:
            self._error_letter = "@"
        return letter

    def _home(self) -> None:
        if self._state.refusal == _HOMING:
            raise _Refused("E")
        self._require(_NOT_REFERENCED)
        self._state = _State("1E", _HOMING)
        self._axis.home()

    def _reset(self) -> None:
        self._axis.reset()
        self._awake_s = self._clock.now() + _RESET_S

    def _move(self, target: float) -> None:
        self._require(_READY)
        if not self._low <= target <= self._high:
            raise _Refused("G")
        self._state = _State("28", _MOVING)
        self._axis.move_to(target)

    def _move_time(self, distance: float) -> str:
        if distance <= 0:
            raise _Refused("C")
        peak = min(self._axis.speed, math.sqrt(distance * self._axis.acceleration))
        return _decimal(distance / peak + peak / self._axis.acceleration)

    def _set_speed(self, speed: float) -> None:
        self._axis.speed = self._rate(speed, self._axis.mechanics.speed)

    def _set_acceleration(self, acceleration: float) -> None:
        self._axis.acceleration = self._rate(acceleration, self._axis.mechanics.acceleration)

    def _rate(self, rate: float, highest: float) -> float:
        self._require(_CONFIGURATION, _DISABLE, _READY)
        if not 1e-6 <= rate <= highest:
            raise _Refused("C")
        return rate

    def _set_limits(self, low: float, high: float) -> None:
        self._require(_CONFIGURATION, _DISABLE, _READY)
        if low > 0 or high < 0:
            raise _Refused("C")
        self._low, self._high = low, high

    def _enable(self, wanted: float) -> None:
        self._require(_DISABLE, _READY)
        if wanted and self._state.refusal == _DISABLE:
            self._state = _State("34", _READY)
        elif not wanted and self._state.refusal == _READY:
            self._state = _State("3C", _DISABLE)

    def _configure(self, enter: float) -> None:
        self._require(_NOT_REFERENCED if enter else _CONFIGURATION)
        self._state = _State("14", _CONFIGURATION) if enter else _State("0C", _NOT_REFERENCED)


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
