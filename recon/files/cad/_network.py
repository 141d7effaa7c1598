"""Edges that meet at their ends: where they meet, and the ways round them."""

import numpy as np

from ..._common import Complexes, Ints
from ...geometry import Edges, joined, noded
from ._curves import backwards, extent, outline_points, place
from ._errors import OutlineError


def clusters(points: Complexes, tolerance: float) -> Ints:
    """The same number for points that lie within the tolerance of one another."""
    from scipy.spatial import KDTree

    distinct, index = np.unique(points, return_inverse=True)
    tree = KDTree(np.stack([distinct.real, distinct.imag], 1))
    near = np.asarray(tree.query(tree.data, k=6, distance_upper_bound=tolerance)[1], np.int64)
    one, rank = np.nonzero(near < len(distinct))
    return components(one, near[one, rank], len(distinct))[index]


def components(one: Ints, other: Ints, count: int) -> Ints:
    """The same number for all nodes that the links from `one` to `other` connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return np.asarray(connected_components(links.tocsr(), directed=False)[1], np.int64)


def check_no_crossing(loop: Edges, what: str) -> None:
    pieces = noded(loop, 1e-7 * extent(outline_points(loop)))
    junctions, counts = np.unique(np.append(pieces.start, pieces.end), return_counts=True)
    if counts.max(initial=0) >= 4:
        crossing = junctions[counts.argmax()]
        raise OutlineError(f"{what} crosses or touches itself at {place(crossing)}", crossing)


def walk_round(edges: Edges, tolerance: float) -> tuple[list[Edges], Ints]:
    """Walk each edge both ways, always turning left. Gives the walks, and the walk of each way."""
    ways = joined([edges, backwards(edges)])
    count = len(ways)
    if count == 0:
        return [], np.zeros(0, np.int64)
    node = np.unique(ways.start, return_inverse=True)[1]
    # Where an arc leaves along a line, its bend decides which of them is further left.
    ahead = np.minimum(6 * tolerance / ways.length_mm, 0.5)
    order = np.lexsort((np.angle(ways.tangent(ahead / 2)), node))
    clockwise_neighbour = np.empty(count, np.int64)
    for fan in np.split(order, np.flatnonzero(np.diff(node[order])) + 1):
        clockwise_neighbour[fan] = np.roll(fan, 1)
    following = clockwise_neighbour[::-1]
    walks: list[Edges] = []
    walk_of = np.full(count, -1)
    for first in range(count):
        way, steps = first, []
        while walk_of[way] < 0:
            walk_of[way] = len(walks)
            steps.append(way)
            way = following[way]
        if steps:
            walks.append(ways.take(np.array(steps)))
    return walks, walk_of
