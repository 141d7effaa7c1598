"""Gives a faceted loop its curves back. True corners stay sharp and flat faces flat."""

import numpy as np

from ..._common import Floats, Ints, Mask
from ...geometry import Edges, joined
from ._arcs import common_circle, open_curve, whole_curve
from ._curves import polyline
from ._distances import distances
from ._sides import Sides, between_segments, equals_previous, neighbours, turns_rad
from ._tolerance import Tolerance

FINE_FACET_MM = 0.05
"""An arc may lie this far from any facet: the usual chord tolerance of a fine mesh."""
ROUGH_FACET_MM = 0.25
"""It may lie this far from an irregular facet, if most facets nearby are as coarse."""
_NEARBY = range(-7, 8)
_SLIVER_RATIO = 0.25
_FEWEST_ON_A_CIRCLE = 5
"""Fewer facets can lie on one circle through symmetry alone."""
_MOST_ROUNDS = 8


def smoothed(loop: Edges, max_facet_turn_deg: float, tolerance: Tolerance) -> tuple[Edges, float]:
    """The loop, whose own arcs are kept, and how far its faceting allows it to have moved."""
    limit_rad, fine = np.radians(max_facet_turn_deg), tolerance.from_mm(FINE_FACET_MM)
    loop = _without_dents(_without_needless_points(loop, tolerance.rounding), limit_rad, fine)
    loop = _without_slivers(loop, limit_rad, tolerance)
    sides = Sides(loop, limit_rad, tolerance.rounding)
    is_facet = sides.facets
    for _ in range(_MOST_ROUNDS):
        curved, height, on_circle = _with_arcs(loop, sides.gentle, is_facet, tolerance.rounding)
        allowed = _allowed_height(loop, height, on_circle | sides.evidently_curved, tolerance)
        if (height <= allowed).all():
            return curved, float(allowed[height > 0].max(initial=0)) + fine
        is_facet = is_facet & (height <= allowed)
    return loop, fine


def _allowed_height(loop: Edges, height: Floats, is_curve: Mask, tolerance: Tolerance) -> Floats:
    """How far an arc may rise above each side."""
    turns = np.abs(turns_rad(loop))
    sagitta = loop.length_mm * np.maximum(turns, np.roll(turns, -1)) / 8
    nearby = neighbours(height, *_NEARBY[: len(loop)])
    is_usual = 2 * (3 * nearby > height).sum(0) > len(_NEARBY)
    irregular = tolerance.from_mm(1.0) * np.where(is_usual, ROUGH_FACET_MM, FINE_FACET_MM)
    return np.maximum(irregular, np.where(is_curve, 1.5 * sagitta, 0))


def _with_arcs(
    loop: Edges, gentle: Mask, is_facet: Mask, precision: float
) -> tuple[Edges, Floats, Mask]:
    """The loop with each run of facets curved, the height over each side, and those on circles."""
    goes_on = gentle & is_facet & np.roll(is_facet, 1)
    height, on_circle = np.zeros(len(loop)), np.zeros(len(loop), np.bool_)
    order = np.roll(np.arange(len(loop)), -int(goes_on.argmin()))
    pieces = []
    for run in np.split(order, np.flatnonzero(~goes_on[order])[1:]):
        facets = loop.take(run)
        curve = (
            whole_curve(loop, precision) if goes_on.all() else _run(loop, run, gentle, precision)
        )
        pieces.append(facets if curve is None else curve)
        if curve is not None:
            probes = np.concatenate([facets.point(share) for share in (0.25, 0.5, 0.75)])
            height[run] = distances(curve, probes).reshape(3, -1).max(0)
            points = np.append(facets.start, facets.end[-1])
            on_circle[run] = len(run) >= _FEWEST_ON_A_CIRCLE and bool(
                common_circle(points, precision)
            )
    return joined(pieces), height, on_circle


def _run(loop: Edges, run: Ints, gentle: Mask, precision: float) -> Edges | None:
    """A curve has four facets, and one fewer for each end at which it blends into the next edge."""
    before, after = run[0] - 1, (run[-1] + 1) % len(loop)
    blends = (bool(gentle[run[0]]), bool(gentle[after]))
    if len(run) < 4 - sum(blends):
        return None
    entering = loop.take(np.array([before])).tangent(1.0)[0] if blends[0] else None
    leaving = loop.take(np.array([after])).tangent(0.0)[0] if blends[1] else None
    return open_curve(loop.take(run), entering, leaving, precision)


def _without(loop: Edges, needless: Mask) -> Edges:
    """Drops such starting points, but no two neighbours at once."""
    index = np.arange(len(loop))
    place_in_run = index - np.maximum.accumulate(np.where(needless, -1, index))
    dropped = needless & (place_in_run % 2 == 1)
    dropped[-1] &= not dropped[0]
    return polyline(loop.start[~dropped], loop.bulge[~dropped], closed=True)


def _near_shortcut(loop: Edges, distance: float) -> Mask:
    """The points that lie near the straight line between their neighbours."""
    shortcut = loop.end - np.roll(loop.start, 1)
    is_near = np.abs((loop.chord * np.conj(shortcut)).imag) < distance * np.abs(shortcut)
    return np.asarray(is_near & between_segments(loop))


def _without_needless_points(loop: Edges, precision: float) -> Edges:
    """A cut through a flat face has a point wherever it meets one of the face's triangles."""
    while len(loop) > 3:
        needless = _near_shortcut(loop, precision)
        if not needless.any():
            break
        loop = _without(loop, needless)
    return loop


def _without_dents(loop: Edges, limit_rad: float, depth: float) -> Edges:
    """A twisted facet is meshed as two triangles with a crease, against the way the curve bends."""
    turns = turns_rad(loop)
    beside = -np.sign(turns) * neighbours(turns, -1, 1)
    is_dent = (beside > 0).all(0) & (beside < 1.5 * limit_rad).all(0) & (np.abs(turns) < limit_rad)
    is_dent &= beside.sum(0) > 2.02 * np.abs(turns)  # An even zigzag is meant.
    return _without(loop, is_dent & _near_shortcut(loop, depth))


def _without_slivers(loop: Edges, limit_rad: float, tolerance: Tolerance) -> Edges:
    """A cut near a corner of the mesh grazes some facets, whose direction then means little."""
    for _ in range(4):
        usual = np.median(neighbours(loop.length_mm, *range(-3, 4)), axis=0)
        turns = np.abs(turns_rad(loop))
        gentle = (turns + np.roll(turns, -1) < limit_rad) & between_segments(loop)
        is_step = equals_previous(loop, tolerance.rounding) & (loop.length_mm > tolerance.gap)
        is_sliver = gentle & (loop.length_mm < _SLIVER_RATIO * usual)
        is_sliver &= _near_shortcut(loop, tolerance.from_mm(FINE_FACET_MM))
        is_sliver &= ~(is_step | np.roll(is_step, -1))
        if len(loop) < 12 or not is_sliver.any():
            break
        loop = _without(loop, is_sliver)
    return loop
