"""The instrument's end of a cable, which can be unplugged and plugged in again."""

import os
import socket
import termios
import tty
from pathlib import Path
from typing import Protocol

_READ_BYTES = 65536


class Port(Protocol):
    @property
    def name(self) -> str:
        """What a client opens. It stays the same when the port returns."""

    def plug_in(self) -> None: ...

    def unplug(self) -> None: ...

    def inputs(self) -> list[int]:
        """Descriptors to watch before calling `read`."""

    def output(self) -> int | None:
        """The non-blocking descriptor to write to, if anyone can hear it."""

    def read(self, ready: list[int]) -> bytes | None:
        """What has arrived, or None if the client has gone or been replaced."""

    def has_wrong_baud(self) -> bool: ...


class PseudoTerminal:
    """Reached through a symbolic link, as udev names a real port. USB ignores the baud rate."""

    def __init__(self, link: Path, baud: int | None) -> None:
        self._link = link
        self._speed: int | None = getattr(termios, f"B{baud}") if baud else None
        self._ends: tuple[int, int] | None = None

    @property
    def name(self) -> str:
        return str(self._link)

    def plug_in(self) -> None:
        # The client's end stays open here too: otherwise ours fails while no client has it.
        ours, theirs = self._ends = os.openpty()
        os.set_blocking(ours, False)
        tty.setraw(theirs)
        if self._speed:
            attributes = termios.tcgetattr(theirs)
            attributes[tty.ISPEED] = attributes[tty.OSPEED] = self._speed
            termios.tcsetattr(theirs, termios.TCSANOW, attributes)
        if self._link.is_symlink():
            self._link.unlink()
        self._link.symlink_to(os.ttyname(theirs))

    def unplug(self) -> None:
        if self._ends:
            if self._link.is_symlink():
                self._link.unlink()
            for end in self._ends:
                os.close(end)
            self._ends = None

    def inputs(self) -> list[int]:
        return [self._ends[0]] if self._ends else []

    def output(self) -> int | None:
        return self._ends[0] if self._ends else None

    def read(self, ready: list[int]) -> bytes | None:
        try:
            return os.read(ready[0], _READ_BYTES)
        except BlockingIOError:
            return b""

    def has_wrong_baud(self) -> bool:
        if self._speed is None or self._ends is None:
            return False
        return bool(termios.tcgetattr(self._ends[1])[tty.OSPEED] != self._speed)


class LoopbackSocket:
    """A raw SCPI socket. A new client takes over from the last."""

    def __init__(self) -> None:
        self._address = ("127.0.0.1", 0)
        self._listener: socket.socket | None = None
        self._client: socket.socket | None = None

    @property
    def name(self) -> str:
        return f"{self._address[0]}:{self._address[1]}"

    def plug_in(self) -> None:
        self._listener = socket.create_server(self._address)
        self._address = self._listener.getsockname()

    def unplug(self) -> None:
        self._drop_client()
        if self._listener:
            self._listener.close()
            self._listener = None

    def inputs(self) -> list[int]:
        return [end.fileno() for end in (self._listener, self._client) if end]

    def output(self) -> int | None:
        return self._client.fileno() if self._client else None

    def read(self, ready: list[int]) -> bytes | None:
        if self._client and self._client.fileno() in ready:
            try:
                data = self._client.recv(_READ_BYTES)
            except ConnectionError:
                data = b""
            if data:
                # Commands have no reply to carry the acknowledgement, and clients wait for it.
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                return data
            self._drop_client()
        elif self._listener:
            self._drop_client()
            self._client, _ = self._listener.accept()
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return None

    def has_wrong_baud(self) -> bool:
        return False

    def _drop_client(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
