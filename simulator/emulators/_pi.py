"""PI's General Command Set 2: a daisy chain of one-axis controllers, like the C-863."""

import re
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum

from .._settings import Quirk
from ..rig import Axis
from ._emulator import Emulator, finite_number

_AXIS_NAME = "1"


class _Error(IntEnum):
    NONE = 0
    SYNTAX = 1
    UNKNOWN_COMMAND = 2
    MAY_NOT_MOVE = 5
    TARGET_OUT_OF_LIMITS = 7
    SPEED_OUT_OF_LIMITS = 8
    STOPPED = 10
    BAD_AXIS = 15
    OUT_OF_RANGE = 17
    PARAMETER_COUNT = 24
    BAD_NUMBER = 25
    NO_LIMIT_SWITCH = 32
    ON_LIMIT_SWITCH = 216
    MOTION = 1024


class _Refused(Exception):
    def __init__(self, error: _Error) -> None:
        self.error = error


class PiChain(Emulator):
    # The one-byte commands #5, #7 and #24 end a line by themselves.
    _line = re.compile(rb"([^\n\x05\x07\x18]*[\n\x05\x07\x18])")

    def __init__(self, axes: Sequence[Axis], quirks: frozenset[Quirk]) -> None:
        super().__init__()
        self._controllers = {n: _Controller(axis, quirks) for n, axis in enumerate(axes, 1)}

    def replies(self) -> Iterator[bytes]:
        while self._lines:
            words = self._lines.popleft().upper().split()
            addressed = bool(words) and words[0].isascii() and words[0].isdigit()
            number = int(words.pop(0)) if addressed else 1
            if not words or number not in self._controllers:
                continue
            lines = self._controllers[number].answer(words[0], words[1:])
            if lines is not None:
                prefix = f"0 {number} " if addressed else ""
                yield (prefix + " \n".join(lines) + "\n").encode("latin-1")


