"""The points of the measured outlines, each with the regions on its two sides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._common import Complexes, Floats, Ints
from ..geometry import Edges, Outline, Part, repeated
from ..inverse import MeasuredOutline, ShapeDeviation

STEP_MM = 0.4
PROBE_MM = 0.002
"""How far beside the drawing its regions are looked up; ten times as far from a corner."""
DENT_RADIUS_MM = 1.0
PAIRS_PER_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Surfaces:
    """All outlines end to end. Lengths across them count outwards from their own region.

    What lies beside a point is taken from the drawing: measured outlines that share a face
    never coincide exactly, and would enclose slivers.
    """

    point: Complexes
    following: Ints
    outline: Ints
    """The label of the region whose outline holds the point."""
    inner: Ints
    outer: Ints
    deviation_mm: Floats
    dent_mm: Floats
    """Beyond `point` and `deviation_mm`."""
    error_modes_mm: Floats

    @classmethod
    def measured(
        cls, part: Part, outlines: Sequence[MeasuredOutline], deviations: Sequence[ShapeDeviation]
    ) -> "Surfaces":
        label_of = {region.name: label for label, region in enumerate(part.regions, 1)}
        labels = np.array([label_of[outline.name] for outline in outlines])
        loops = [loop_of(outline) for outline in outlines]
        counts = np.array([len(loop) for loop in loops])
        number, step = repeated(counts)
        probes = np.hstack(
            [
                _probes(part.regions[label - 1].outline, loop - own.deviation_mm * _normals(loop))
                for label, loop, own in zip(labels, loops, outlines, strict=True)
            ]
        )
        inner, outer = part.labels(probes.real, probes.imag)
        surfaces = cls(
            point=np.concatenate(loops),
            following=np.arange(len(step)) - step + (step + 1) % counts[number],
            outline=labels[number],
            inner=inner,
            outer=outer,
            deviation_mm=np.concatenate([outline.deviation_mm for outline in outlines]),
            dent_mm=np.zeros(len(step)),
            error_modes_mm=np.vstack([outline.error_modes_mm for outline in outlines]),
        )
        for dent in deviations:
            if dent.is_dent:
                surfaces = surfaces._dented(dent, label_of[dent.region])
        return surfaces

    @classmethod
    def drawn(cls, part: Part) -> "Surfaces":
        return cls.measured(part, [_exact(each.name, each.outline) for each in part.regions], ())

    def sense(self, label: int) -> Ints:
        """1 where the region lies within the outline, -1 where it lies beyond, and else 0."""
        return np.asarray((self.inner == label).astype(np.int64) - (self.outer == label))

    def _dented(self, dent: ShapeDeviation, label: int) -> "Surfaces":
        """Its depth is known to about a half, which adds a mode of error."""
        is_near = np.abs(self.point - complex(dent.x_mm, dent.y_mm)) < DENT_RADIUS_MM
        depth_mm = dent.deviation_mm * self.sense(label) * is_near
        modes = np.column_stack([self.error_modes_mm, depth_mm / 4])
        return replace(self, dent_mm=self.dent_mm + depth_mm, error_modes_mm=modes)


def loop_of(outline: MeasuredOutline) -> Complexes:
    return np.asarray(outline.points_mm @ [1, 1j], complex)


def expanded(error_modes_mm: Floats) -> Floats:
    """The uncertainty, to about 95 %, of what has these modes of error along its last axis."""
    return np.asarray(2 * np.linalg.norm(error_modes_mm, axis=-1))


def _normals(loop: Complexes) -> Complexes:
    return np.asarray(-1j * np.sign(np.roll(loop, -1) - np.roll(loop, 1)))


def _probes(drawn: Outline, points: Complexes) -> Complexes:
    """[inner or outer, point]: just beside the nearest place on the drawn outline."""
    edges = drawn.edges.take(_nearest_edges(drawn.edges, points))
    margin = np.minimum(10 * PROBE_MM / edges.length_mm, 0.5)
    share = edges.nearest_share(points).clip(margin, 1 - margin)
    inwards = 1j * np.sign(drawn.signed_area_mm2) * edges.tangent(share)
    return edges.point(share) + np.outer([PROBE_MM, -PROBE_MM], inwards)


def _nearest_edges(edges: Edges, points: Complexes) -> Ints:
    middle, half_mm, nearest = edges.point(0.5), edges.length_mm / 2, []
    size = 1 + PAIRS_PER_BATCH // len(edges)
    for some in np.split(np.arange(len(points)), range(size, len(points), size)):
        apart_mm = np.abs(points[some, None] - middle)
        row, edge = np.nonzero(apart_mm - half_mm <= apart_mm.min(1, keepdims=True))
        apart_mm[:] = np.inf
        apart_mm[row, edge] = edges.take(edge).distance_mm(points[some[row]])
        nearest.append(apart_mm.argmin(1))
    return np.concatenate(nearest)


def _exact(name: str, outline: Outline) -> MeasuredOutline:
    edges = outline.edges
    counts = np.ceil(np.maximum(edges.length_mm / STEP_MM, 8 * np.abs(edges.turn_rad)))
    loop = edges.divided(counts.astype(np.int64)).start[:: 1 if outline.signed_area_mm2 > 0 else -1]
    return MeasuredOutline(
        name=name,
        points_mm=np.column_stack([loop.real, loop.imag]),
        deviation_mm=np.zeros(len(loop)),
        error_modes_mm=np.zeros((len(loop), 0)),
    )
