"""What the daemon asks of a worker, and what comes back. Not part of the public protocol."""

from typing import Any, Literal, TypeAlias

from msgspec import Struct

from ...recon.pipeline import Settings
from ..acquisition import RigConfiguration, ScanPlan
from ..protocol import BeamInfo, Estimate, Image, Judgement, Projection, ScanRequest
from ..store import BeamSettings

FailureKind: TypeAlias = Literal["input", "storage", "bug"]


class SliceSpec(Struct, frozen=True, kw_only=True):
    """A slice, with all about it but its readings, which are in the store."""

    scan_id: int
    slice_index: int
    plan: ScanPlan
    angles: int
    """How many of the plan's are wanted."""
    measured_id: int
    """The scan under which the store holds the readings."""
    beam: BeamSettings
    beam_id: int | None
    warnings: tuple[str, ...]
    part_toml: str | None
    settings: Settings
    settled: bool
    metadata: dict[str, Any]
    file: str
    source_file: str | None = None
    """Where the measurements are found once the store has dropped some of them."""


class _Tagged(Struct, frozen=True, kw_only=True, tag=True):
    pass


class Admit(_Tagged, frozen=True, kw_only=True):
    request: ScanRequest
    rig: RigConfiguration
    is_measured: bool = False
    """For a second look, which the rig's limits no longer concern."""


class WarmUp(_Tagged, frozen=True, kw_only=True):
    pass


class Follow(_Tagged, frozen=True, kw_only=True):
    """Begin a live image, from what the store holds so far."""

    spec: SliceSpec


class Add(_Tagged, frozen=True, kw_only=True):
    projections: tuple[Projection, ...]


class Refine(_Tagged, frozen=True, kw_only=True):
    pass


class Save(_Tagged, frozen=True, kw_only=True):
    spec: SliceSpec


class Reconstruct(_Tagged, frozen=True, kw_only=True):
    spec: SliceSpec


class Inspect(_Tagged, frozen=True, kw_only=True):
    spec: SliceSpec
    good: SliceSpec | None


class Idle(_Tagged, frozen=True, kw_only=True):
    """Nothing but to have the process running before it is needed."""


class Prepare(_Tagged, frozen=True, kw_only=True):
    """For the parts of one recipe."""

    part_toml: str
    settings: Settings


class InspectEarly(_Tagged, frozen=True, kw_only=True):
    """While the stages move: fit the projections so far, or inspect once all are in.

    `Inspect` takes that result.
    """

    spec: SliceSpec


class MeasureBeam(_Tagged, frozen=True, kw_only=True):
    spec: SliceSpec
    measured_at: float


class Judge(_Tagged, frozen=True, kw_only=True):
    """A scan that ended before verdicts were kept, from its stored images."""

    scan_id: int
    metadata: dict[str, Any]


class JoinSlices(_Tagged, frozen=True, kw_only=True):
    slice_files: tuple[str, ...]
    metadata: dict[str, Any]
    file: str


class Step(_Tagged, frozen=True, kw_only=True):
    name: str
    share: float


class Finished(_Tagged, frozen=True, kw_only=True):
    image: Image | None = None
    admitted: tuple[ScanRequest, Estimate] | None = None
    judgement: Judgement | None = None
    """Of the whole scan."""
    needs_more_data: bool = False
    beam: BeamInfo | None = None


class Failed(_Tagged, frozen=True, kw_only=True):
    message: str
    kind: FailureKind
    traceback: str


Task: TypeAlias = (
    Admit
    | WarmUp
    | Follow
    | Add
    | Refine
    | Save
    | Reconstruct
    | Inspect
    | InspectEarly
    | Prepare
    | Idle
    | MeasureBeam
    | Judge
    | JoinSlices
)
Report: TypeAlias = Step | Finished | Failed
