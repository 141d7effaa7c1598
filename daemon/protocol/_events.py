"""What the daemon publishes. The snapshot gives a late subscriber the same."""

from typing import Any, Literal, TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ._values import (
    Activity,
    BeamInfo,
    Device,
    Fault,
    Judgement,
    Outcome,
    RigLimits,
    ScanInfo,
    ScanRequest,
    WorkerState,
)
from ._wire import PROTOCOL_VERSION

Readings: TypeAlias = NDArray[np.float32]


class _Event(Struct, frozen=True, kw_only=True, tag_field="topic", tag=str.lower):
    version: int = PROTOCOL_VERSION
    sequence: int = 0
    """Counts each topic from 1 within a run of the daemon; 0 in an answer to a command."""


class Status(_Event, frozen=True, kw_only=True):
    """Published at every change, and once a second."""

    scan_id: int | None
    """The scan that is being measured, or is next."""
    run_id: str
    """Changes when the daemon restarts."""
    software: str
    event_port: int
    activity: Activity
    held: bool
    """Nothing is taken from the queue until `resume`."""
    fault: Fault | None
    """The one to mend first, be it the rig's or a scan's."""
    rig_fault: Fault | None
    """Why the latest connecting, homing or calibrating failed."""
    notice: str | None
    """The latest trouble that did not stop the rig."""
    devices: tuple[Device, ...]
    limits: RigLimits
    worker: WorkerState
    worker_restarts: int
    scans: tuple[ScanInfo, ...]
    """Every scan that has not ended, oldest first."""
    remaining_s: float | None
    free_disk_bytes: int
    held_by: tuple[str, ...] = ()
    """The clients that have paused since the last `resume`."""
    loading: Literal["moving", "ready"] | None = None
    """The stages are on their way to the loading position, or at rest there."""
    beam: BeamInfo | None = None
    waist_z_mm: float | None = None
    """Along the rotation axis, as measured or stated. It sets how far apart slices may lie."""
    warnings: tuple[str, ...] = ()
    """About the rig's configuration."""


class Progress(_Event, frozen=True, kw_only=True):
    """Published when a scan's state changes, and after each projection."""

    scan_id: int
    scan: ScanInfo
    remaining_s: float | None = None
    """Measuring time left."""
    step: str | None = None
    step_share: float | None = None
    """How far reconstruction or inspection has come, 0 to 1."""


class Projection(_Event, frozen=True, kw_only=True):
    """One angle, already on disk. NaN marks a flagged reading."""

    scan_id: int
    slice_index: int
    index: int
    """In order of measurement within the slice."""
    angle_deg: float
    tau: Readings
    d_mm: Readings
    snr_db: Readings
    flags: NDArray[np.uint8]


class Image(_Event, frozen=True, kw_only=True):
    """A slice's reconstruction, indexed [y, x]."""

    scan_id: int
    slice_index: int
    height_mm: float | None
    projections: int
    final: bool
    """Made from the whole slice and stored. An inspection publishes it once more."""
    settled: bool
    x_mm: NDArray[np.float64]
    y_mm: NDArray[np.float64]
    n: Readings
    alpha_per_cm: Readings
    coverage: Readings
    defect_score: Readings | None
    summary: dict[str, Any]
    """The object that `thztomo reconstruct --json` prints."""
    placed_part_toml: str | None
    """The drawing as alignment placed it; None while it lies as requested."""
    sphere_map_mm: Readings | None = None
    gap_map_mm: Readings | None = None
    judgement: Judgement | None = None
    """Of this slice alone, and provisional until the scan has ended."""


class Verdict(_Event, frozen=True, kw_only=True):
    """Published once, when a scan ends with a verdict."""

    scan_id: int
    outcome: Outcome
    scan: ScanInfo


Event: TypeAlias = Status | Progress | Projection | Image | Verdict
USUAL_TOPICS = ("status", "progress", "projection", "image")
TOPICS = (*USUAL_TOPICS, "verdict")
HELLO_PREFIX = b"~"
"""A subscription that begins so is echoed once. It sorts after every topic, so arrives last."""


class Snapshot(Struct, frozen=True, kw_only=True):
    """One slice so far. Row i of the readings is projection i, at `angle_deg[i]`."""

    scan: ScanInfo
    request: ScanRequest
    slice_index: int
    angle_deg: NDArray[np.float64]
    """All planned angles, in order of measurement."""
    offset_mm: NDArray[np.float64]
    tau: Readings
    d_mm: Readings
    flags: NDArray[np.uint8]
    image: Image | None
