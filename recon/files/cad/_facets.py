"""Gives a faceted loop its curves back. True corners stay sharp and flat faces flat."""

import numpy as np

from ..._common import Complexes, Floats, Mask
from ...geometry import Edges, arc_pairs, joined
from ._curves import arc, extent, polyline

_FLAT_RATIO = 2.0
"""A side this much longer than the facets beside it is a flat face."""
_SLIVER_RATIO = 0.25
_DENT_DEPTH = 0.003
"""The deepest crease that is smoothed away, as a share of the loop's size."""
_NOTICEABLE_RAD = np.radians(5)


def smoothed(loop: Edges, max_facet_turn_deg: float, precision: float) -> Edges:
    """`precision` is how far rounding may have moved the points. The loop's arcs are kept."""
    limit_rad = np.radians(max_facet_turn_deg)
    loop = _without_dents(_without_needless_points(loop, precision), limit_rad)
    loop = _without_slivers(loop, limit_rad)
    gentle = _gentle_points(loop, limit_rad)
    is_facet = _facets(loop, gentle)
    goes_on = gentle & is_facet & np.roll(is_facet, 1)
    if goes_on.all():
        return _whole_curve(loop, precision)
    first = int(goes_on.argmin())
    order = np.roll(np.arange(len(loop)), -first)
    pieces = []
    for run in np.split(order, np.flatnonzero(~goes_on[order])[1:]):
        before, after = run[0] - 1, (run[-1] + 1) % len(loop)
        blends = (bool(gentle[run[0]]), bool(gentle[after]))
        if len(run) < 4 - sum(blends):
            pieces.append(loop.take(run))
        else:
            entering = loop.take(np.array([before])).tangent(1.0)[0] if blends[0] else None
            leaving = loop.take(np.array([after])).tangent(0.0)[0] if blends[1] else None
            pieces.append(_open_curve(loop.take(run), entering, leaving, precision))
    return joined(pieces)


def _neighbours(values: Floats, *steps: int) -> Floats:
    return np.array([np.roll(values, -step) for step in steps])


def _turns_rad(loop: Edges) -> Floats:
    """At the start of each edge."""
    return np.angle(loop.tangent(0.0) / np.roll(loop.tangent(1.0), 1))


def _between_segments(loop: Edges) -> Mask:
    return np.asarray((loop.bulge == 0) & (np.roll(loop.bulge, 1) == 0))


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
    return np.asarray(is_near & _between_segments(loop))


def _without_needless_points(loop: Edges, precision: float) -> Edges:
    """A cut through a flat face has a point wherever it meets one of the face's triangles."""
    while len(loop) > 3:
        needless = _near_shortcut(loop, precision)
        if not needless.any():
            break
        loop = _without(loop, needless)
    return loop


def _without_dents(loop: Edges, limit_rad: float) -> Edges:
    """A twisted facet is meshed as two triangles with a crease, against the way the curve bends."""
    turns = _turns_rad(loop)
    beside = -np.sign(turns) * _neighbours(turns, -1, 1)
    is_dent = (beside > 0).all(0) & (beside < 1.5 * limit_rad).all(0) & (np.abs(turns) < limit_rad)
    is_dent &= beside.sum(0) > 2.02 * np.abs(turns)  # An even zigzag is meant.
    return _without(loop, is_dent & _near_shortcut(loop, _DENT_DEPTH * extent(loop.start)))


def _without_slivers(loop: Edges, limit_rad: float) -> Edges:
    """A cut near a corner of the mesh grazes some facets, whose direction then means little."""
    for _ in range(4):
        usual = np.median(_neighbours(loop.length_mm, *range(-3, 4)), axis=0)
        turns = np.abs(_turns_rad(loop))
        gentle = (turns + np.roll(turns, -1) < limit_rad) & _between_segments(loop)
        is_sliver = gentle & (loop.length_mm < _SLIVER_RATIO * usual)
        if len(loop) < 12 or not is_sliver.any():
            break
        loop = _without(loop, is_sliver)
    return loop


