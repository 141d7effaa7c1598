"""Arcs through the points of a faceted curve: one circle if it fits, else a smooth chain."""

import numpy as np

from ..._common import Complexes
from ...geometry import Edges, arc_pairs
from ._curves import arc, extent, polyline


def _tangents(arriving: Complexes, leaving: Complexes) -> Complexes:
    """Of the circle through three points, at the middle one, given the two chords."""
    ratio = np.abs(leaving / arriving)
    return np.asarray(arriving * ratio + leaving / ratio)


def whole_curve(loop: Edges, precision: float) -> Edges:
    if circle := common_circle(loop.start, precision):
        return arc(*circle, 0, 2 * np.pi)
    tangents = _tangents(np.roll(loop.chord, 1), loop.chord)
    return arc_pairs(loop.start, tangents, loop.end, np.roll(tangents, -1))


def open_curve(
    run: Edges, entering: complex | None, leaving: complex | None, precision: float
) -> Edges:
    """Where it nearly blends into the edge before or after it, it is made to do so exactly."""
    points = np.append(run.start, run.end[-1])
    if circle := common_circle(points, precision):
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


def common_circle(points: Complexes, precision: float) -> tuple[complex, float] | None:
    """The centre and radius, if all points lie on one circle."""
    local = points - points.mean()
    terms = np.stack([2 * local.real, 2 * local.imag, np.ones(len(local))], 1)
    x, y, _ = np.linalg.lstsq(terms, np.abs(local) ** 2)[0]
    radii = np.abs(local - complex(x, y))
    if np.ptp(radii) > 2 * precision or radii[0] > 1e4 * extent(points):
        return None
    return complex(points.mean() + complex(x, y)), float(radii.mean())
