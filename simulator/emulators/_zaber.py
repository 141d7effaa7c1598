"""Zaber's ASCII protocol: a daisy chain of one-axis devices."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._settings import Quirk
from ..rig import Axis
from ._emulator import Emulator

_SPEED_UNIT = 1 / 1.6384
_ACCELERATION_UNIT = 10_000 / 1.6384
_MOST_SEVERE_FIRST = ("FO", "FS", "FE", "WM", "WR", "NI", "NU")
_DEVICE_SETTINGS = ("comm.", "system.", "trigger.", "deviceid", "version")
_DEVICE_COMMANDS = ("system", "trigger", "io")
_TRIGGERS, _OUTPUTS = 6, 4
_WARNING_OF = {"stalled": "FS", "limit": "FE", "pushed": "WM", "motor_off": "FO"}
_COMMAND = re.compile(r"(?:([0-9]+)(?: +([0-9]+)(?: +([0-9]+|--))?)?(?: +|$))?(.*)", re.DOTALL)


class _Rejected(Exception):
    """Carries the reason that follows RJ."""


@dataclass
class _Trigger:
    busy: str = ""
    output: str = ""
    level: str = ""
    enabled: bool = False


class ZaberChain(Emulator):
    def __init__(self, axes: Sequence[Axis], quirks: frozenset[Quirk]) -> None:
        super().__init__()
        self._quirks = quirks
        self._devices = [_Device(address, axis, quirks) for address, axis in enumerate(axes, 1)]

    def next_reply_s(self) -> float | None:
        return min((d.axis.settled_s for d in self._devices if d.owes_alert), default=None)

    def replies(self) -> Iterator[bytes]:
        yield from self._alerts()
        while self._lines:
            _, slash, message = self._lines.popleft().partition("/")
            if slash:
                yield from self._answers(message.rstrip())

    def _alerts(self) -> Iterator[bytes]:
        for device in self._devices:
            if device.owes_alert and not device.axis.moving:
                device.owes_alert = False
                device.catch_up()
                yield device.framed("!", f"1 IDLE {device.worst_warning()}", asked_checked=False)

    def _answers(self, message: str) -> Iterator[bytes]:
        body, colon, checksum = message.partition(":")
        corrupt = bool(colon) and checksum.upper() != _checksum(body)
        parts = _COMMAND.fullmatch(body.strip())
        if parts is None or (corrupt and "zaber_answers_bad_checksum" not in self._quirks):
            return
        address, axis, message_id = int(parts[1] or 0), int(parts[2] or 0), parts[3]
        for device in self._devices:
            if address not in (0, device.address):
                continue
            reason = "BADCHECKSUM" if corrupt else _bad_header(axis, message_id)
            result = device.answer(axis, parts[4].lower().split(), reason)
            if message_id != "--" or "zaber_answers_muted_id" in self._quirks:
                echo = f" {message_id:0>2}" if message_id and reason != "BADMESSAGEID" else ""
                yield device.framed("@", f"{min(axis, 9)}{echo} {result}", bool(colon))


class _Device:
    def __init__(self, address: int, axis: Axis, quirks: frozenset[Quirk]) -> None:
        self.address = address
        self.axis = axis
        self._quirks = quirks
        self._microstep = axis.mechanics.microstep
        self._commands: dict[str, Callable[[list[str]], str | None]] = {
            "home": lambda _: self._start(axis.home),
            "move": self._move,
            "stop": lambda _: axis.stop(),
            "estop": lambda _: axis.stop(abruptly=True),
            "get": self._get,
            "set": self._set,
            "warnings": self._list_warnings,
            "system": self._system,
            "trigger": self._trigger,
            "io": self._set_output,
        }
        if "zaber_driver_enables_itself" not in quirks:
            self._commands["driver"] = self._switch_driver
        self._power_up()

    def _power_up(self) -> None:
        mechanics = self.axis.mechanics
        self.owes_alert = False
        self._warnings = {"WR"}
        self._triggers = {str(number + 1): _Trigger() for number in range(_TRIGGERS)}
        self.axis.signals_motion = False
        self._settings = {
            "comm.alert": int("zaber_alerts" in self._quirks),
            "comm.checksum": 0 if "zaber_no_checksums" in self._quirks else 2,
            "limit.min": self._steps(mechanics.minimum),
            "limit.max": self._steps(mechanics.maximum),
        }
        self._constants = {
            "comm.packet.size.max": 80,
            "comm.rs232.baud": 115200,
            "deviceid": 50000 + mechanics.rotary,
            "limit.approach.maxspeed": self._steps(mechanics.speed / 2 / _SPEED_UNIT),
            "limit.cycle.dist": self._steps(360) if mechanics.rotary else 0,
            "limit.home.preset": 0,
            "resolution": 64,
            "system.axiscount": 1,
            "system.serial": 10000 + sum(self.axis.name.encode()),
            "trigger.numtriggers": _TRIGGERS,
            "version": "7.38",
        }

    def answer(self, axis: int, words: list[str], rejection: str | None) -> str:
        self.catch_up()
        try:
            if rejection:
                raise _Rejected(rejection)
            flag, data = "OK", self._run(axis, words) if words else None
        except _Rejected as reason:
            flag, data = "RJ", str(reason)
        # The status is read first: IDLE must never come without the warning that ended the move.
        status = "BUSY" if self.axis.moving else "IDLE"
        self.catch_up()
        return f"{flag} {status} {self.worst_warning()} {data or 0}"

    def catch_up(self) -> None:
        for event in self.axis.take_events():
            if event == "reset":
                self._power_up()
            elif event == "homed":
                self._warnings.discard("WR")
            elif event in _WARNING_OF:
                self._warnings.add(_WARNING_OF[event])

    def worst_warning(self) -> str:
        return next((code for code in _MOST_SEVERE_FIRST if code in self._warnings), "--")

    def framed(self, mark: str, text: str, asked_checked: bool) -> bytes:
        body, mode = f"{self.address:02d} {text}", self._settings["comm.checksum"]
        checksum = f":{_checksum(body)}" if mode == 1 or (mode == 2 and asked_checked) else ""
        return f"{mark}{body}{checksum}\r\n".encode("latin-1")

    def _run(self, axis: int, words: list[str]) -> str | None:
        if words[0] not in self._commands:
            raise _Rejected("BADCOMMAND")
        if axis and (
            words[0] in _DEVICE_COMMANDS or "".join(words[1:2]).startswith(_DEVICE_SETTINGS)
        ):
            raise _Rejected("DEVICEONLY")
        return self._commands[words[0]](words[1:])

    def _move(self, words: list[str]) -> None:
        low, high, speed = self._settings["limit.min"], self._settings["limit.max"], None
        match words:
            case ["abs", value]:
                target = _integer(value)
            case ["rel", value]:
                target = self._position() + _integer(value)
            case ["min" | "max" as end]:
                target = low if end == "min" else high
            case ["vel", value]:
                if _integer(value) == 0:
                    return self.axis.stop()
                target = high if _integer(value) > 0 else low
                speed = self._rate(abs(_integer(value)) * _SPEED_UNIT, self.axis.mechanics.speed)
            case _:
                raise _Rejected("BADCOMMAND")
        may_move = self.axis.homed or "zaber_moves_unhomed" in self._quirks
        if not may_move or not low <= target <= high:
            raise _Rejected("BADDATA")
        count = (target - self._count_bias()) * self._microstep
        return self._start(lambda: self.axis.move_to(count, speed))

    def _start(self, move: Callable[[], None]) -> None:
        if "FO" in self._warnings:
            raise _Rejected("DRIVERDISABLED")
        self._warnings -= {"NI"} if "zaber_displacement_stays" in self._quirks else {"NI", "WM"}
        if self.axis.moving and "zaber_silent_interruption" not in self._quirks:
            self._warnings.add("NI")
        self.owes_alert = bool(self._settings["comm.alert"])
        move()

    def _get(self, words: list[str]) -> str:
        match words:
            case ["pos"]:
                wraps = self.axis.mechanics.rotary and "zaber_position_wraps" in self._quirks
                return str(self._position() % self._steps(360) if wraps else self._position())
            case ["maxspeed"]:
                return str(self._steps(self.axis.speed / _SPEED_UNIT))
            case ["accel"]:
                return str(self._steps(self.axis.acceleration / _ACCELERATION_UNIT))
            case [name] if name in self._settings or name in self._constants:
                return str({**self._constants, **self._settings}[name])
        raise _Rejected("BADCOMMAND")

    def _set(self, words: list[str]) -> None:
        mechanics = self.axis.mechanics
        match words:
            case ["maxspeed", value]:
                self.axis.speed = self._rate(_integer(value) * _SPEED_UNIT, mechanics.speed)
            case ["accel", "0"]:
                self.axis.acceleration = mechanics.acceleration
            case ["accel", value]:
                wanted = _integer(value) * _ACCELERATION_UNIT
                self.axis.acceleration = self._rate(wanted, mechanics.acceleration)
            case [name, value] if name in self._settings:
                highest = {"comm.alert": 1, "comm.checksum": 2}.get(name)
                if highest is not None and not 0 <= _integer(value) <= highest:
                    raise _Rejected("BADDATA")
                self._settings[name] = _integer(value)
            case _:
                raise _Rejected("BADCOMMAND")

    def _list_warnings(self, words: list[str]) -> str:
        if words not in ([], ["clear"]):
            raise _Rejected("BADCOMMAND")
        codes = [code for code in _MOST_SEVERE_FIRST if code in self._warnings]
        if words:
            ways_out = {
                "WR": "zaber_clears_reference_warning",
                "FO": "zaber_driver_enables_itself",
            }
            self._warnings &= {code for code in ways_out if ways_out[code] not in self._quirks}
        return " ".join([f"{len(codes):02d}", *codes])

    def _switch_driver(self, words: list[str]) -> None:
        if words == ["enable"]:
            self._warnings.discard("FO")
        elif words == ["disable"]:
            self.axis.stop(abruptly=True)
            self._warnings.add("FO")
        else:
            raise _Rejected("BADCOMMAND")

    def _trigger(self, words: list[str]) -> None:
        """Only what makes an in-motion signal. Output 1 is wired to the front end."""
        if not words or words[0] not in self._triggers:
            raise _Rejected("BADDATA")
        trigger = self._triggers[words[0]]
        match words[1:]:
            case ["when", "1", "motion.busy", "==", "0" | "1" as busy]:
                trigger.busy = busy
            case ["action", "a", "io", *action]:
                self._set_output(action)
                trigger.output, trigger.level = action[2:]
            case ["action", "none"]:
                trigger.output = ""
            case ["enable" | "disable" as switch]:
                trigger.enabled = switch == "enable"
            case _:
                raise _Rejected("BADCOMMAND")
        wired = [each for each in self._triggers.values() if each.enabled and each.output == "1"]
        self.axis.signals_motion = {(t.busy, t.level) for t in wired} == {("0", "0"), ("1", "1")}

    def _set_output(self, words: list[str]) -> None:
        match words:
            case ["set", "do", line, "0" | "1"] if 1 <= _integer(line) <= _OUTPUTS:
                return
        raise _Rejected("BADDATA")

    def _system(self, words: list[str]) -> None:
        if words != ["reset"]:
            raise _Rejected("BADCOMMAND")
        self.axis.reset()

    def _position(self) -> int:
        return self._steps(self.axis.position) + self._count_bias()

    def _count_bias(self) -> int:
        """A device that was never homed believes that it stands at its upper limit."""
        return 0 if self.axis.homed else self._steps(self.axis.mechanics.maximum)

    def _steps(self, value: float) -> int:
        return round(value / self._microstep)

    def _rate(self, in_microsteps: float, highest: float) -> float:
        """A speed or acceleration. The wire's units are coarse, so rounding up is let pass."""
        rate = in_microsteps * self._microstep
        if not 0 < rate <= 1.02 * highest:
            raise _Rejected("BADDATA")
        return rate


def _bad_header(axis: int, message_id: str | None) -> str | None:
    if message_id not in (None, "--") and int(message_id or 0) > 99:
        return "BADMESSAGEID"
    return "BADAXIS" if axis > 1 else None


def _integer(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,12}", text):
        raise _Rejected("BADDATA")
    return int(text)


def _checksum(text: str) -> str:
    return f"{-sum(text.encode('latin-1')) % 256:02X}"
