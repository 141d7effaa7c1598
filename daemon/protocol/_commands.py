"""What a client can ask for, and the envelope of the answer."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Raw, Struct

from ._values import MAX_SLICES, ScanId, ScanRequest
from ._wire import PROTOCOL_VERSION, encode

MAX_CHUNK_BYTES = 2**20
MAX_LISTED = 1000
_NIL = Raw(encode(None))

ErrorCode: TypeAlias = Literal[
    "invalid", "version", "forbidden", "not_found", "conflict", "limit", "storage", "internal"
]
RequestId: TypeAlias = Annotated[str, Meta(min_length=1, max_length=100)]
_SliceIndex: TypeAlias = Annotated[int, Meta(ge=0, lt=MAX_SLICES)]


class Command(Struct, frozen=True, kw_only=True, tag_field="command", forbid_unknown_fields=True):
    version: int = PROTOCOL_VERSION
    request_id: RequestId | None = None
    """A control command that comes again with the same id is answered, not carried out again."""


class Control(Command, frozen=True, kw_only=True):
    """A command that can move motors, and needs the right to control."""


class GetStatus(Command, frozen=True, kw_only=True, tag="status"):
    pass


class ListScans(Command, frozen=True, kw_only=True, tag="list"):
    limit: Annotated[int, Meta(ge=1, le=MAX_LISTED)] = 50
    before: ScanId | None = None


class GetScan(Command, frozen=True, kw_only=True, tag="scan"):
    scan_id: ScanId


class GetSnapshot(Command, frozen=True, kw_only=True, tag="snapshot"):
    scan_id: ScanId | None = None
    slice_index: _SliceIndex | None = None


class GetImage(Command, frozen=True, kw_only=True, tag="image"):
    scan_id: ScanId
    slice_index: _SliceIndex = 0


class ReadFile(Command, frozen=True, kw_only=True, tag="read"):
    scan_id: ScanId
    name: str
    """One of the scan's `files`."""
    offset: Annotated[int, Meta(ge=0, lt=2**53)] = 0
    length: Annotated[int, Meta(ge=0, le=MAX_CHUNK_BYTES)] = MAX_CHUNK_BYTES


class EstimateScan(Command, frozen=True, kw_only=True, tag="estimate"):
    request: ScanRequest


class Start(Control, frozen=True, kw_only=True, tag="start"):
    request: ScanRequest


class Pause(Control, frozen=True, kw_only=True, tag="pause"):
    pass


class Resume(Control, frozen=True, kw_only=True, tag="resume"):
    pass


class Abort(Control, frozen=True, kw_only=True, tag="abort"):
    scan_id: ScanId | None = None


class Home(Control, frozen=True, kw_only=True, tag="home"):
    pass


class Calibrate(Control, frozen=True, kw_only=True, tag="calibrate"):
    pass


AnyCommand: TypeAlias = (
    GetStatus
    | ListScans
    | GetScan
    | GetSnapshot
    | GetImage
    | ReadFile
    | EstimateScan
    | Start
    | Pause
    | Resume
    | Abort
    | Home
    | Calibrate
)


class Refusal(Struct, frozen=True, kw_only=True):
    code: ErrorCode
    message: str


class Reply(Struct, frozen=True, kw_only=True):
    version: int = PROTOCOL_VERSION
    request_id: str | None = None
    answer: Raw = _NIL
    """Its kind depends on the command."""
    error: Refusal | None = None


class RefusedError(Exception):
    """The daemon understood the command and did not carry it out."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(message)
        self.code = code
