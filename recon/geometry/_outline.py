"""A closed loop of segments and arcs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common import Complexes, Floats, InputError, Mask, Point
from ._edges import FLAT_BULGE, Edges, repeated

SAME_POINT_MM = 1e-9


@dataclass(frozen=True)
class Outline:
    """Vertices (x_mm, y_mm, bulge); the bulge shapes the edge that leads to the next vertex."""

    vertices: tuple[tuple[float, float, float], ...]

    def __post_init__(self) -> None:
        if not np.isfinite(self.vertices).all():
            raise InputError("the outline holds a number that is not finite")
        if len(self.vertices) < 2 or len(self.edges) < 2 or self._lies_on_one_line:
            raise InputError("the outline encloses no area")

    @property
    def _lies_on_one_line(self) -> bool:
        edges = self.edges
        aside_mm = ((edges.point(0.5) - edges.start[0]) * np.conj(edges.tangent(0.5)[0])).imag
        return bool(np.abs(aside_mm).max() < SAME_POINT_MM)

    @classmethod
    def polygon(cls, points: Sequence[Point]) -> "Outline":
        return cls(tuple((float(x), float(y), 0.0) for x, y in points))

    @classmethod
    def circle(cls, center: Point, radius_mm: float) -> "Outline":
        x, y = center
        return cls(((float(x + radius_mm), float(y), 1.0), (float(x - radius_mm), float(y), 1.0)))

    @classmethod
    def from_edges(cls, edges: Edges) -> "Outline":
        """From edges that follow one another round the loop."""
        columns = edges.start.real.tolist(), edges.start.imag.tolist(), edges.bulge.tolist()
        return cls(tuple(zip(*columns, strict=True)))

    @cached_property
    def edges(self) -> Edges:
        x, y, bulge = np.array(self.vertices).T
        start = x + 1j * y
        kept = np.abs(np.roll(start, -1) - start) > SAME_POINT_MM
        start, bulge = start[kept], bulge[kept]
        return Edges(start, np.roll(start, -1), np.where(np.abs(bulge) < FLAT_BULGE, 0, bulge))

    @cached_property
    def signed_area_mm2(self) -> float:
        """Positive when the loop runs counter-clockwise."""
        edges = self.edges
        polygon = (np.conj(edges.start - edges.start[0]) * edges.chord).imag.sum() / 2
        arcs = edges.take(np.flatnonzero(edges.bulge))
        caps = (arcs.turn_rad - np.sin(arcs.turn_rad)) / (2 * arcs.curvature_per_mm**2)
        return float(polygon + caps.sum())

    @property
    def area_mm2(self) -> float:
        return abs(self.signed_area_mm2)

    def moved(self, shift_mm: Point = (0, 0), turn_deg: float = 0, scale: float = 1) -> "Outline":
        """Scaled and turned about the origin, then shifted."""
        edges, shift = self.edges, complex(*shift_mm)
        factor = scale * np.exp(1j * np.radians(turn_deg))
        start, end = edges.start * factor + shift, edges.end * factor + shift
        return Outline.from_edges(Edges(start, end, edges.bulge))

    def polyline(self, step_deg: float = 3.0) -> Floats:
        """Rows of x, y for drawing the loop; the first is repeated at the end."""
        counts = np.ceil(np.abs(np.degrees(self.edges.turn_rad)) / step_deg).astype(np.int64)
        points = self.edges.divided(np.maximum(counts, 1)).start
        points = np.append(points, points[0])
        return np.stack([points.real, points.imag], 1)

    def contains(self, points: Complexes) -> Mask:
        """Whether an odd number of edges lies to the right of each point."""
        flat, pieces = points.ravel(), self._rising_or_falling_pieces
        order = np.argsort(flat.imag)
        heights = flat.imag[order]
        first = np.searchsorted(heights, np.minimum(pieces.start.imag, pieces.end.imag))
        last = np.searchsorted(heights, np.maximum(pieces.start.imag, pieces.end.imag))
        piece, step = repeated(last - first)
        which = order[first[piece] + step]
        passed = _passes_to_the_right(pieces.take(piece), flat[which])
        passes = np.bincount(which[passed], minlength=flat.size).reshape(points.shape)
        return (passes % 2).astype(np.bool_)

    @cached_property
    def _rising_or_falling_pieces(self) -> Edges:
        """The edges cut at their highest and lowest points, so a level line meets each once."""
        edges = self.edges
        far = 1e9j * (1 + edges.length_mm)
        turning = [edges.nearest_share(edges.point(0.5) + way * far) for way in (1, -1)]
        inner = [np.where((edges.bulge != 0) & (share < 1), share, 0) for share in turning]
        shares = np.sort([np.zeros(len(edges)), *inner, np.ones(len(edges))], axis=0).T
        index, cut = np.nonzero(np.diff(shares) > 1e-9)
        pieces = edges.cut(index, shares[index, cut], shares[index, cut + 1])
        return Edges(pieces.start, np.roll(pieces.start, -1), pieces.bulge)


def _passes_to_the_right(pieces: Edges, points: Complexes) -> Mask:
    """For pieces that only rise or fall, and points within their range of height."""
    rise = pieces.chord.imag
    chord_x = pieces.start.real + (points.imag - pieces.start.imag) * pieces.chord.real / rise
    passed = points.real < chord_x
    arc = np.flatnonzero(pieces.bulge)
    arcs = pieces.take(arc)
    within_circle = np.abs(points[arc] - arcs.center) * np.abs(arcs.curvature_per_mm) < 1
    bulges_right = arcs.bulge * rise[arc] > 0
    passed[arc] = np.where(bulges_right, passed[arc] | within_circle, passed[arc] & ~within_circle)
    return passed
