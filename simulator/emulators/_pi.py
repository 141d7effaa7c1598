"""PI's General Command Set 2: a daisy chain of one-axis controllers, like the C-863.

With the quirk `pi_first_axis_unused` each has two axes, like a C-884 with its first socket empty.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum

from .._settings import Quirk
from ..rig import Axis
from ._emulator import Emulator, finite_number

_OUTPUTS = ("1", "2", "3", "4")
_TRIGGER_AXIS, _TRIGGER_MODE, _TRIGGER_POLARITY, _IN_MOTION = "2", "3", "7", "6"
_HOME_PARAMETERS = ("0X16", "0X17")
"""The position of the reference switch, and its distance from the negative limit."""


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
    UNKNOWN_PARAMETER = 54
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
        self._survives_errors = "pi_servo_survives_error" in quirks
        mechanics = axis.mechanics
        names = ["1", "2"] if "pi_first_axis_unused" in quirks else ["1"]
        self._name = names[-1]
        self._with_own_arguments: dict[str, Callable[[list[str]], list[str] | None]] = {
            "SAI?": lambda words: names if words == ["ALL"] else [self._name],
            "SPA?": self._read_parameter,
            "CTO": self._configure_output,
            "TRO": lambda words: self._configure_output([*words[:1], "TRO", *words[1:]]),
        }
        serial = 119_000_000 + sum(axis.name.encode())
        self._queries: dict[str, Callable[[], list[str]]] = {
            "*IDN?": lambda: [f"Physik Instrumente (PI), C-863.12 (simulated), {serial}, 1.2.1"],
            "CSV?": lambda: ["2.0"],
            "ERR?": self._read_error,
            "HLP?": self._help,
            "\x05": lambda: [f"{axis.moving << len(names) - 1:X}"],
            "\x07": lambda: ["\xb0" if self._referencing else "\xb1"],
        }
        self._axis_queries: dict[str, Callable[[], float | bool]] = {
            "SVO?": lambda: self._servo,
            "FRF?": lambda: axis.homed and not self._referencing,
            "RON?": lambda: True,
            "TRS?": lambda: True,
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
            "HLT": self._halt,
            "STP": self._stop,
            "\x18": self._stop,
        }
        self._setters: dict[str, Callable[[float], None]] = {
            "SVO": self._set_servo,
            "MOV": self._move,
            "MVR": lambda distance: self._move(axis.target + distance),
            "VEL": self._set_speed,
            "ACC": self._set_acceleration,
            "DEC": self._set_acceleration,
        }
        if "pi_needs_eax" in quirks:
            self._axis_queries["EAX?"] = lambda: self._enabled
            self._setters["EAX"] = self._enable
        self._power_up()

    def _power_up(self) -> None:
        self._enabled = "pi_needs_eax" not in self._quirks
        self._servo = self._enabled and "pi_servo_on_at_power_up" in self._quirks
        self._wired_output: dict[str, str] = {}
        self._axis.signals_motion = False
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
        if command in self._with_own_arguments:
            return self._with_own_arguments[command](arguments)
        if not any(
            command in known for known in (self._axis_queries, self._actions, self._setters)
        ):
            raise _Refused(_Error.UNKNOWN_COMMAND)
        if arguments and arguments[0] != self._name:
            raise _Refused(_Error.BAD_AXIS)
        if len(arguments) not in ((2,) if command in self._setters else (0, 1)):
            raise _Refused(_Error.PARAMETER_COUNT)
        if command in self._axis_queries:
            value = self._axis_queries[command]()
            return [f"{self._name}={value:{'d' if isinstance(value, bool) else '+012.6f'}}"]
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
            if event == "motor_off" or (event == "stalled" and not self._survives_errors):
                self._servo, self._enabled = False, "pi_needs_eax" not in self._quirks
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
        commands += self._with_own_arguments
        names = sorted(name if len(name) > 1 else f"#{ord(name)}" for name in commands)
        return ["The following commands are valid:", *names, "end of help"]

    def _read_parameter(self, words: list[str]) -> list[str]:
        if words[:1] != [self._name]:
            raise _Refused(_Error.BAD_AXIS)
        if len(words) != 2 or words[1] not in _HOME_PARAMETERS:
            raise _Refused(_Error.UNKNOWN_PARAMETER)
        return [f"{self._name} {words[1].lower()}={0:.6f}"]

    def _configure_output(self, words: list[str]) -> None:
        """Output 1 is wired to the front end."""
        if len(words) != 3:
            raise _Refused(_Error.PARAMETER_COUNT)
        if words[0] not in _OUTPUTS:
            raise _Refused(_Error.OUT_OF_RANGE)
        if words[0] == _OUTPUTS[0]:
            self._wired_output[words[1]] = words[2]
        needed = {_TRIGGER_AXIS: self._name, _TRIGGER_MODE: _IN_MOTION, "TRO": "1"}
        rises = self._wired_output.get(_TRIGGER_POLARITY, "1") == "1"
        self._axis.signals_motion = rises and needed.items() <= self._wired_output.items()

    def _reference(self) -> None:
        if not self._servo:
            raise _Refused(_Error.MAY_NOT_MOVE)
        self._referencing, self._off_target = True, False
        self._axis.home()

    def _reference_on_limit(self) -> None:
        if self._axis.mechanics.rotary:
            raise _Refused(_Error.NO_LIMIT_SWITCH)
        self._reference()

    def _halt(self) -> None:
        if not self._referencing or "pi_halt_stops_referencing" in self._quirks:
            self._axis.stop()
        self._set_error(_Error.STOPPED)

    def _enable(self, state: float) -> None:
        self._enabled = bool(state)
        if not self._enabled:
            self._set_servo(0)

    def _stop(self) -> None:
        self._axis.stop(abruptly=True)
        self._set_error(_Error.STOPPED)

    def _set_servo(self, state: float) -> None:
        if state not in (0, 1):
            raise _Refused(_Error.SYNTAX)
        if state and not self._enabled:
            raise _Refused(_Error.MAY_NOT_MOVE)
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
