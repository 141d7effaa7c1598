"""A typed client of the daemon's protocol."""

import getpass
import socket
import time
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self, TypeVar, cast

import msgspec
import zmq

from ...recon.files.formats import check_writable, replacing
from .. import protocol
from ..access import ClientKeys
from ..protocol import (
    BeamInfo,
    Chunk,
    Estimate,
    Image,
    Outcome,
    Recipe,
    RecipeInfo,
    RefusedError,
    Reply,
    ScanInfo,
    ScanRequest,
    ScanState,
    Slice,
    Snapshot,
    Status,
)
from ._sockets import UnreachableError, connect
from ._subscription import Subscription

Answer = TypeVar("Answer")
# The daemon reads every drawing in a request before it answers.
_CHECKING_S = 120.0


class Client:
    """Commands to one daemon. Use one client per thread.

    Methods raise `RefusedError` with the daemon's reason, or `UnreachableError`. The daemon's
    log, and other clients, know this one by `name`: by default the user's and the machine's.
    """

    def __init__(
        self,
        address: str = protocol.DEFAULT_ADDRESS,
        *,
        keys: ClientKeys | None = None,
        timeout_s: float = 10.0,
        name: str | None = None,
    ) -> None:
        self.name = (name or _own_name())[:100]
        self.address = address if "://" in address else f"tcp://{address}"
        self._keys = keys
        self._timeout_s = timeout_s
        self._socket = self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def status(self) -> Status:
        return self._ask(protocol.GetStatus(), Status)

    def scans(
        self,
        *,
        limit: int = 50,
        before: int | None = None,
        serial: str | None = None,
        lot: str | None = None,
        recipe: str | None = None,
        verdict: Outcome | None = None,
        state: ScanState | None = None,
        since: float | None = None,
        until: float | None = None,
        measured: bool | None = None,
        pinned: bool | None = None,
    ) -> list[ScanInfo]:
        """Newest first; `before` pages back from that id. In a name, * stands for any text."""
        query = protocol.ListScans(
            limit=limit,
            before=before,
            serial=serial,
            lot=lot,
            recipe=recipe,
            verdict=verdict,
            state=state,
            since=since,
            until=until,
            measured=measured,
            pinned=pinned,
        )
        return self._ask(query, list[ScanInfo])

    def scan(self, scan_id: int) -> ScanInfo:
        return self._ask(protocol.GetScan(scan_id=scan_id), ScanInfo)

    def snapshot(self, scan_id: int | None = None, *, slice_index: int | None = None) -> Snapshot:
        """By default the present or latest scan, and its latest slice."""
        return self._ask(
            protocol.GetSnapshot(scan_id=scan_id, slice_index=slice_index, whole_request=True),
            Snapshot,
        )

    def image(self, scan_id: int, *, slice_index: int = 0) -> Image:
        """The slice's result, or its live image until there is one."""
        return self._ask(protocol.GetImage(scan_id=scan_id, slice_index=slice_index), Image)

    def estimate(self, request: ScanRequest) -> Estimate:
        """Check a request as `start` would, without queueing it."""
        return self._ask(protocol.EstimateScan(request=request), Estimate)

    def start(self, request: ScanRequest, *, request_id: str | None = None) -> ScanInfo:
        """Queue a scan. Calls with the same `request_id` queue it once, even across restarts."""
        return self._ask(protocol.Start(request=request, request_id=request_id), ScanInfo)

    def inspect(
        self,
        recipe: str,
        serial: str,
        *,
        version: int | None = None,
        lot: str = "",
        operator: str = "",
        note: str = "",
        wait_for_part: bool = False,
        request_id: str | None = None,
    ) -> ScanInfo:
        """Queue the scan of one part by a recipe, by default its latest version."""
        command = protocol.InspectPart(
            recipe=recipe,
            recipe_version=version,
            serial=serial,
            lot=lot,
            operator=operator,
            note=note,
            wait_for_part=wait_for_part,
            request_id=request_id,
        )
        return self._ask(command, ScanInfo)

    def loaded(self, scan_id: int) -> Status:
        """Say that this scan's part is on the table. The axes then move."""
        return self._ask(protocol.Loaded(scan_id=scan_id), Status)

    def reevaluate(
        self,
        scan_id: int,
        *,
        recipe: str | None = None,
        version: int | None = None,
        part_toml: str | None = None,
        slices: Iterable[Slice] = (),
        beam_id: int | None = None,
        operator: str = "",
        note: str = "",
        request_id: str | None = None,
    ) -> ScanInfo:
        """A second look at a past scan's measurements, as a new scan. The old one stays."""
        command = protocol.Reevaluate(
            scan_id=scan_id,
            recipe=recipe,
            recipe_version=version,
            part_toml=part_toml,
            slices=tuple(slices),
            beam_id=beam_id,
            operator=operator,
            note=note,
            request_id=request_id,
        )
        return self._ask(command, ScanInfo)

    def pin(self, scan_id: int, *, pinned: bool = True) -> ScanInfo:
        """Retention leaves a pinned scan whole."""
        return self._ask(protocol.Pin(scan_id=scan_id, pinned=pinned), ScanInfo)

    def recipes(self) -> list[RecipeInfo]:
        """The latest version of each."""
        return self._ask(protocol.ListRecipes(), list[RecipeInfo])

    def recipe(self, name: str, *, version: int | None = None) -> Recipe:
        return self._ask(protocol.GetRecipe(name=name, recipe_version=version), Recipe)

    def save_recipe(self, name: str, request: ScanRequest) -> Recipe:
        """As the next version, unless it is the same as the latest."""
        return self._ask(protocol.SaveRecipe(name=name, request=request), Recipe)

    def retire_recipe(self, name: str) -> Status:
        """Take it off the list. Its versions stay on record."""
        return self._ask(protocol.RetireRecipe(name=name), Status)

    def beams(self) -> list[BeamInfo]:
        """The measured beams, newest first."""
        return self._ask(protocol.ListBeams(), list[BeamInfo])

    def beam(self, beam_id: int | None = None) -> BeamInfo:
        """With its file's text; by default the latest."""
        return self._ask(protocol.GetBeam(beam_id=beam_id), BeamInfo)

    def pause(self) -> Status:
        """Stop the axes and hold the queue."""
        return self._ask(protocol.Pause(), Status)

    def resume(self) -> Status:
        """Release the queue; a paused or interrupted scan goes on first."""
        return self._ask(protocol.Resume(), Status)

    def abort(self, scan_id: int | None = None) -> Status:
        """End a scan, by default the present one, and keep what it has measured."""
        return self._ask(protocol.Abort(scan_id=scan_id), Status)

    def home(self) -> Status:
        """Begin homing; the activity is "idle" again when it has ended."""
        return self._ask(protocol.Home(), Status)

    def calibrate(self) -> Status:
        """Begin taking background and reference; the activity is "idle" again afterwards."""
        return self._ask(protocol.Calibrate(), Status)

    def subscribe(self, topics: Iterable[str] = protocol.USUAL_TOPICS) -> Subscription:
        """Every event published after this returns is delivered, if it is read in time."""
        host = self.address.rpartition(":")[0]
        address = f"{host}:{self.status().event_port}"
        return Subscription(address, topics, keys=self._keys, timeout_s=self._timeout_s)

    def wait(
        self,
        scan_id: int,
        *,
        until: Callable[[ScanInfo], bool] | None = None,
        timeout_s: float = float("inf"),
    ) -> ScanInfo:
        """Wait `until` the scan is so, by default ended or interrupted; else `TimeoutError`."""
        deadline = time.monotonic() + timeout_s
        with self.subscribe(["progress"]) as events:
            while not (until or _has_stopped)(scan := self.scan(scan_id)):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"scan {scan_id} is still {scan.state}: {scan}")
                if events.receive(1.0):
                    events.drain()
        return scan

    def download(self, scan_id: int, target: Path, *, name: str | None = None) -> Path:
        """Copy one of the scan's `files`, by default the last, to a file or into a folder."""
        if name is None:
            scan = self.scan(scan_id)
            if not scan.files:
                raise RefusedError("not_found", f"scan {scan_id} is {scan.state} and has no file")
            name = scan.files[-1]
        if target.is_dir():
            target /= Path(name).name
        check_writable([target], [])
        with replacing(target) as draft:
            while not self._copy(scan_id, name, draft):
                pass
        return target

    def _copy(self, scan_id: int, name: str, target: Path) -> bool:
        """False if the daemon replaced the file meanwhile."""
        revision = None
        with target.open("wb") as file:
            while True:
                command = protocol.ReadFile(scan_id=scan_id, name=name, offset=file.tell())
                chunk = self._ask(command, Chunk)
                if revision not in (None, chunk.revision):
                    return False
                revision = chunk.revision
                file.write(chunk.data)
                if file.tell() >= chunk.size_bytes:
                    return True

    def _connect(self) -> zmq.Socket[bytes]:
        return connect(zmq.DEALER, self.address, self._keys)

    def _ask(self, command: protocol.Command, kind: type[Answer]) -> Answer:
        request_id = command.request_id or uuid.uuid4().hex
        if isinstance(command, protocol.Control):
            command = msgspec.structs.replace(command, client=self.name)
        data = protocol.encode(msgspec.structs.replace(command, request_id=request_id))
        if len(data) > protocol.MAX_COMMAND_BYTES:
            limit_mib = protocol.MAX_COMMAND_BYTES // 2**20
            raise RefusedError("limit", f"the request is larger than the limit of {limit_mib} MiB")
        timeout_s = self._timeout_s
        if isinstance(command, protocol.CHECKED_COMMANDS):
            self.status()  # So that a daemon that is not there is still noticed in the usual time.
            timeout_s += _CHECKING_S
        reply: Reply = protocol.decode(self._exchange(data, timeout_s), Reply)
        if reply.error:
            raise RefusedError(reply.error.code, reply.error.message)
        return cast(Answer, protocol.decode(reply.answer, kind))

    def _exchange(self, data: bytes, timeout_s: float) -> bytes:
        try:
            self._socket.send(data)
            if self._socket.poll(round(1000 * timeout_s)):
                return self._socket.recv()
            raise UnreachableError(self.address, with_keys=self._keys is not None)
        except BaseException:
            # A command left in the old socket could move motors whenever the daemon came back,
            # and its late answer would be taken for the next one's.
            self._socket.close()
            self._socket = self._connect()
            raise


def _has_stopped(scan: ScanInfo) -> bool:
    return scan.state.is_final or scan.state is protocol.ScanState.INTERRUPTED


def _own_name() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # As in a container that runs under a bare user id.
        user = "someone"
    return f"{user}@{socket.gethostname()}".encode(errors="replace").decode()
