"""How far points and outlines lie from one another."""

import numpy as np

from ..._common import Complexes, Floats
from ...geometry import Edges, repeated

_PAIRS_AT_ONCE = 2**18


def distances(edges: Edges, points: Complexes) -> Floats:
    """From each point to the nearest of the edges."""
    from scipy.spatial import KDTree

    if len(edges) * len(points) < 5000:
        return np.asarray(edges.distance_mm(points[:, None]).min(1, initial=np.inf))
    step = edges.length_mm.mean()
    pieces = edges.divided(np.ceil(edges.length_mm / step).astype(np.int64))
    tree = KDTree(_rows(pieces.point(0.5)))
    nearest = pieces.take(np.asarray(tree.query(_rows(points))[1], np.int64)).distance_mm(points)
    # A nearer piece has its middle within half a step more.
    reach = nearest + step / 2
    pairs = np.cumsum(tree.query_ball_point(_rows(points), reach, return_length=True))
    for block in np.split(np.arange(len(points)), np.flatnonzero(np.diff(pairs // _PAIRS_AT_ONCE))):
        if len(block):
            found = tree.query_ball_point(_rows(points[block]), reach[block])
            point = block[repeated(np.array([len(near) for near in found]))[0]]
            rivals = pieces.take(np.concatenate(list(found)).astype(np.int64))
            np.minimum.at(nearest, point, rivals.distance_mm(points[point]))
    return nearest


def furthest(one: Edges, other: Edges) -> tuple[float, complex]:
    """How far the edges `one` stray from the `other`, and where."""
    points = np.concatenate([one.start, *(one.point(share) for share in (0.25, 0.5, 0.75))])
    apart = distances(other, points)
    return float(apart.max()), complex(points[apart.argmax()])


def separation(one: Edges, other: Edges) -> tuple[float, complex]:
    """The Hausdorff distance of two outlines, and where it is reached."""
    return max(furthest(one, other), furthest(other, one), key=lambda found: found[0])


def _rows(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], 1)
