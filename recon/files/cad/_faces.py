"""The areas that a network of curves encloses, and how they lie within one another."""

from collections import defaultdict

import numpy as np

from ..._common import InputError, Ints, Mask
from ...geometry import MAX_EDGES, Edges, joined, noded
from ._curves import Curve, Face, backwards, signed_area
from ._network import components, walk_round


def enclosed_areas(edges: Edges, tolerance: float) -> tuple[list[Curve], Edges]:
    """The outline of each smallest area that the edges enclose, and the edges that bound none."""
    pieces = noded(edges, tolerance)
    if len(pieces) > MAX_EDGES:
        raise InputError(f"the curves cut one another into more than {MAX_EDGES} edges")
    one_side, other_side = walk_round(pieces, tolerance)[1].reshape(2, -1)
    is_loose = one_side == other_side[::-1]
    bounding, loose = (pieces.take(np.flatnonzero(which)) for which in (~is_loose, is_loose))
    walks, left = walk_round(bounding, tolerance)
    if not walks:
        return [], loose
    right, ways = left[::-1], joined([bounding, backwards(bounding)])
    area = np.array([signed_area(walk) for walk in walks])
    network, depth = components(left, right, len(walks)), _depths(area < 0, left, right)
    for number in np.unique(network[depth > 1]):
        within = network[left] == number
        if _run_on(ways, np.flatnonzero(within & (depth[left] == 2) & (depth[right] == 1))):
            depth[(network == number) & (depth > 1)] = 1
    around = defaultdict(set)
    for way in np.flatnonzero((depth[left] > depth[right]) & (depth[right] > 0)):
        around[int(left[way])].add(int(right[way]))
    faces = []
    for face in np.flatnonzero(area > tolerance**2).tolist():
        whole = float(area[(network == network[face]) & (depth >= depth[face])].sum())
        faces.append(Curve(walks[face], face=Face(face, tuple(sorted(around[face])), whole)))
    return faces, loose


def _depths(is_outside: Mask, left: Ints, right: Ints) -> Ints:
    """The fewest edges to cross on the way from outside to each face."""
    depth, level = np.where(is_outside, 0, -1), 0
    while len(reached := left[(depth[right] == level) & (depth[left] < 0)]):
        level += 1
        depth[reached] = level
    return depth


def _run_on(ways: Edges, border: Ints) -> bool:
    """Whether these edges all go straight on at both ends, as those of a grid do."""
    leaving = defaultdict(list)
    for start, chord, bulge in zip(ways.start, ways.chord, ways.bulge, strict=True):
        if bulge == 0:
            leaving[start].append(chord)
    both_ways = ways.take(np.append(border, len(ways) - 1 - border))
    return not both_ways.bulge.any() and all(
        any(abs(np.angle(onward / chord)) < 0.01 for onward in leaving[end])
        for end, chord in zip(both_ways.end, both_ways.chord, strict=True)
    )
