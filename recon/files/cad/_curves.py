"""Curves as they come from a CAD file, and their conversion to segments and tangent arcs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._common import Complexes, Floats, InputError
from ...geometry import MAX_EDGES, Edges, arc_pairs, joined

_MAX_BEND_RAD = np.radians(8)
_MAX_HALVINGS = 14

Trace: TypeAlias = Callable[[Floats], tuple[Complexes, Complexes]]
"""From values of a curve's parameter to its points and derivatives."""


@dataclass(frozen=True)
class Face:
    """An area's place among those that one network of curves encloses."""

    number: int
    around: tuple[int, ...]
    """The faces that part it from the outside; none if it borders on the outside."""
    whole_area: float
    """Of all faces of the network that lie as deep or deeper: the area that the lines divide."""


@dataclass(frozen=True)
class Curve:
    """Edges that follow one another, in the file's own unit of length."""

    edges: Edges
    layer: str = ""
    filled: bool | None = None
    """Whether material lies inside a closed curve, if the file says."""
    other_layers: tuple[str, ...] = ()
    """Where the same closed curve is drawn again."""
    face: Face | None = None
    faceted: Edges | None = None
    """The closed curve before its facets became arcs."""

    @property
    def drawn(self) -> Edges:
        return self.edges if self.faceted is None else self.faceted

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.edges.start[0], self.edges.end[-1]


def place(point: complex) -> str:
    """A point as the user would look it up in the CAD program."""
    return f"({round(point.real, 6) + 0:.6g}, {round(point.imag, 6) + 0:.6g})"


def listed(items: Sequence[str], most: int = 8) -> str:
    return ", ".join(items[:most]) + (" and more" if len(items) > most else "")


def extent(points: Complexes) -> float:
    """The longer side of the points' bounding box."""
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def outline_points(edges: Edges) -> Complexes:
    return np.concatenate([edges.start, edges.point(0.5), edges.end])


def signed_area(loop: Edges) -> float:
    """Positive for a loop that runs counter-clockwise."""
    corners = loop.divided(np.where(loop.bulge == 0, 1, 32)).start - loop.start[0]
    return float((np.conj(corners) * np.roll(corners, -1)).imag.sum() / 2)


def exact_area(loop: Edges) -> float:
    """`signed_area` falls short by up to 0.2 % on arcs, which is more than a thin wall's share."""
    arcs = loop.take(np.flatnonzero(np.abs(loop.bulge) > 1e-7))
    caps = (arcs.turn_rad - np.sin(arcs.turn_rad)) / (2 * arcs.curvature_per_mm**2)
    polygon = (np.conj(loop.start - loop.start[0]) * loop.chord).imag.sum() / 2
    return abs(float(polygon + caps.sum()))


def inner_points(loop: Edges, deepest: float = np.inf) -> Complexes:
    """Points just inside a loop, spread all round it."""
    length = loop.length_mm
    along = (np.arange(48) + 0.382) / 48 * length.sum()
    index = np.searchsorted(np.cumsum(length), along)
    edges, share = loop.take(index), 1 - (np.cumsum(length)[index] - along) / length[index]
    area = signed_area(loop)
    depth = np.clip(0.02 * area / float(length.sum()), -deepest, deepest)
    return np.asarray(edges.point(share) + 1j * depth * edges.tangent(share))


def backwards(edges: Edges) -> Edges:
    return Edges(edges.end[::-1], edges.start[::-1], -edges.bulge[::-1])


def polyline(points: Complexes, bulges: Floats | None = None, *, closed: bool = False) -> Edges:
    count = len(points) if closed else max(len(points) - 1, 0)
    bulges = np.zeros(len(points)) if bulges is None else bulges
    edges = Edges(points[:count], np.roll(points, -1)[:count], bulges[:count])
    return edges.take(np.flatnonzero(edges.chord))


def arc(center: complex, radius: float, start_rad: float, sweep_rad: float) -> Edges:
    count = 1 if abs(sweep_rad) <= np.pi else 2
    points = center + radius * np.exp(1j * (start_rad + np.linspace(0, sweep_rad, count + 1)))
    bulge = 1.0 if sweep_rad == 2 * np.pi else np.tan(sweep_rad / count / 4)
    return polyline(points, np.full(count + 1, bulge))


def mapped(edges: Edges, x_axis: complex, y_axis: complex, origin: complex) -> Edges:
    """Under any linear map and shift. Arcs that are stretched unevenly become ellipses."""

    def image(points: Complexes) -> Complexes:
        return points.real * x_axis + points.imag * y_axis

    for handedness in (1, -1):
        if abs(y_axis - handedness * 1j * x_axis) <= 1e-9 * abs(x_axis) or not edges.bulge.any():
            start, end = image(edges.start) + origin, image(edges.end) + origin
            return Edges(start, end, handedness * edges.bulge)

    def stretched(one: Edges) -> Edges:
        if one.bulge[0] == 0:
            return mapped(one, x_axis, y_axis, origin)
        return fitted_arcs(
            lambda share: (image(one.point(share)) + origin, image(one.tangent(share))),
            np.linspace(0.0, 1.0, 5),
        )

    return joined([stretched(edges.take(np.array([i]))) for i in range(len(edges))])


def spline(control: Complexes, weights: Floats, knots: Floats, degree: int) -> Edges:
    """A rational B-spline. Its corners, which can only be at knots, stay sharp."""
    from scipy.interpolate import BSpline

    homogeneous = BSpline(
        knots,
        np.stack([control.real, control.imag, np.ones(len(control))], 1) * weights[:, None],
        degree,
    )

    def trace(parameter: Floats) -> tuple[Complexes, Complexes]:
        (x, y, weight), (dx, dy, dweight) = homogeneous(parameter).T, homogeneous(parameter, 1).T
        point = (x + 1j * y) / weight
        return point, (dx + 1j * dy - point * dweight) / weight

    return fitted_arcs(trace, np.unique(knots[degree : len(control) + 1]))


def fitted_arcs(trace: Trace, breaks: Floats) -> Edges:
    """Halves the spans between the breaks until each bends little, then fits two arcs to each."""
    for halvings in range(_MAX_HALVINGS + 1):
        points, spans = trace(breaks)[0], np.diff(breaks)
        chord = np.diff(points)
        # Just inside each span, since the direction may jump or vanish at a break.
        tangents = np.array([trace(breaks[:-1] + s * spans)[1] for s in (1e-6, 0.5, 1 - 1e-6)])
        bend = np.abs(np.angle(tangents * np.conj(chord))).sum(0)
        bent = (bend > _MAX_BEND_RAD) | (chord == 0) & (np.abs(tangents).sum(0) > 0)
        too_coarse = bent & (np.abs(tangents).max(0) * spans > 1e-4 * extent(points))
        if not too_coarse.any() or halvings == _MAX_HALVINGS:
            break
        breaks = np.union1d(breaks, (breaks[:-1] + spans / 2)[too_coarse])
        if len(breaks) > MAX_EDGES:
            raise InputError(f"a curve needs more than the limit of {MAX_EDGES} edges")
    kept = np.abs(chord) > 1e-9 * extent(points)
    is_cusp = bent | (tangents == 0).any(0)
    leaving, _, arriving = np.where(is_cusp, chord, tangents)[:, kept]
    return arc_pairs(points[:-1][kept], leaving, points[1:][kept], arriving)