def _gentle_points(loop: Edges, limit_rad: float) -> Mask:
    """Where the loop turns little, not far more than nearby, and not to and fro."""
    turns = _turns_rad(loop)
    size = np.abs(turns)
    nearby = _neighbours(np.where(size <= limit_rad, size, 0), -2, -1, 1, 2).max(0)
    zigzags = (_neighbours(turns, -1, 1) * np.sign(turns) < -_NOTICEABLE_RAD).all(0)
    stands_out = (size > _NOTICEABLE_RAD) & ((size > 3 * nearby) | zigzags)
    return np.asarray((size <= limit_rad) & ~stands_out)


def _facets(loop: Edges, gentle: Mask) -> Mask:
    """The segments that are no longer than a curve's steps, on at least one of their sides."""
    steps = np.where(loop.bulge == 0, loop.length_mm, 0)
    longest = np.zeros(len(loop))
    for way, joins in ((-1, gentle), (1, np.roll(gentle, -1))):
        nearest, second = _neighbours(steps, way, 2 * way)
        # A short facet's neighbour may be a flat face; a flat face has short ones on both sides.
        second = np.where(np.roll(joins, -way) & (second < 4 * nearest), second, 0)
        longest = np.maximum(longest, np.where(joins, np.maximum(nearest, second), 0))
    return np.asarray((loop.bulge == 0) & (loop.length_mm <= _FLAT_RATIO * longest))


def _tangents(arriving: Complexes, leaving: Complexes) -> Complexes:
    """Of the circle through three points, at the middle one, given the two chords."""
    ratio = np.abs(leaving / arriving)
    return np.asarray(arriving * ratio + leaving / ratio)


def _whole_curve(loop: Edges, precision: float) -> Edges:
    if circle := _common_circle(loop.start, precision):
        return arc(*circle, 0, 2 * np.pi)
    tangents = _tangents(np.roll(loop.chord, 1), loop.chord)
    return arc_pairs(loop.start, tangents, loop.end, np.roll(tangents, -1))


def _open_curve(
    run: Edges, entering: complex | None, leaving: complex | None, precision: float
) -> Edges:
    """Where it nearly blends into the edge before or after it, it is made to do so exactly."""
    points = np.append(run.start, run.end[-1])
    if circle := _common_circle(points, precision):
        sweep_rad = np.angle((run.end - circle[0]) / (run.start - circle[0])).sum()
        joints = [0, len(run) // 2, len(run)] if abs(sweep_rad) > np.pi else [0, len(run)]
        swept = np.unwrap(np.angle(points - circle[0]))[joints]
        return polyline(points[joints], np.append(np.tan(np.diff(swept) / 4), 0))
    inner = _tangents(run.chord[:-1], run.chord[1:])
    outer = []
    for end, neighbour in ((0, entering), (-1, leaving)):
        own = run.chord[end] ** 2 / inner[end]
        half_step = abs(np.angle(own / run.chord[end]))
        blends = neighbour is not None and abs(np.angle(neighbour / own)) <= half_step
        outer.append(neighbour if blends else own)
    tangents = np.array([outer[0], *inner, outer[1]])
    return arc_pairs(run.start, tangents[:-1], run.end, tangents[1:])


def _common_circle(points: Complexes, precision: float) -> tuple[complex, float] | None:
    """The centre and radius, if all points lie on one circle."""
    local = points - points.mean()
    terms = np.stack([2 * local.real, 2 * local.imag, np.ones(len(local))], 1)
    x, y, _ = np.linalg.lstsq(terms, np.abs(local) ** 2)[0]
    radii = np.abs(local - complex(x, y))
    if np.ptp(radii) > 2 * precision or radii[0] > 1e4 * extent(points):
        return None
    return complex(points.mean() + complex(x, y)), float(radii.mean())