class _Controller:
    def __init__(self, axis: Axis, quirks: frozenset[Quirk]) -> None:
        self._axis = axis
        self._quirks = quirks
        mechanics = axis.mechanics
        serial = 119_000_000 + sum(axis.name.encode())
        self._queries: dict[str, Callable[[], list[str]]] = {
            "*IDN?": lambda: [f"Physik Instrumente (PI), C-863.12 (simulated), {serial}, 1.2.1"],
            "CSV?": lambda: ["2.0"],
            "SAI?": lambda: [_AXIS_NAME],
            "ERR?": self._read_error,
            "HLP?": self._help,
            "\x05": lambda: [str(int(axis.moving))],
            "\x07": lambda: ["\xb0" if self._referencing else "\xb1"],
        }
        self._axis_queries: dict[str, Callable[[], float | bool]] = {
            "SVO?": lambda: self._servo,
            "FRF?": lambda: axis.homed and not self._referencing,
            "RON?": lambda: True,
            "POS?": lambda: axis.position,
            "MOV?": lambda: axis.target,
            "ONT?": lambda: not axis.moving and not self._off_target,
            "VEL?": lambda: axis.speed,
            "ACC?": lambda: axis.acceleration,
            "DEC?": lambda: axis.acceleration,
            "TMN?": lambda: mechanics.minimum,
            "TMX?": lambda: mechanics.maximum,
        }
        self._actions: dict[str, Callable[[], None]] = {
            "FRF": self._reference,
            "FNL": self._reference_on_limit,
            "HLT": lambda: self._stop(abruptly=False),
            "STP": lambda: self._stop(abruptly=True),
            "\x18": lambda: self._stop(abruptly=True),
        }
        self._setters: dict[str, Callable[[float], None]] = {
            "SVO": self._set_servo,
            "MOV": self._move,
            "MVR": lambda distance: self._move(axis.target + distance),
            "VEL": self._set_speed,
            "ACC": self._set_acceleration,
            "DEC": self._set_acceleration,
        }
        self._power_up()

    def _power_up(self) -> None:
        self._servo = "pi_servo_on_at_power_up" in self._quirks
        self._error = _Error.NONE
        self._referencing = self._off_target = False

    def answer(self, command: str, arguments: list[str]) -> list[str] | None:
        self._catch_up()
        try:
            return self._run(command, arguments)
        except _Refused as refusal:
            self._set_error(refusal.error)
            speaks = command.endswith("?") and "pi_answers_failed_query" in self._quirks
            return [""] if speaks else None

    def _run(self, command: str, arguments: list[str]) -> list[str] | None:
        if command in self._queries:
            return self._queries[command]()
        if not any(
            command in known for known in (self._axis_queries, self._actions, self._setters)
        ):
            raise _Refused(_Error.UNKNOWN_COMMAND)
        if arguments and arguments[0] != _AXIS_NAME:
            raise _Refused(_Error.BAD_AXIS)
        if len(arguments) not in ((2,) if command in self._setters else (0, 1)):
            raise _Refused(_Error.PARAMETER_COUNT)
        if command in self._axis_queries:
            value = self._axis_queries[command]()
            return [f"{_AXIS_NAME}={value:{'d' if isinstance(value, bool) else '+012.6f'}}"]
        if command in self._actions:
            self._actions[command]()
        elif (number := finite_number(arguments[1])) is None:
            raise _Refused(_Error.BAD_NUMBER)
        else:
            self._setters[command](number)
        return None

    def _catch_up(self) -> None:
        for event in self._axis.take_events():
            self._referencing = False
            if event == "reset":
                self._power_up()
            elif event == "limit":
                self._set_error(_Error.ON_LIMIT_SWITCH)
            elif event == "stalled":
                self._set_error(_Error.MOTION)
                self._servo = "pi_servo_survives_error" in self._quirks
            if event in ("stopped", "stalled", "limit"):
                self._axis.target = self._axis.position
                self._off_target = "pi_off_target_after_stop" in self._quirks

    def _set_error(self, error: _Error) -> None:
        if not (self._error and "pi_keeps_first_error" in self._quirks):
            self._error = error

    def _read_error(self) -> list[str]:
        error, self._error = self._error, _Error.NONE
        return [str(error.value)]

    def _help(self) -> list[str]:
        commands = [*self._queries, *self._axis_queries, *self._actions, *self._setters]
        names = sorted(name if len(name) > 1 else f"#{ord(name)}" for name in commands)
        return ["The following commands are valid:", *names, "end of help"]

    def _reference(self) -> None:
        if not self._servo:
            raise _Refused(_Error.MAY_NOT_MOVE)
        self._referencing, self._off_target = True, False
        self._axis.home()

    def _reference_on_limit(self) -> None:
        if self._axis.mechanics.rotary:
            raise _Refused(_Error.NO_LIMIT_SWITCH)
        self._reference()

    def _stop(self, *, abruptly: bool) -> None:
        self._axis.stop(abruptly=abruptly)
        self._set_error(_Error.STOPPED)

    def _set_servo(self, state: float) -> None:
        if state not in (0, 1):
            raise _Refused(_Error.SYNTAX)
        self._servo = bool(state)
        if not self._servo:
            self._axis.stop(abruptly=True)

    def _move(self, target: float) -> None:
        if not (self._servo and self._axis.homed) or self._referencing:
            raise _Refused(_Error.MAY_NOT_MOVE)
        if not self._axis.mechanics.minimum <= target <= self._axis.mechanics.maximum:
            raise _Refused(_Error.TARGET_OUT_OF_LIMITS)
        self._off_target = False
        self._axis.move_to(target)

    def _set_speed(self, speed: float) -> None:
        if not 0 < speed <= self._axis.mechanics.speed:
            raise _Refused(_Error.SPEED_OUT_OF_LIMITS)
        self._axis.speed = speed

    def _set_acceleration(self, acceleration: float) -> None:
        if not 0 < acceleration <= self._axis.mechanics.acceleration:
            raise _Refused(_Error.OUT_OF_RANGE)
        self._axis.acceleration = acceleration
