"""The outlines of the band that a polyline with a width covers."""

import numpy as np

from ..._common import Floats, InputError
from ...geometry import Edges, joined
from ._curves import backwards, exact_area, polyline, signed_area

_NEWTON_STEPS = 12


def band(middle: Edges, width: float, gap: float) -> list[Edges]:
    """The outer outline, then any inner one. Corners are mitred, and ends square."""
    if abs(middle.end[-1] - middle.start[0]) > gap:
        left, right = (_offset(middle, way * width / 2, gap, closed=False) for way in (1, -1))
        if left is None or right is None:
            raise InputError("it is too wide for its bends")
        caps = [
            np.array(ends)
            for ends in ((right.end[-1], left.end[-1]), (left.start[0], right.start[0]))
        ]
        return [joined([right, polyline(caps[0]), backwards(left), polyline(caps[1])])]
    inwards = np.sign(signed_area(middle)) * width / 2
    outer, inner = (_offset(middle, way * inwards, gap, closed=True) for way in (-1, 1))
    is_dot = bool((np.abs(middle.curvature_per_mm) * (width / 2 + gap) >= 1).all())
    if outer is not None and is_dot:
        return [outer]
    if outer is None or inner is None or exact_area(inner) >= exact_area(outer):
        raise InputError("it is too wide for its bends")
    return [outer, inner]


def _offset(edges: Edges, to_left: float, gap: float, *, closed: bool) -> Edges | None:
    """The parallel curve, or None if one of its edges would vanish."""
    if (edges.curvature_per_mm * to_left >= 1).any():
        return None
    start, end = (edges.point(share) + 1j * to_left * edges.tangent(share) for share in (0.0, 1.0))
    parallel = Edges(start, end, edges.bulge)
    following = parallel.take(np.roll(np.arange(len(edges)), -1))
    has_corner = np.abs(following.start - parallel.end) > gap
    has_corner[-1] &= closed
    corners = np.flatnonzero(has_corner)
    until, next_from = np.ones(len(edges)), np.zeros(len(edges))
    until[corners], next_from[corners] = _meeting(parallel.take(corners), following.take(corners))
    since = np.roll(next_from, 1)
    if not (since < until).all():
        return None
    cut = parallel.cut(np.arange(len(edges)), since, until)
    points = np.append(cut.start, cut.start[0] if closed else cut.end[-1])
    if np.abs(points[1:] - cut.end).max() > gap:
        return None
    return polyline(points, np.append(cut.bulge, 0))


def _meeting(one: Edges, other: Edges) -> tuple[Floats, Floats]:
    """The shares at which each edge, carried on if need be, meets the next. By Newton's method."""
    share, other_share = np.ones(len(one)), np.zeros(len(one))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            miss = other.point(other_share) - one.point(share)
            along = one.tangent(share) * one.length_mm
            other_along = other.tangent(other_share) * other.length_mm
            across = (np.conj(along) * other_along).imag
            share = share + (np.conj(miss) * other_along).imag / across
            other_share = other_share + (np.conj(miss) * along).imag / across
    return share, other_share
