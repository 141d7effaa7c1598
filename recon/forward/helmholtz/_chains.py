"""A drawing's interfaces, chained into smooth runs between corners and junctions.

The solver spends its nodes by length, so an outline of thousands of short edges costs no more
than the circle it approximates.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ..._common import Complexes, Floats, Ints
from ...geometry import Edges, Part
from ._panels import gauss_rule, panel_layout

AIR = 0
CORNER_RAD = np.radians(20)
CORNER_LEVER_MM = 0.7
"""A milder kink is a corner too if its angle times the shorter of its edges exceeds this."""
DETAIL_MM = 0.2
"""A kink that does not show from this far away is roughness, not a corner."""
SHORTEST_MM = 0.04
"""Of a wall or a panel."""
SHAPE_TOLERANCE_MM = 0.01


@dataclass(frozen=True, eq=False)
class Chain:
    """Edges that follow one another, with the same labels to their left and right."""

    edges: Edges
    left: int
    right: int
    is_loop: bool = False
    """Closed, and without a corner."""

    @cached_property
    def joints_mm(self) -> Floats:
        return np.append(0, np.cumsum(self.edges.length_mm))

    @property
    def length_mm(self) -> float:
        return float(self.joints_mm[-1])

    @cached_property
    def kinks_rad(self) -> Floats:
        """The sudden turn at the start of each edge, coming from the one before it."""
        return np.angle(self.edges.tangent(0.0) / np.roll(self.edges.tangent(1.0), 1))

    def point(self, along_mm: Floats) -> Complexes:
        """A loop goes round again; an open chain carries on beyond its ends."""
        if self.is_loop:
            along_mm = along_mm % self.length_mm
        index = np.searchsorted(self.joints_mm[1:-1], along_mm)
        share = (along_mm - self.joints_mm[index]) / self.edges.length_mm[index]
        return self.edges.take(index).point(share)

    def normal(self, along_mm: Floats) -> Complexes:
        """Towards the right, and smooth across facets."""
        behind, ahead = self.point(np.add.outer([-DETAIL_MM, DETAIL_MM], along_mm))
        return np.asarray(-1j * np.sign(ahead - behind))

    @cached_property
    def breaks_mm(self) -> Floats:
        """Where panels must end for their polynomials to follow the chain."""
        breaks, spans = [0.0], [(0.0, self.length_mm)]
        while spans:
            start, end = spans.pop()
            cut = self._needed_cut(start, end)
            if cut is None:
                breaks.append(end)
            else:
                spans += [(cut, end), (start, cut)]
        return np.array(breaks)

    def _needed_cut(self, start_mm: float, end_mm: float) -> float | None:
        if len(self.edges) == 1 or end_mm - start_mm < 3 * SHORTEST_MM:
            return None
        count, order = panel_layout(end_mm - start_mm, 0, 0)
        rule, probes = gauss_rule(order), np.linspace(-1, 1, 4 * order)
        half_mm = (end_mm - start_mm) / (2 * count)
        middles = start_mm + half_mm * np.arange(1, 2 * count, 2)[:, None]
        to_probes = chebyshev.chebvander(probes, order - 1) @ rule.to_chebyshev
        followed = self.point(middles + half_mm * rule.nodes) @ to_probes.T
        along_mm = middles + half_mm * probes
        error_mm = np.abs(followed - self.point(along_mm))
        if error_mm.max() < SHAPE_TOLERANCE_MM:
            return None
        worst_mm = along_mm.flat[error_mm.argmax()]
        joints, bend = self.joints_mm[:-1], self.edges.curvature_per_mm
        roughness = np.abs(self.kinks_rad) + DETAIL_MM * np.abs(bend - np.roll(bend, 1))
        roughness *= (joints > start_mm + SHORTEST_MM) & (joints < end_mm - SHORTEST_MM)
        roughness /= 1 + (joints - worst_mm) ** 2
        return float(joints[roughness.argmax()] if roughness.any() else (start_mm + end_mm) / 2)


def find_chains(part: Part) -> list[Chain]:
    """Every region of air gets the label of the air around the part."""
    labels = np.array([AIR, *(AIR if r.is_air else i for i, r in enumerate(part.regions, 1))])
    found = part.interfaces
    left, right = labels[found.left], labels[found.right]
    visible = np.flatnonzero(left != right)
    edges, flip = found.edges.take(visible), (left < right)[visible]
    # With the higher label always on the left, the edges of one chain all run the same way.
    edges = Edges(
        np.where(flip, edges.end, edges.start),
        np.where(flip, edges.start, edges.end),
        np.where(flip, -edges.bulge, edges.bulge),
    )
    left, right = np.maximum(left, right)[visible], np.minimum(left, right)[visible]
    return [
        chain
        for path, closed in _paths(edges)
        for chain in _cut_at_corners(
            Chain(edges.take(path), int(left[path[0]]), int(right[path[0]]), closed)
        )
    ]


def _paths(edges: Edges) -> Iterator[tuple[Ints, bool]]:
    """Runs of edges from junction to junction, then the closed loops that remain."""
    starts, ends = edges.start.tolist(), edges.end.tolist()
    leaving, arriving = defaultdict(list), defaultdict(list)
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        leaving[start].append(index)
        arriving[end].append(index)
    plain = {at for at in starts if len(leaving[at]) == len(arriving[at]) == 1}
    seen: set[int] = set()
    for first in sorted(range(len(edges)), key=lambda index: starts[index] in plain):
        if first in seen:
            continue
        path = [first]
        while ends[path[-1]] in plain and ends[path[-1]] != starts[first]:
            path.append(leaving[ends[path[-1]]][0])
        seen.update(path)
        yield np.array(path), starts[first] in plain


def _cut_at_corners(path: Chain) -> list[Chain]:
    corners, order = _corners(path), np.arange(len(path.edges))
    if not corners:
        return [path]
    if path.is_loop:
        order, corners = np.roll(order, -corners[0]), [c - corners[0] for c in corners[1:]]
    return [Chain(path.edges.take(run), path.left, path.right) for run in np.split(order, corners)]


def _corners(path: Chain) -> list[int]:
    """The edges that start at a corner, in order."""
    joints, lengths = path.joints_mm[:-1], path.edges.length_mm
    behind, here, ahead = path.point(np.add.outer([-DETAIL_MM, 0, DETAIL_MM], joints))
    seen_from_afar = np.abs(np.angle((ahead - here) * np.conj(here - behind)))
    kink = np.minimum(np.abs(path.kinks_rad), seen_from_afar)
    lever_mm = kink * np.minimum(lengths, np.roll(lengths, 1))
    sharp = np.flatnonzero((kink > CORNER_RAD) | (lever_mm > CORNER_LEVER_MM))
    free = np.full(len(joints), True)
    if not path.is_loop:
        free = (joints > SHORTEST_MM) & (joints < path.length_mm - SHORTEST_MM)
    corners = []
    for index in sharp[np.argsort(-kink[sharp], kind="stable")]:
        if free[index]:
            corners.append(int(index))
            apart_mm = np.abs(joints - joints[index])
            free &= np.minimum(apart_mm, path.length_mm - apart_mm) > SHORTEST_MM
    return sorted(corners)
