"""What the store keeps about a scan beside its readings."""

from enum import StrEnum
from typing import Any, Literal, TypeAlias

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from ..acquisition import RepeatCheck
from ..protocol import Fault, Judgement, ScanInfo

Frame: TypeAlias = dict[str, tuple[float, int, float | None]]
"""Each axis's zero, sign and microstep, which give its positions their meaning."""


class NextStep(StrEnum):
    """What a slice needs next."""

    MEASURE = "measure"
    SAVE = "save"
    RECONSTRUCT = "reconstruct"
    INSPECT = "inspect"
    NOTHING = "nothing"


class SliceRecord(Struct, kw_only=True):
    stage: NextStep = NextStep.MEASURE
    measured: int = 0
    settled: bool = False
    has_result: bool = False
    calibration: dict[str, Any] | None = None
    angles: int | None = None
    """How many of the plan's are wanted, if not all."""
    repeat: RepeatCheck | None = None
    """Whether early projections came out the same at the end."""


class BeamSettings(Struct, frozen=True, kw_only=True):
    """What must stay the same in the rig for readings to belong to one scan."""

    waist_mm: float | None
    band_ghz: tuple[float, float]
    frequency_ghz: tuple[float, ...]
    waist_z_mm: float | Literal["inf"] | None = None
    """JSON has no infinite number."""
    polarization: Literal["perpendicular", "parallel"] | None = None


class Hold(Struct, frozen=True, kw_only=True):
    """Why nothing is taken from the queue."""

    by: tuple[str, ...] = ()
    """The clients that paused; none if the daemon holds it by itself."""
    while_idle: bool = False


class ScanRecord(Struct, kw_only=True):
    info: ScanInfo
    slices: list[SliceRecord]
    must_home: bool = False
    beam: BeamSettings | None = None
    frame: Frame | None = None
    devices: dict[str, Any] = field(default_factory=dict)
    interruptions: list[str] = field(default_factory=list)
    failure: Fault | None = None
    """Why a reconstruction, an inspection or the volume was given up."""
    volume_given_up: bool = False
    judgement: Judgement | None = None
    """The latest, until the scan ends and it becomes the verdict."""
    reference: dict[str, Any] | None = None
    """The good part's scan, and how that was judged."""
    earlier: dict[str, Any] | None = None
    """Of a second look: the evaluation that it follows."""
    beam_warning: str | None = None
    may_add_angles: bool = False


class StoredProjections(Struct, frozen=True, kw_only=True):
    """Projections of one slice, a row each, in order of measurement."""

    angle_deg: NDArray[np.float64]
    tau: NDArray[np.float32]
    d_mm: NDArray[np.float32]
    snr_db: NDArray[np.float32]
    flags: NDArray[np.uint8]
