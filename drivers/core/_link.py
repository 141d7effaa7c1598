"""A serial port or a TCP connection, with a deadline on every read and write."""

import errno
import select
import socket
import termios
import time
from contextlib import suppress
from urllib.parse import urlsplit

import serial

from ._clock import LONGEST_WAIT_S, Clock
from ._errors import BadReply, RigFault
from ._exchange_log import Direction, ExchangeLog

# pyserial lets termios.error through when a port vanishes, and that is not an OSError.
_PORT_ERRORS = (OSError, termios.error)
_MAX_LINE_BYTES = 2**20
_SCPI_PORT = 5025
_CHUNK_BYTES = 2**16


class Link:
    """Bytes to and from one port, which several devices may share. For one thread only."""

    def __init__(
        self, port: str, clock: Clock, *, baud: int, timeout_s: float, xonxoff: bool = False
    ) -> None:
        self.port = port
        self.clock = clock
        self.baud = baud
        self.timeout_s = timeout_s
        self.exchange_log: ExchangeLog | None = None
        self._xonxoff = xonxoff
        self._stream: serial.Serial | socket.socket | None = None
        self._claim: socket.socket | None = None
        self._received = bytearray()

    def open(self) -> None:
        if self._stream is not None:
            return
        self._received.clear()
        try:
            self._stream = self._socket() if self.port.startswith("tcp://") else self._serial()
        except ValueError as error:
            self.close()
            raise RigFault("configuration", f"cannot use {self.port}: {error}") from error
        except _PORT_ERRORS as error:
            self.close()
            self._record("!", f"cannot open: {error}".encode(errors="replace"))
            raise _opening_fault(self.port, error) from error
        self._record("!", b"opened")

    def _serial(self) -> serial.Serial:
        return serial.Serial(
            self.port,
            self.baud,
            timeout=0,
            write_timeout=self.timeout_s,
            xonxoff=self._xonxoff,
            exclusive=True,
        )

    def _socket(self) -> socket.socket:
        address = urlsplit(self.port)
        if not address.hostname:
            raise ValueError("expected tcp://host:port")
        host, port = address.hostname, address.port or _SCPI_PORT
        # A name in the abstract namespace does for an address what flock does for a serial port.
        self._claim = socket.socket(socket.AF_UNIX)
        self._claim.bind(f"\0thztomo/{host[:80]}:{port}")
        stream = socket.create_connection((host, port), self.timeout_s)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return stream

    def close(self) -> None:
        held, self._stream, self._claim = (self._stream, self._claim), None, None
        for resource in held:
            if resource is not None:
                with suppress(*_PORT_ERRORS):
                    resource.close()

    def write(self, data: bytes) -> None:
        stream = self._open_stream()
        self._record(">", data)
        try:
            if isinstance(stream, socket.socket):
                stream.sendall(data)
            else:
                stream.write(data)
        except _PORT_ERRORS as error:
            raise self._gone() from error

    def deadline(self, busy_s: float = 0.0) -> float:
        """The host time by which a device that is busy for `busy_s` must have replied."""
        return time.monotonic() + self.timeout_s + busy_s / self.clock.rate

    def read_line(self, deadline: float) -> bytes:
        """Without its CR LF or LF. Trailing spaces stay: they mean something to some devices."""
        while (end := self._received.find(b"\n")) < 0:
            if len(self._received) > _MAX_LINE_BYTES:
                self._received.clear()
            self._receive(deadline)
        return self._take(end + 1)[:-1].removesuffix(b"\r")

    def read(self, count: int, deadline: float) -> bytes:
        """Exactly `count` bytes. Once they flow, only a silence counts against the deadline."""
        while len(self._received) < count:
            self._receive(deadline)
            deadline = self.deadline()
        return self._take(count)

    def discard_input(self) -> None:
        """Drop what has arrived, until the line is quiet or the timeout has passed."""
        deadline = self.deadline()
        with suppress(BadReply):
            while time.monotonic() < deadline:
                self._received.clear()
                self._receive(time.monotonic() + LONGEST_WAIT_S)
        self._received.clear()

    def _take(self, count: int) -> bytes:
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def _receive(self, deadline: float) -> None:
        stream = self._open_stream()
        # Lateness is judged before looking, so that a host that was held up still looks once.
        late = time.monotonic() > deadline
        while not select.select([stream], [], [], 0 if late else LONGEST_WAIT_S)[0]:
            if late:
                raise BadReply("an incomplete reply" if self._received else "no reply")
            self.clock.checkpoint()
            late = time.monotonic() > deadline
        try:
            if isinstance(stream, socket.socket):
                data = stream.recv(_CHUNK_BYTES)
            else:
                data = stream.read(_CHUNK_BYTES)
        except _PORT_ERRORS as error:
            raise self._gone() from error
        if not data:
            raise self._gone()
        self._record("<", data)
        self._received += data
        self.clock.checkpoint()
        if time.monotonic() > deadline + 10 * self.timeout_s:
            raise BadReply("a stream of bytes that are not the reply")

    def _open_stream(self) -> serial.Serial | socket.socket:
        if self._stream is None:
            raise self._gone()
        return self._stream

    def _record(self, direction: Direction, data: bytes) -> None:
        if self.exchange_log is not None:
            self.exchange_log.add(self.port, direction, data)

    def _gone(self) -> RigFault:
        self._record("!", b"lost")
        self.close()
        return RigFault("link", f"the connection to {self.port} was lost")


def _opening_fault(port: str, error: Exception) -> RigFault:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY, errno.EADDRINUSE):
        return RigFault("busy", f"{port} is in use by another program")
    if code in (errno.EACCES, errno.EPERM):
        remedy = "Add this user to the port's group (usually dialout), and log in again."
        return RigFault("link", f"no permission to open {port}", remedy=remedy)
    if code == errno.ENOENT:
        remedy = "Plug the device in and switch it on; /dev/serial/by-id lists those present."
        return RigFault("link", f"{port} does not exist", remedy=remedy)
    if port.startswith("tcp://"):
        remedy = "Check the address, the network, and that the instrument's socket server is on."
        return RigFault("link", f"cannot reach {port}: {error}", remedy=remedy)
    return RigFault("link", f"cannot open {port} as a serial port: {error}")
