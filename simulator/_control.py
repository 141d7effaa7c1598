"""The control channel: one line of JSON each way on a Unix socket, apart from the instruments."""

import os
import socket
import socketserver
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, TypeAlias

import msgspec
from msgspec import Meta, Struct

from ..recon import InputError
from ._faults import Fault, FaultKind
from ._settings import AxisName, Crack, Cracks, DeviceName, Sphere, Spheres

_MAX_REQUEST_BYTES = 65536
_ANSWER_TIMEOUT_S = 120.0
_SOLVING_TIMEOUT_S = 3600.0
_Timeout = Annotated[float, Meta(ge=0, le=3600)]


class AxisState(Struct, frozen=True, kw_only=True):
    value: float
    """The angle, offset or height at which the part really is."""
    position: float
    """What the controller counts."""
    target: float
    moving: bool
    homed: bool


class RigState(Struct, frozen=True, kw_only=True):
    time_s: float
    axes: dict[AxisName, AxisState]
    started: dict[DeviceName, int]
    """Moves of each axis, and acquisitions of the front end, since power-up."""
    struck: dict[FaultKind, int]

    @property
    def at_rest(self) -> bool:
        return not any(axis.moving for axis in self.axes.values())


class _Request(Struct, tag_field="do", forbid_unknown_fields=True):
    pass


class State(_Request, tag="state"):
    pass


class Inject(_Request, tag="inject"):
    fault: Fault


class Clear(_Request, tag="clear"):
    pass


class Place(_Request, tag="place"):
    part: str | None
    spheres: Spheres = ()
    cracks: Cracks = ()


class WaitForStart(_Request, tag="wait_for_start"):
    device: DeviceName
    total: int
    timeout_s: _Timeout


class WaitForFault(_Request, tag="wait_for_fault"):
    kind: FaultKind
    total: int
    timeout_s: _Timeout


class WaitForRest(_Request, tag="wait_for_rest"):
    timeout_s: _Timeout


Request: TypeAlias = State | Inject | Clear | Place | WaitForStart | WaitForFault | WaitForRest


class _Answer(Struct, omit_defaults=True):
    state: RigState | None = None
    error: str | None = None
    timed_out: bool = False


class Control:
    """A client of the control channel. Every call returns the rig's state after it."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)

    def state(self) -> RigState:
        return self._ask(State())

    def inject(self, fault: Fault) -> RigState:
        return self._ask(Inject(fault))

    def clear(self) -> RigState:
        """Withdraw every fault and bring vanished ports back."""
        return self._ask(Clear())

    def place(
        self,
        part: str | Path | None,
        *,
        spheres: Iterable[Sphere] = (),
        cracks: Iterable[Crack] = (),
    ) -> RigState:
        """Put another part on the table, with these flaws and no others, or none."""
        path = None if part is None else str(Path(part).absolute())
        return self._ask(Place(path, tuple(spheres), tuple(cracks)), _SOLVING_TIMEOUT_S)

    def wait_for_start(self, device: DeviceName, total: int, *, timeout_s: float = 60) -> RigState:
        """Until `state().started[device]` reaches `total`."""
        return self._ask(WaitForStart(device, total, timeout_s), timeout_s)

    def wait_for_fault(self, kind: FaultKind, total: int = 1, *, timeout_s: float = 60) -> RigState:
        """Until `state().struck[kind]` reaches `total`."""
        return self._ask(WaitForFault(kind, total, timeout_s), timeout_s)

    def wait_for_rest(self, *, timeout_s: float = 60) -> RigState:
        return self._ask(WaitForRest(timeout_s), timeout_s)

    def _ask(self, request: Request, wait_s: float = 0) -> RigState:
        with socket.socket(socket.AF_UNIX) as channel:
            channel.settimeout(wait_s + _ANSWER_TIMEOUT_S)
            with _short_name(self._path) as name:
                channel.connect(name)
            channel.sendall(msgspec.json.encode(request) + b"\n")
            with channel.makefile("rb") as stream:
                line = stream.readline()
        if not line:
            raise ConnectionError(f"{self._path}: the simulator has ended")
        answer = msgspec.json.decode(line, type=_Answer)
        if answer.state is None:
            raise (TimeoutError if answer.timed_out else InputError)(answer.error)
        return answer.state


class ControlServer(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True

    def __init__(self, path: Path, obey: Callable[[Request], RigState]) -> None:
        self.obey = obey
        if path.is_socket():
            path.unlink()
        with _short_name(path) as name:
            super().__init__(name, _Conversation)
        path.chmod(0o600)


class _Conversation(socketserver.StreamRequestHandler):
    server: ControlServer

    def handle(self) -> None:
        with suppress(ConnectionError):
            while line := self.rfile.readline(_MAX_REQUEST_BYTES):
                self.wfile.write(msgspec.json.encode(self._answer(line)) + b"\n")
                if not line.endswith(b"\n"):
                    return

    def _answer(self, line: bytes) -> _Answer:
        try:
            return _Answer(self.server.obey(msgspec.json.decode(line, type=Request)))
        except (msgspec.DecodeError, UnicodeError, InputError, OSError) as error:
            return _Answer(error=str(error), timed_out=isinstance(error, TimeoutError))


@contextmanager
def _short_name(path: Path) -> Iterator[str]:
    """A socket's name holds only 107 bytes, so reach it through its open directory."""
    directory = os.open(path.parent, os.O_PATH)
    try:
        yield f"/proc/self/fd/{directory}/{path.name}"
    finally:
        os.close(directory)
