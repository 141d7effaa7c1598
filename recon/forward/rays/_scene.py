"""A part's interfaces, arranged for finding the next one along a ray."""

from dataclasses import dataclass
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..._common import Complexes, Floats, Ints
from ...geometry import Edges, Interfaces, joined

Records: TypeAlias = NDArray[np.void]

LEAF_WALLS = 4
SAME_POINT = 1e-9
"""Points closer than this share of the part's reach are the same to the tracer."""

WALL = np.dtype(
    [
        ("middle", "c16"),
        ("tangent", "c16"),
        ("curvature", "f8"),
        ("reach", "f8"),
        ("beyond", "i8"),
        ("edge", "i8"),
        ("start_corner", "i4"),
        ("end_corner", "i4"),
    ]
)
"""An edge as one label sees it: with that label on its left and `beyond` on its right."""
NODE = np.dtype(
    [
        ("center", "c16"),
        ("radius", "f8"),
        ("first", "i4"),
        ("last", "i4"),
        ("inner", "i4"),
        ("next", "i4"),
    ]
)
"""A circle round the walls first to last. A ray that meets it goes to `inner`, else to `next`."""
SPOKE = np.dtype([("tangent", "c16"), ("left", "i8"), ("last", "i8")])
"""A wall leaving a corner. A corner is the index of its first spoke, and ends before `last`."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Node i is the root of the tree that holds the walls of label i."""

    walls: Records
    nodes: Records
    spokes: Records
    reach_mm: float

    @property
    def tolerance_mm(self) -> float:
        return SAME_POINT * self.reach_mm


_scenes: WeakKeyDictionary[object, Scene] = WeakKeyDictionary()


def scene_of(interfaces: Interfaces | None, labels: int) -> Scene:
    if interfaces is None:
        nodes = np.array([(0, -1, 0, 0, -1, -1)], NODE)
        return Scene(np.empty(0, WALL), nodes, np.empty(0, SPOKE), 1.0)
    if interfaces not in _scenes:
        _scenes[interfaces] = _build(interfaces, labels)
    return _scenes[interfaces]


def _build(interfaces: Interfaces, labels: int) -> Scene:
    edges, left, right = interfaces.edges, interfaces.left, interfaces.right
    edges = joined([edges, Edges(edges.end, edges.start, -edges.bulge)])
    inside = np.concatenate([left, right])
    walls = np.empty(len(edges), WALL)
    walls["middle"], walls["tangent"] = edges.point(0.5), edges.tangent(0.5)
    walls["curvature"] = edges.curvature_per_mm
    walls["reach"] = np.abs(edges.start - walls["middle"])
    walls["beyond"] = np.concatenate([right, left])
    walls["edge"] = np.arange(len(edges))
    spokes, corner = _corners(edges, inside)
    walls["start_corner"], walls["end_corner"] = corner, np.roll(corner, len(left))
    reach_mm = float(np.max(np.abs(walls["middle"]) + walls["reach"]))
    nodes, order = _trees(walls["middle"], walls["reach"], inside, labels)
    nodes["radius"] += 4 * SAME_POINT * reach_mm
    return Scene(walls[order], nodes, spokes, reach_mm)


def _corners(edges: Edges, inside: Ints) -> tuple[Records, Ints]:
    """The spokes, and the corner at each edge's start: -1 where the curve goes on smoothly."""
    _, junction, count = np.unique(edges.start, return_inverse=True, return_counts=True)
    order, last, tangent = np.argsort(junction), np.cumsum(count), edges.tangent(0.0)
    spokes = np.empty(len(edges), SPOKE)
    spokes["tangent"], spokes["left"] = tangent[order], inside[order]
    spokes["last"] = last[junction[order]]
    smooth = (count == 2) & (np.abs(np.add.reduceat(tangent[order], last - count)) < 1e-6)
    return spokes, np.where(smooth, -1, last - count)[junction]


def _trees(middle: Complexes, reach: Floats, inside: Ints, labels: int) -> tuple[Records, Ints]:
    """Halve each label's walls across their longer extent, one level of all trees at a time."""
    order = np.argsort(inside, kind="stable")
    bounds = np.searchsorted(inside[order], np.arange(labels + 1))
    first, last, following = bounds[:-1], bounds[1:], np.full(labels, -1)
    levels, made = [], 0
    while len(first):
        level = np.zeros(len(first), NODE)
        level["first"], level["next"], level["inner"] = first, following, following
        count, filled = last - first, last > first
        owner = np.repeat(np.arange(len(first)), count)
        starts = (np.cumsum(count) - count)[filled]
        place = np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]
        points, extent = middle[order[place]], np.zeros(len(first), complex)
        for axis, values in ((1, points.real), (1j, points.imag)):
            low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            level["center"][filled] += axis * (low + high) / 2
            extent[filled] += axis * (high - low)
        farthest = np.abs(points - level["center"][owner]) + reach[order[place]]
        level["radius"][filled] = np.maximum.reduceat(farthest, starts)
        along = np.where((extent.real > extent.imag)[owner], points.real, points.imag)
        order[place] = order[place][np.lexsort((along, owner))]

        split, made = count > LEAF_WALLS, made + len(first)
        child = made + 2 * np.arange(split.sum())
        level["last"], level["inner"][split] = np.where(split, first, last), child
        levels.append(level)
        half = (first + last)[split] // 2
        first, last = np.c_[first[split], half].ravel(), np.c_[half, last[split]].ravel()
        following = np.c_[child + 1, following[split]].ravel()
    return np.concatenate(levels), order
