"""What a link needs from an instrument."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

_MAX_LINE_BYTES = 4096
_MAX_WAITING_LINES = 1024


class Emulator(ABC):
    """Cuts input into lines. Like a real receive buffer, it drops what does not fit."""

    _line = re.compile(rb"([^\r\n]*)[\r\n]")

    def __init__(self) -> None:
        self._unfinished = b""
        self._lines: deque[str] = deque(maxlen=_MAX_WAITING_LINES)

    def receive(self, data: bytes) -> None:
        buffer, start = self._unfinished + data, 0
        while line := self._line.match(buffer, start):
            if line[1].strip():
                self._lines.append(line[1].decode("latin-1"))
            start = line.end()
        self._unfinished = buffer[start:][-_MAX_LINE_BYTES:]

    def hang_up(self) -> None:
        """Forget input from a client that has gone."""
        self._unfinished = b""
        self._lines.clear()

    def next_reply_s(self) -> float | None:
        """The rig time at which `replies` may have more to give without further input."""
        return None

    @abstractmethod
    def replies(self) -> Iterator[bytes]:
        """Carry out what has been received, as far as is possible now."""


def finite_number(text: str) -> float | None:
    """Stricter than `float`, which also takes "nan", "inf" and "1_0"."""
    is_number = re.fullmatch(r"[+-]?([0-9]{1,40}\.?[0-9]*|\.[0-9]+)([eE][+-]?0?[0-9]{1,2})?", text)
    return float(text) if is_number else None
