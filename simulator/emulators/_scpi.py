"""SCPI's syntax, error queue and status registers, common to all front ends."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, TypeAlias, TypeVar

from ..rig import Rig
from ._emulator import Emulator, finite_number

Handler: TypeAlias = Callable[[str], str | bytes | None]
"""Takes a command's parameters as text; a query returns its answer."""

Setup = TypeVar("Setup")

_ERRORS = {
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
}
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6}
_UNIT_OF_MESSAGE = re.compile(r"""(?:[^;'"]|'[^']*'|"[^"]*")+""")
_ERROR_QUEUE_LENGTH = 20
_TRIGGER_POLL_REAL_S = 0.002
_EVENT_SUMMARY_BIT, _ERROR_QUEUE_BIT = 1 << 5, 1 << 2
NEVER = float("inf")


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ScpiInstrument(Emulator, Generic[Setup]):
    """In a command table, capitals are the short form, [] is optional and # a numeric suffix."""

    _setup: Setup

    def __init__(self, rig: Rig, identity: str, commands: Mapping[str, Handler]) -> None:
        super().__init__()
        self._rig = rig
        self._errors: deque[int] = deque()
        self._event_status = self._event_mask = 0
        self._reports_completion = False
        self._units: deque[tuple[str, str]] = deque()
        self._answers: list[bytes] = []
        common: dict[str, Handler] = {
            "*IDN?": lambda _: identity,
            "*RST": lambda _: self._preset(),
            "*CLS": self._clear_status,
            "*WAI": accept,
            "*OPC?": lambda _: "1",
            "*OPC": self._report_completion,
            "*ESE": self._set_event_mask,
            "*ESR?": self._read_event_status,
            "*SRE": accept,
            "*STB?": self._read_status_byte,
            self._error_header(): self._next_error,
        }
        self._table = [(_pattern(key), run) for key, run in {**common, **commands}.items()]
        self._known_headers: dict[str, Handler] = {}
        self._preset()

    @abstractmethod
    def _preset(self) -> None: ...

    @abstractmethod
    def _change(self, **changes: Any) -> None:
        """Replace fields of `_setup`."""

    @abstractmethod
    def _idle_s(self) -> float:
        """When pending work ends: NEVER while it waits for a trigger."""

    def _error_header(self) -> str:
        return "SYSTem:ERRor[:NEXT]?"

    def _ending(self, answer: bytes) -> bytes:
        return b"\n"

    def hang_up(self) -> None:
        super().hang_up()
        self._units.clear()
        self._answers.clear()

    def next_reply_s(self) -> float | None:
        if not self._units:
            return None
        clock, idle_s = self._rig.clock, self._idle_s()
        return clock.now() + _TRIGGER_POLL_REAL_S * clock.rate if idle_s == NEVER else idle_s

    def replies(self) -> Iterator[bytes]:
        while self._units or self._lines:
            if not self._units:
                self._units.extend(_split_message(self._lines.popleft()))
            elif self._units[0][0] in ("*WAI", "*OPC?") and self._busy():
                if self._idle_s() != NEVER or not self._lines:
                    return
                self._units.clear()  # else a trigger that never comes would deafen it for good
                self._log_error(-410)
            else:
                self._execute(*self._units.popleft())
            if self._answers and not self._units:
                answer, self._answers = b";".join(self._answers), []
                yield answer + self._ending(answer)

    def _busy(self) -> bool:
        return self._rig.clock.now() < self._idle_s()

    def _execute(self, header: str, parameters: str) -> None:
        try:
            answer = self._handler(header)(parameters)
        except ScpiError as error:
            self._log_error(error.code)
            speaks = header.endswith("?") and "scpi_answers_bad_query" in self._rig.settings.quirks
            answer = "" if speaks else None
        if answer is not None:
            self._answers.append(answer.encode("latin-1") if isinstance(answer, str) else answer)

    def _handler(self, header: str) -> Handler:
        if header in self._known_headers:
            return self._known_headers[header]
        for pattern, handler in self._table:
            if match := pattern.fullmatch(header):
                if not header.startswith("DISP") and set(match.groups()) - {None, "", "1"}:
                    raise ScpiError(-114)
                self._known_headers[header] = handler
                return handler
        raise ScpiError(-113)

    def _numeric(
        self,
        header: str,
        name: str,
        low: float,
        high: float,
        kind: Callable[[float], float] = float,
    ) -> dict[str, Handler]:
        return {
            header: lambda text: self._change(**{name: kind(self._number(text, low, high))}),
            f"{header}?": lambda _: str(getattr(self._setup, name)),
        }

    def _number(self, text: str, low: float, high: float) -> float:
        """A number with an optional unit, or MIN or MAX."""
        if not text:
            raise ScpiError(-109)
        if text.upper() in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return low if text.upper().startswith("MIN") else high
        digits = text.upper().rstrip("GHKMSUZ")
        number, unit = finite_number(digits.strip()), text.upper()[len(digits) :]
        if number is None or unit not in _UNITS:
            raise ScpiError(-104)
        number *= _UNITS[unit]
        allowed = min(max(number, low), high)
        if abs(number - allowed) > 1e-12 * high and "scpi_clamps" not in self._rig.settings.quirks:
            raise ScpiError(-222)
        return allowed

    def _log_error(self, code: int) -> None:
        self._event_status |= {1: 1 << 5, 2: 1 << 4, 3: 1 << 3, 4: 1 << 2}[-code // 100]
        if len(self._errors) < _ERROR_QUEUE_LENGTH:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def _next_error(self, _: str) -> str:
        code = self._errors.popleft() if self._errors else 0
        return f'{code},"{_ERRORS.get(code, "No error")}"'

    def _clear_status(self, _: str) -> None:
        self._errors.clear()
        self._event_status, self._reports_completion = 0, False

    def _report_completion(self, _: str) -> None:
        self._reports_completion = True

    def _set_event_mask(self, text: str) -> None:
        self._event_mask = round(self._number(text, 0, 255))

    def _events(self) -> int:
        if self._reports_completion and not self._busy():
            self._event_status |= 1
            self._reports_completion = False
        return self._event_status

    def _read_event_status(self, _: str) -> str:
        events, self._event_status = self._events(), 0
        return str(events)

    def _read_status_byte(self, _: str) -> str:
        summary = _EVENT_SUMMARY_BIT if self._events() & self._event_mask else 0
        return str(summary | (_ERROR_QUEUE_BIT if self._errors else 0))


def accept(_: str) -> None:
    """For commands that change nothing in the simulation."""


def keyword(text: str, *choices: str) -> str:
    """The choice that `text` spells in its short or long form."""
    for choice in choices:
        if text.upper() in (choice.upper(), short_form(choice)):
            return choice
    raise ScpiError(-224 if text else -109)


def short_form(word: str) -> str:
    return word.rstrip("abcdefghijklmnopqrstuvwxyz")


def boolean(text: str) -> bool:
    number = finite_number(text)
    return keyword(text, "ON", "OFF") == "ON" if number is None else round(number) != 0


def block(payload: bytes) -> bytes:
    length = str(len(payload))
    return f"#{len(length)}{length}".encode() + payload


def _pattern(key: str) -> re.Pattern[str]:
    def translate(token: re.Match[str]) -> str:
        symbols = {"[": "(?:", "]": ")?", "#": "([0-9]{0,2})", "*": r"\*", "?": r"\?"}
        return symbols.get(token[0]) or f"(?:{short_form(token[0])}|{token[0].upper()})"

    return re.compile(re.sub(r"[A-Za-z]+|[][#*?]", translate, key))


def _split_message(line: str) -> Iterator[tuple[str, str]]:
    """Full headers and their parameters. After `;` a header stays in the subtree of the last."""
    subtree = ""
    for unit in filter(str.strip, _UNIT_OF_MESSAGE.findall(line)):
        header, *parameters = unit.split(maxsplit=1)
        header = header.upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else subtree + header
            subtree = header[: header.rfind(":") + 1]
        yield header, "".join(parameters).strip()
