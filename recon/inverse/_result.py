"""What a reconstruction finds, and how far it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import BAND_CENTER_GHZ, Floats, kappa_per_alpha_cm
from ..geometry import Part


@dataclass(frozen=True, kw_only=True)
class RegionValues:
    """One drawn region. None stands for a value that the scan did not determine.

    Uncertainties are expanded (about 95 %) and include the error of the model.
    """

    name: str
    n: float | None
    alpha_per_cm: float | None
    n_uncertainty: float | None = None
    alpha_uncertainty_per_cm: float | None = None
    is_uniform: bool = True
    """False where its image departs from these values, so that they do not describe all of it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredOutline:
    """One region's outline as the scan shows it, in the frame of the rotation axis.

    Like a drawn outline it is whole, also where a later region is painted over it.
    """

    name: str
    points_mm: Floats
    """[point, x or y], counter-clockwise and at most 0.5 mm apart. The last joins the first."""
    deviation_mm: Floats
    """Of each point from the placed drawing; positive where the region is larger than drawn."""
    error_modes_mm: Floats
    """[point, mode]: how far outwards each independent error, at one standard deviation, moves
    each point. All outlines of a result share the modes, so the error of a wall's thickness
    follows from the sum of two rows."""

    @property
    def uncertainty_mm(self) -> Floats:
        """Of each point, across the outline; expanded, to about 95 %."""
        return np.asarray(2 * np.linalg.norm(self.error_modes_mm, axis=1))


@dataclass(frozen=True, kw_only=True)
class Pose:
    """Where the part really lay: the drawing turned about its origin, then shifted."""

    axis_offset_mm: float = 0.0
    """The offset reading at which the beam meets the rotation axis."""
    shift_x_mm: float = 0.0
    shift_y_mm: float = 0.0
    turn_deg: float = 0.0
    ambiguous: bool = False
    axis_uncertainty_mm: float | None = None
    """Expanded. It is given where the axis was found without a drawing."""


@dataclass(frozen=True, kw_only=True)
class Defect:
    x_mm: float
    y_mm: float
    score: float
    """Strength over the detection threshold, so above 1."""
    size_mm: float
    """The diameter of what is round, and the length of what is thin."""
    kind: str = "void"
    """A sphere is a "void" or an "inclusion". What is long along the axis is a "channel" or a
    "long inclusion". What is thin is a "crack", or an "open joint" between two regions."""
    off_slice_mm: float | None = None
    """Of a sphere: how far it lies from the slice, roughly. One slice cannot tell on which side."""
    n: float | None = None
    """Of an inclusion, unless it is metal."""
    width_mm: float | None = None
    direction_deg: float | None = None
    """Of what is thin: from the x axis, 0 to 180."""


@dataclass(frozen=True, kw_only=True)
class ShapeDeviation:
    """A place where an interface is not where the drawing has it."""

    region: str
    x_mm: float
    y_mm: float
    deviation_mm: float
    """Positive where the region is larger than drawn."""
    is_dent: bool = False
    """A small dent or bump, of roughly this depth, that the measured outline does not follow."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Inspection:
    """The outcome of looking for defects."""

    method: str
    conclusive: bool
    """False when the model does not explain the data: finding nothing then proves nothing."""
    defects: tuple[Defect, ...] = ()
    deviations: tuple[ShapeDeviation, ...] = ()
    score: NDArray[np.float32] | None = None
    """The defect score on the reconstruction's pixels; 1 is the threshold."""
    delta_n: NDArray[np.float32] | None = None
    """From a comparison: this part's n minus the good part's, on the same pixels."""
    delta_alpha_per_cm: NDArray[np.float32] | None = None
    reasons: tuple[str, ...] = ()
    """Why it is not conclusive, in sentences."""
    needs_more_data: bool = False
    """Only noise keeps it from being conclusive, so more angles would help."""
    smallest_defect_mm: float | None = None
    """The diameter of the smallest void that matters, as it was asked for."""
    smallest_sphere_mm: float | None = None
    """That of the smallest void in the slice's plane that would have been found."""
    smallest_gap_mm: float | None = None
    """The width of the thinnest gap, 5 mm long, that would have been found."""
    covered_height_mm: float | None = None
    """Of the layer about the slice in which `smallest_defect_mm` would have been found."""
    sphere_map_mm: NDArray[np.float32] | None = None
    """`smallest_sphere_mm` for each pixel; 0 in air."""
    gap_map_mm: NDArray[np.float32] | None = None
    reference: str | None = None
    """From a comparison: the name of the good part's scan."""
    reference_verdict: str | None = None
    """That scan's own, or "unchecked". Unless it is that or "pass", `reasons` say so."""


@dataclass(frozen=True, kw_only=True)
class RayCounts:
    total: int
    used: int
    left_out: Mapping[str, int] = field(default_factory=dict)
    """By cause; with `used` they add up to `total`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Reconstruction:
    """Images indexed [y, x] in the frame of the rotation axis, both axes ascending.

    An image is all NaN when the scan lacks its channel, and finite otherwise.
    """

    method: str
    x_mm: Floats
    y_mm: Floats
    n: NDArray[np.float32]
    alpha_per_cm: NDArray[np.float32]
    coverage: NDArray[np.float32]
    """Usable ray length in each pixel, in pixel widths. At 0 the pixel was not measured."""
    rays: RayCounts
    regions: tuple[RegionValues, ...] = ()
    part: Part | None = None
    """The drawing as placed in the images, so after alignment."""
    outlines: tuple[MeasuredOutline, ...] = ()
    """Empty when the scan did not measure them."""
    pose: Pose | None = None
    inspection: Inspection | None = None
    fits_drawing: bool = True
    warnings: tuple[str, ...] = ()
    suspected_options: tuple[str, ...] = ()
    """The scan seems to follow another lab's conventions, which these options would apply."""
    frequency_ghz: float = BAND_CENTER_GHZ
    height_mm: float | None = None
    scale_known: bool = True
    """False when the scan had no pixel size: one "mm" then stands for one detector pixel."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What was asked for, as plain JSON values."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """What the method found on the way: noise, misfit, passes, fitted waist."""

    @property
    def kappa(self) -> NDArray[np.float32]:
        return self.alpha_per_cm * np.float32(kappa_per_alpha_cm(self.frequency_ghz))

    @property
    def part_was_found(self) -> bool:
        """Whether `part` comes from this very scan, and so is no standard to judge it by."""
        return self.part is not None and "found_regions" in self.diagnostics

    @property
    def has_n(self) -> bool:
        return not np.isnan(self.n).all()

    @property
    def length_unit(self) -> str:
        """What to print after a position."""
        return "mm" if self.scale_known else "pixel"

    @property
    def pixel_mm(self) -> float:
        return float(np.ptp(self.x_mm)) / max(self.x_mm.size - 1, 1)
