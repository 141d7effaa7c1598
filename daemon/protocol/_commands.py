"""What a client can ask for, and the envelope of the answer."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Raw, Struct

from ._values import MAX_SLICES, Label, Note, Outcome, ScanId, ScanRequest, ScanState, Slice
from ._wire import PROTOCOL_VERSION, encode

MAX_CHUNK_BYTES = 2**20
MAX_LISTED = 1000
_NIL = Raw(encode(None))

ErrorCode: TypeAlias = Literal[
    "invalid", "version", "forbidden", "not_found", "conflict", "limit", "storage", "internal"
]
RequestId: TypeAlias = Annotated[str, Meta(min_length=1, max_length=100)]
_SliceIndex: TypeAlias = Annotated[int, Meta(ge=0, lt=MAX_SLICES)]
_Name: TypeAlias = Annotated[str, Meta(max_length=100, pattern=r"\S")]
_Pattern: TypeAlias = Annotated[str, Meta(max_length=210)]
_Version: TypeAlias = Annotated[int, Meta(ge=1, lt=2**53)]


class Command(Struct, frozen=True, kw_only=True, tag_field="command", forbid_unknown_fields=True):
    version: int = PROTOCOL_VERSION
    request_id: RequestId | None = None
    """A control command that comes again with the same id is answered, not carried out again."""


class Control(Command, frozen=True, kw_only=True):
    """A command that can move motors or change the records, and needs the right to control."""

    client: _Name | None = None
    """Who sends it, for the log and for `held_by`."""


class Queueing(Control, frozen=True, kw_only=True):
    """A command that adds a scan. The store remembers its `request_id` for good."""


class GetStatus(Command, frozen=True, kw_only=True, tag="status"):
    pass


class ListScans(Command, frozen=True, kw_only=True, tag="list"):
    limit: Annotated[int, Meta(ge=1, le=MAX_LISTED)] = 50
    before: ScanId | None = None
    serial: _Pattern | None = None
    """Like `lot` and `recipe`: in any letter case, and * stands for any text."""
    lot: _Pattern | None = None
    recipe: _Pattern | None = None
    verdict: Outcome | None = None
    state: ScanState | None = None
    since: float | None = None
    until: float | None = None
    measured: bool | None = None
    """Whether the rig measured anything for it."""
    pinned: bool | None = None


class GetScan(Command, frozen=True, kw_only=True, tag="scan"):
    scan_id: ScanId


class GetSnapshot(Command, frozen=True, kw_only=True, tag="snapshot"):
    scan_id: ScanId | None = None
    slice_index: _SliceIndex | None = None
    whole_request: bool = False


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


class ListRecipes(Command, frozen=True, kw_only=True, tag="recipes"):
    pass


class GetRecipe(Command, frozen=True, kw_only=True, tag="recipe"):
    name: _Name
    recipe_version: _Version | None = None


class ListBeams(Command, frozen=True, kw_only=True, tag="beams"):
    pass


class GetBeam(Command, frozen=True, kw_only=True, tag="beam"):
    beam_id: ScanId | None = None


class Start(Queueing, frozen=True, kw_only=True, tag="start"):
    request: ScanRequest


class InspectPart(Queueing, frozen=True, kw_only=True, tag="inspect"):
    recipe: _Name
    recipe_version: _Version | None = None
    serial: _Name
    lot: Label = ""
    operator: Label = ""
    note: Note = ""
    wait_for_part: bool = False


class Reevaluate(Queueing, frozen=True, kw_only=True, tag="reevaluate"):
    """What is left out stays as in the scan."""

    scan_id: ScanId
    recipe: _Name | None = None
    recipe_version: _Version | None = None
    part_toml: str | None = None
    slices: Annotated[tuple[Slice, ...], Meta(max_length=MAX_SLICES)] = ()
    beam_id: ScanId | None = None
    operator: Label = ""
    note: Note = ""


class Loaded(Control, frozen=True, kw_only=True, tag="loaded"):
    """Names its scan, so that a late or repeated one cannot start the next on the wrong part."""

    scan_id: ScanId


class SaveRecipe(Control, frozen=True, kw_only=True, tag="save_recipe"):
    name: _Name
    request: ScanRequest


class RetireRecipe(Control, frozen=True, kw_only=True, tag="retire_recipe"):
    name: _Name


class Pin(Control, frozen=True, kw_only=True, tag="pin"):
    scan_id: ScanId
    pinned: bool = True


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
    | ListRecipes
    | GetRecipe
    | ListBeams
    | GetBeam
    | InspectPart
    | Reevaluate
    | Loaded
    | SaveRecipe
    | RetireRecipe
    | Pin
)
CHECKED_COMMANDS = (Queueing, EstimateScan, SaveRecipe)
"""Their drawings are read before they are answered, which can take long."""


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
