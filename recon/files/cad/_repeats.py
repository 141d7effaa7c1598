"""Outlines that are drawn more than once, or drawn and hatched, become one."""

from dataclasses import replace

import numpy as np

from ..._common import Complexes
from ...geometry import Edges, Outline
from ._curves import Curve, exact_area, extent, inner_points, listed, outline_points, place
from ._distances import distances, separation
from ._regions import material_of
from ._tolerance import UNSEEN_MM, Tolerance

_HATCH_MM = 0.05
"""A hatch's boundary this close to an outline is a copy of it, with its curves approximated."""
_ALIKE = 2e-3
"""Loops are compared point by point only if they are alike to this share of their size."""


def without_repeats(
    loops: list[Curve], reach: float, tolerance: Tolerance, notes: list[str]
) -> list[Curve]:
    """The first of the loops that lie within `reach` of one another is kept."""
    kept: list[Curve] = []
    signatures, inexact = np.zeros((0, 5)), []
    hatch_reach = max(reach, tolerance.from_mm(_HATCH_MM))
    for loop in loops:
        boxes, size = loop.edges.boxes, extent(outline_points(loop.edges))
        mean_width = exact_area(loop.edges) / loop.edges.length_mm.sum()
        signature = [*boxes[:, :2].min(0), *boxes[:, 2:].max(0), mean_width]
        slack = hatch_reach + _ALIKE * size
        twins = []
        for index in np.flatnonzero(np.abs(signatures - signature).max(1) < slack):
            is_hatching = loop.filled is not None and kept[index].filled is None
            apart = _apart(loop, kept[index], slack)
            if apart <= (hatch_reach if is_hatching else reach):
                twins.append((apart, index))
        if twins:
            apart, index = min(twins)
            kept[index] = _merged(kept[index], loop)
            if apart > tolerance.from_mm(UNSEEN_MM) + 2 * tolerance.rounding:
                inexact.append(f"{apart * tolerance.mm_per_unit:.2g} mm at {place(loop.ends[0])}")
        else:
            kept.append(loop)
            signatures = np.vstack([signatures, signature])
    if inexact:
        notes.append(f"Outlines were taken as one, though apart by {listed(inexact, 5)}.")
    return _without_divided_hatches(kept, tolerance)


def _apart(one: Curve, other: Curve, slack: float) -> float:
    """Two facetings of one curve differ between their points, so those alone may decide."""
    overall = separation(one.edges, other.edges)[0]
    if overall > slack:
        return overall
    pairs = (one, other), (other, one)
    return min(
        overall, *(float(distances(a.edges, _exact_points(b.drawn)).max()) for a, b in pairs)
    )


def _exact_points(edges: Edges) -> Complexes:
    return np.append(edges.start, edges.point(0.5)[edges.bulge != 0])


def _merged(first: Curve, again: Curve) -> Curve:
    """A hatch says that a loop is filled, but names it only if its layer names a material."""
    first = replace(first, face=first.face or again.face)
    if again.filled is False:
        return first
    if again.filled and (first.filled is False or material_of(again.layer)):
        return replace(first, layer=again.layer, filled=True)
    if again.filled:
        return replace(first, filled=True)
    return replace(first, other_layers=(*first.other_layers, again.layer))


def _without_divided_hatches(loops: list[Curve], tolerance: Tolerance) -> list[Curve]:
    """A hatch over an area that lines divide repeats all of its faces together."""
    kept = dict(enumerate(loops))
    for number, hatch in enumerate(loops):
        if hatch.filled is None or hatch.face:
            continue
        area = exact_area(hatch.drawn)
        slack = _ALIKE * area + tolerance.gap * hatch.edges.length_mm.sum()
        outline = Outline.from_edges(hatch.edges)
        within = {
            index: loop.face.whole_area
            for index, loop in kept.items()
            if loop.face
            and abs(loop.face.whole_area - area) < slack
            and outline.contains(inner_points(loop.edges)).mean() > 0.75
        }
        for index, whole_area in within.items():
            if whole_area == max(within.values()):
                kept[index] = _merged(kept[index], hatch)
                kept.pop(number, None)
    return list(kept.values())
