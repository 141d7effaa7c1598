"""A record of what passed over the links, for finding out afterwards what an instrument said."""

import threading
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, TypeAlias

Direction: TypeAlias = Literal[">", "<", "!"]
"""Sent, received, or a remark."""

CURRENT, PREVIOUS, LAST_FAULT = "current.log", "previous.log", "last-fault.log"
_HEADING = b"# thztomo exchanges, format 1\n"
_KEPT_BYTES = 200
"""Of each message: every command, and the header of a block of sweeps."""
_MOST_WAITING = 50_000
_WRITE_INTERVAL_S = 0.2
_FILE_SHARE, _FAULT_SHARE = 0.45, 0.1


class ExchangeLog:
    """Three files in `folder` that never pass `max_bytes` together.

    A thread of its own writes them, so that a slow or full disk costs lines and no measurement.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder, self._max_bytes = folder, max_bytes
        self._waiting: deque[tuple[float, str, Direction, bytes, int]] = deque(maxlen=_MOST_WAITING)
        self._fault_noted = False
        self._closing = threading.Event()
        self._writer: threading.Thread | None = None

    def add(self, port: str, direction: Direction, data: bytes) -> None:
        self._waiting.append((time.time(), port, direction, data[:_KEPT_BYTES], len(data)))
        if self._writer is None:
            self._closing = closing = threading.Event()
            self._writer = threading.Thread(target=self._write_until, args=[closing], daemon=True)
            self._writer.start()

    def note_fault(self, text: str) -> None:
        """What led up to it is kept apart, where later scans do not overwrite it."""
        self.add("fault", "!", text.encode(errors="replace"))
        self._fault_noted = True

    def close(self, patience_s: float = 2.0) -> None:
        if self._writer is not None:
            self._closing.set()
            self._writer.join(patience_s)
            self._writer = None

    def _write_until(self, closing: threading.Event) -> None:
        ending = False
        while not ending:
            ending = closing.wait(_WRITE_INTERVAL_S)
            if fault_noted := self._fault_noted:
                self._fault_noted = False
            lines = b"".join(_line(*self._waiting.popleft()) for _ in range(len(self._waiting)))
            with suppress(OSError):
                if lines:
                    self._append(lines)
                if fault_noted:
                    self._keep_fault()

    def _append(self, lines: bytes) -> None:
        current, limit = self._folder / CURRENT, int(_FILE_SHARE * self._max_bytes)
        lines = _last_lines(lines, limit - len(_HEADING))
        self._folder.mkdir(parents=True, exist_ok=True)
        if current.exists() and current.stat().st_size + len(lines) > limit:
            current.replace(self._folder / PREVIOUS)
        with current.open("ab") as file:
            file.write(lines if file.tell() else _HEADING + lines)

    def _keep_fault(self) -> None:
        paths = (self._folder / PREVIOUS, self._folder / CURRENT)
        lines = b"".join(
            path.read_bytes().removeprefix(_HEADING) for path in paths if path.exists()
        )
        limit = int(_FAULT_SHARE * self._max_bytes) - len(_HEADING)
        (self._folder / LAST_FAULT).write_bytes(_HEADING + _last_lines(lines, limit))


def _line(time_s: float, port: str, direction: Direction, start: bytes, size: int) -> bytes:
    moment = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="microseconds")
    text = start.decode("latin-1").encode("unicode_escape")
    more = f" [{size} bytes in all]" if size > len(start) else ""
    return f"{moment} {port} {direction} ".encode("unicode_escape") + text + f"{more}\n".encode()


def _last_lines(lines: bytes, limit: int) -> bytes:
    return lines if len(lines) <= limit else lines[-limit:].partition(b"\n")[2]
