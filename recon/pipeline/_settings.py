"""What a user may choose about a reconstruction."""

import math
from typing import Annotated, Literal, TypeAlias, get_args

import msgspec

from .._common import LARGEST_DEFECT_MM as LARGEST_DEFECT_MM
from .._common import SMALLEST_DEFECT_MM as SMALLEST_DEFECT_MM
from .._common import InputError
from ..measurement import Polarization

Method: TypeAlias = Literal["auto", "paper", "art", "sart", "fbp", "wave"]

MAX_PASSES = 500
MAX_STAGES = 50


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults suit any scan. A schedule has one entry for each tracing."""

    method: Method = "auto"
    align: bool = False
    """Find the rotation axis, and the shift and turn of the drawing, from the scan."""
    polarization: Polarization = "perpendicular"
    """Of the electric field, to the plane of the slice. The default yields to the scan's own."""
    pixel_mm: Annotated[float, msgspec.Meta(gt=0)] | None = None
    """By default the pitch of the offsets, or finer for a coarse scan with a drawing."""
    eps_miss: Annotated[float, msgspec.Meta(ge=0, lt=1)] | None = None
    """Rays with tau at or below this missed the detector. The default depends on the method."""
    remove_drift: bool = True
    passes: tuple[int, ...] | None = None
    """The paper's psi, for `paper`, `art` and `sart`; given with both relaxations."""
    relaxation_n: tuple[float, ...] | None = None
    """The paper's lambda_ref."""
    relaxation_alpha: tuple[float, ...] | None = None
    """The paper's lambda_abs."""
    smallest_defect_mm: float = SMALLEST_DEFECT_MM
    """The smallest void that matters. An inspection that could miss it is inconclusive."""

    def __post_init__(self) -> None:
        for name, choices in (("method", Method), ("polarization", Polarization)):
            if getattr(self, name) not in get_args(choices):
                known = ", ".join(get_args(choices))
                raise InputError(f"{name}: {getattr(self, name)!r} is not one of {known}")
        if self.pixel_mm is not None and not 0 < self.pixel_mm < math.inf:
            raise InputError(f"pixel_mm: must be positive, not {self.pixel_mm}")
        if self.eps_miss is not None and not 0 <= self.eps_miss < 1:
            raise InputError(f"eps_miss: must be at least 0 and below 1, not {self.eps_miss}")
        if not 0 < self.smallest_defect_mm <= LARGEST_DEFECT_MM:
            raise InputError(
                f"smallest_defect_mm: must be above 0 and at most {LARGEST_DEFECT_MM:g}, "
                f"not {self.smallest_defect_mm}"
            )
        if (self.passes, self.relaxation_n, self.relaxation_alpha) != (None, None, None):
            self._check_schedule()

    def _check_schedule(self) -> None:
        if self.method not in ("paper", "art", "sart"):
            raise InputError(f"passes: a schedule is for paper, art or sart, not for {self.method}")
        passes = self.passes or ()
        if not 1 <= len(passes) <= MAX_STAGES or min(passes) < 1 or sum(passes) > MAX_PASSES:
            raise InputError(
                f"passes: expected 1 to {MAX_STAGES} positive counts, {MAX_PASSES} at most in all"
            )
        for name in ("relaxation_n", "relaxation_alpha"):
            values = getattr(self, name) or ()
            if len(values) != len(passes):
                raise InputError(f"{name}: expected {len(passes)} values, as many as in passes")
            if not all(0 <= value < 2 for value in values):
                raise InputError(f"{name}: ART converges only for values from 0 to below 2")
