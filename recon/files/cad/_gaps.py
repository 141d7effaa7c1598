"""Closes the small gaps between the ends of curves."""

from dataclasses import replace

import numpy as np

from ..._common import Complexes
from ...geometry import Edges
from ._curves import Curve
from ._network import clusters
from ._tolerance import Tolerance


def with_gaps_closed(curves: list[Curve], tolerance: Tolerance) -> tuple[list[Curve], float]:
    """The curves, and the widest gap that was closed.

    Only loose ends move, the closest first, so short segments and thin walls stay as they are.
    """
    if not curves:
        return [], 0.0
    drawn = np.array([curve.ends for curve in curves]).ravel()
    ends = drawn.copy()
    node = clusters(ends, tolerance.rounding)
    for reach in np.geomspace(tolerance.rounding, tolerance.gap, 6)[1:]:
        loose = np.flatnonzero(np.bincount(node)[node] % 2)
        if len(loose) < 2:
            break
        _, first, group = np.unique(
            clusters(ends[loose], float(reach)), return_index=True, return_inverse=True
        )
        ends[loose], node[loose] = ends[loose[first[group]]], node[loose[first[group]]]
    moved = [
        curve if curve.ends == (start, end) else _with_ends(curve, start, end)
        for curve, (start, end) in zip(curves, ends.reshape(-1, 2).tolist(), strict=True)
    ]
    return [curve for curve in moved if len(curve.edges)], float(np.abs(ends - drawn).max())


def bridges(edges: Edges, loose_ends: Complexes, tolerance: Tolerance) -> Edges:
    """Segments from the ends that stop just short of an edge to that edge."""
    low, high = edges.boxes[:, :2] - tolerance.gap, edges.boxes[:, 2:] + tolerance.gap
    pairs = []
    for end in loose_ends:
        at = (end.real, end.imag)
        nearby = edges.take(np.flatnonzero(((low <= at) & (at <= high)).all(1)))
        feet = nearby.point(nearby.nearest_share(np.full(len(nearby), end)))
        apart = np.abs(feet - end)
        pairs += [
            (end, foot)
            for foot in feet[(apart > tolerance.touching) & (apart <= tolerance.gap)][:1]
        ]
    start, foot = np.array(pairs, complex).reshape(-1, 2).T
    return Edges(start, foot, np.zeros(len(pairs)))


def _with_ends(curve: Curve, start: complex, end: complex) -> Curve:
    edges = curve.edges
    if len(edges) == 1 and abs(edges.bulge[0]) > 1:  # Nearly a circle, which its ends cannot hold.
        edges = edges.divided(np.array([2]))
    edges = Edges(np.append(start, edges.start[1:]), np.append(edges.end[:-1], end), edges.bulge)
    return replace(curve, edges=edges.take(np.flatnonzero(edges.chord)))
