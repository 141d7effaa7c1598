"""What commands and events talk about: requests, scans, faults, devices."""

from enum import StrEnum
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field, structs

from ...recon.pipeline import Settings
from ..acquisition import ScanPlan

MAX_SLICES = 500

ScanId: TypeAlias = Annotated[int, Meta(ge=1, lt=2**53)]
Activity: TypeAlias = Literal["idle", "connecting", "homing", "calibrating", "scanning", "stopping"]
WorkerState: TypeAlias = Literal["compiling", "ready", "restarting"]
Outcome: TypeAlias = Literal["pass", "fail", "inconclusive"]
Label: TypeAlias = Annotated[str, Meta(max_length=100)]
Note: TypeAlias = Annotated[str, Meta(max_length=2000)]


class Slice(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One height of a stack, and the part's section there if it differs between heights."""

    height_mm: Annotated[float, Meta(ge=-1e6, le=1e6)]
    part_toml: str | None = None


class ScanRequest(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Everything a scan needs. It holds no path: the part travels as text."""

    name: Annotated[str, Meta(max_length=200)] = ""
    part_toml: str | None = None
    plan: ScanPlan = field(default_factory=ScanPlan)
    settings: Settings = field(default_factory=Settings)
    """The method "wave" scans with "auto" and inspects afterwards."""
    compare_with: ScanId | None = None
    """A scan of a sound part, to inspect this one against."""
    stop_when_settled: bool = False
    trim_offsets: bool = False
    """Scan only the offsets that the part needs, and a few in air."""
    slices: Annotated[tuple[Slice, ...], Meta(max_length=MAX_SLICES)] = ()
    """Empty for one slice, at the plan's height."""
    serial: Label = ""
    lot: Label = ""
    operator: Label = ""
    note: Note = ""
    wait_for_part: bool = False
    """Go to the loading position first, and stay there until `loaded`."""
    propose_plan: bool = False
    """Let the daemon choose the plan, from the part, the beam and the smallest defect."""
    first_angles: Annotated[int, Meta(ge=1, le=7200)] | None = None
    """Inspect after so many of the plan's angles, and double them while that is too few."""
    measure_beam: bool = False
    """The part is a gauge, and the outcome is the rig's beam."""

    @property
    def heights_mm(self) -> tuple[float | None, ...]:
        return tuple(layer.height_mm for layer in self.slices) or (self.plan.height_mm,)

    @property
    def inspection(self) -> Literal["compare", "wave"] | None:
        if self.compare_with is not None:
            return "compare"
        return "wave" if self.settings.method == "wave" else None

    @property
    def unlabelled(self) -> "ScanRequest":
        """Without what differs from one part of a kind to the next."""
        labels = dict.fromkeys(("name", "serial", "lot", "operator", "note"), "")
        return structs.replace(self, **labels, wait_for_part=False)

    def part_toml_of(self, slice_index: int) -> str | None:
        own = self.slices[slice_index].part_toml if self.slices else None
        return own or self.part_toml


class Fault(Struct, frozen=True, kw_only=True):
    message: str
    remedy: str


class ScanState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    PAUSED = "paused"
    INTERRUPTED = "interrupted"
    """Stopped by a fault or with the daemon; it can be resumed."""
    SAVING = "saving"
    RECONSTRUCTING = "reconstructing"
    INSPECTING = "inspecting"
    DONE = "done"
    ABORTED = "aborted"
    FAILED = "failed"
    """Measured and saved, but reconstruction or inspection failed."""

    @property
    def needs_rig(self) -> bool:
        return self in (self.QUEUED, self.RUNNING, self.PAUSED, self.INTERRUPTED)

    @property
    def is_final(self) -> bool:
        return self in (self.DONE, self.ABORTED, self.FAILED)


class Value(Struct, frozen=True, kw_only=True):
    """One measured quantity of one region. Without a tolerance it has no outcome."""

    region: str
    quantity: str
    value: float | None
    uncertainty: float | None
    nominal: float | None
    limits: tuple[float | None, float | None]
    outcome: Outcome | None
    text: str
    nominal_text: str | None


class Judgement(Struct, frozen=True, kw_only=True):
    outcome: Outcome
    reasons: tuple[str, ...]
    notes: tuple[str, ...] = ()
    values: tuple[Value, ...] = ()
    unchecked: bool = False
    """Inconclusive only because there was no tolerance, and no search for defects."""


class ScanInfo(Struct, frozen=True, kw_only=True):
    """Where a scan stands. Times are seconds since 1970 (UTC)."""

    id: int
    name: str
    state: ScanState
    measured: int = 0
    """Projections on disk, over all slices."""
    planned: int
    slices: int = 1
    inspection: Literal["compare", "wave"] | None = None
    ending: Literal["complete", "settled", "aborted"] | None = None
    """Why measuring ended."""
    fault: Fault | None = None
    expected_s: float
    created_at: float
    started_at: float | None = None
    ended_at: float | None = None
    files: tuple[str, ...] = ()
    """The scan's file; for a stack the slices' files and, last, the volume."""
    serial: str = ""
    lot: str = ""
    operator: str = ""
    note: str = ""
    recipe: str | None = None
    recipe_version: int | None = None
    awaits_part: bool = False
    measure_beam: bool = False
    beam_id: int | None = None
    """The gauge scan whose beam this one is evaluated with."""
    verdict: Outcome | None = None
    """Given when the scan ends, unless it is a gauge's or measured nothing."""
    reasons: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """What did not decide the verdict, and what it does not cover."""
    values: tuple[Value, ...] = ()
    unchecked: bool = False
    second_look_of: int | None = None
    """The scan whose measurements this one evaluates again."""
    superseded_by: int | None = None
    pinned: bool = False
    pruned: bool = False
    """Retention has taken its readings and images from the store."""


class RecipeInfo(Struct, frozen=True, kw_only=True):
    name: str
    version: int
    saved_at: float
    saved_by: str
    inspection: Literal["compare", "wave"] | None
    duration_s: float
    proposed: bool
    """The daemon chose its plan."""


class Recipe(RecipeInfo, frozen=True, kw_only=True):
    """How a kind of part is inspected. A version never changes once it is saved."""

    request: ScanRequest


class BeamInfo(Struct, frozen=True, kw_only=True):
    """A beam that the daemon measured. It goes by the id of its gauge scan."""

    id: int
    measured_at: float
    band_ghz: tuple[float, float]
    polarization: Literal["perpendicular", "parallel"]
    waist_mm: float
    waist_z_mm: float | None = None
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    disagreeing_scan: int | None = None
    """The latest scan that tested it, if that one contradicted it."""
    in_use: bool = False
    problem: str | None = None
    """Why it should be measured again."""
    beam_toml: str | None = None
    """Only in the answer to `beam`."""


class Device(Struct, frozen=True, kw_only=True):
    role: str
    connected: bool
    identity: str | None = None
    homed: bool | None = None
    moving: bool | None = None
    position: float | None = None
    unit: str | None = None


class RigLimits(Struct, frozen=True, kw_only=True):
    offset_mm: tuple[float, float]
    height_mm: tuple[float, float] | None
    """None without a height stage."""


class Estimate(Struct, frozen=True, kw_only=True):
    duration_s: float
    angles: int
    offsets: int
    slices: int
    size_bytes: int


class Chunk(Struct, frozen=True, kw_only=True):
    data: bytes
    size_bytes: int
    """Of the whole file."""
    revision: str
    """Changes when the file is replaced, as it is once a result is added."""
