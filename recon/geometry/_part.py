"""A part's drawing: regions of one material each, painted over one another."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._common import Floats, InputError, Ints, Mask, Point
from ._edges import Edges, joined
from ._interfaces import Interfaces, find_interfaces
from ._outline import Outline
from ._silhouette import Silhouette

MAX_REGIONS = 200
MAX_EDGES = 20_000


@dataclass(frozen=True)
class Region:
    """`n` and `alpha_per_cm` are the truth for the simulator and nominal for inspection."""

    name: str
    outline: Outline
    material: str | None = None
    n: float | None = None
    alpha_per_cm: float | None = None
    n_tolerance: float | None = None
    alpha_tolerance_per_cm: float | None = None
    defect: bool = False
    """Present in the simulated part, but not in its drawing."""
    profile_tolerance_mm: float | None = None
    """The width of the zone about the drawn faces, as in ISO 1101: half of it on either side."""
    least_wall_mm: float | None = None

    @property
    def is_air(self) -> bool:
        """Air is fixed at n = 1 and alpha = 0, and never fitted."""
        return self.material is not None and self.material.strip().casefold() == "air"


@dataclass(frozen=True)
class Part:
    """A later region is painted over an earlier one. The origin is the rotation axis.

    A label numbers the regions from 1; 0 is the air around the part.
    """

    regions: tuple[Region, ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.regions) <= MAX_REGIONS:
            raise InputError(f"a part has 1 to {MAX_REGIONS} regions, not {len(self.regions)}")
        edges = sum(len(region.outline.vertices) for region in self.regions)
        if edges > MAX_EDGES:
            raise InputError(f"the part has {edges} edges; the limit is {MAX_EDGES}")
        name, count = Counter(region.name for region in self.regions).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} regions are named {name!r}; give each a name of its own")

    def labels(self, x_mm: Floats, y_mm: Floats) -> Ints:
        """The label at each point; the two arrays are broadcast together."""
        points = x_mm + 1j * y_mm
        labels = np.zeros(points.shape, np.int64)
        for label, region in enumerate(self.regions, 1):
            labels[region.outline.contains(points)] = label
        return labels

    @cached_property
    def interfaces(self) -> Interfaces:
        return find_interfaces([region.outline for region in self.regions])

    @property
    def solid_labels(self) -> Mask:
        """By label, whether it is other than air."""
        return np.array([False, *(not region.is_air for region in self.regions)])

    @property
    def solid_edges(self) -> Edges:
        """The interfaces with something other than air on at least one side."""
        solid, interfaces = self.solid_labels, self.interfaces
        return interfaces.edges.take(
            np.flatnonzero(solid[interfaces.left] | solid[interfaces.right])
        )

    @cached_property
    def _material_edges(self) -> Edges:
        """Edges that reach as far as the material does; all edges of a part that is only air."""
        if any(region.is_air for region in self.regions) and len(solid := self.solid_edges):
            return solid
        return joined([region.outline.edges for region in self.regions])

    @cached_property
    def silhouette(self) -> Silhouette:
        """For a part that is not all air."""
        return Silhouette(self.solid_edges)

    @cached_property
    def bounds_mm(self) -> tuple[float, float, float, float]:
        """Of the material: x_min, y_min, x_max, y_max."""
        boxes = self._material_edges.boxes
        (x_min, y_min), (x_max, y_max) = boxes[:, :2].min(0), boxes[:, 2:].max(0)
        return float(x_min), float(y_min), float(x_max), float(y_max)

    @cached_property
    def radius_mm(self) -> float:
        """How far the material reaches from the rotation axis."""
        edges = self._material_edges
        half_degrees = np.ceil(2 * np.abs(np.degrees(edges.turn_rad))).clip(1).astype(np.int64)
        return float(np.abs(np.append(edges.divided(half_degrees).start, edges.end)).max())

    def moved(self, shift_mm: Point = (0, 0), turn_deg: float = 0, scale: float = 1) -> "Part":
        """Scaled and turned about the origin, then shifted."""
        return Part(
            tuple(
                replace(region, outline=region.outline.moved(shift_mm, turn_deg, scale))
                for region in self.regions
            )
        )

    def mirrored(self) -> "Part":
        """Turned over about the y axis, so that x becomes -x."""
        outlines = (
            Outline(tuple((0.0 - x, y, 0.0 - bulge) for x, y, bulge in region.outline.vertices))
            for region in self.regions
        )
        pairs = zip(self.regions, outlines, strict=True)
        return Part(tuple(replace(region, outline=outline) for region, outline in pairs))

    def as_drawn(self) -> "Part":
        """Without the simulated defects."""
        if not any(region.defect for region in self.regions):
            return self
        return Part(tuple(region for region in self.regions if not region.defect))
