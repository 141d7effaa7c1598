"""Smooth curves as chains of tangent arcs, whose normals have no facets to scatter rays."""

import numpy as np

from .._common import Complexes, Floats, InputError, Point
from ._edges import Edges
from ._outline import Outline

ARC_PAIR_TURN_DEG = 6.0
"""A spline or ellipse gets a pair of arcs each time it has turned by about this much."""


def arc_pairs(
    start: Complexes, start_tangent: Complexes, end: Complexes, end_tangent: Complexes
) -> Edges:
    """Two tangent arcs (a biarc) from each start to its end, with the given directions there."""
    chord = end - start
    leaving, arriving = np.angle(start_tangent / chord), np.angle(end_tangent / chord)
    joint = start + chord * (0.5 + 0.5j * np.tan((leaving - arriving) / 4))
    first_bulge = np.tan(np.angle((joint - start) / start_tangent) / 2)
    second_bulge = np.tan(np.angle(end_tangent / (end - joint)) / 2)
    return Edges(
        np.stack([start, joint], 1).ravel(),
        np.stack([joint, end], 1).ravel(),
        np.stack([first_bulge, second_bulge], 1).ravel(),
    )


def smooth_loop(points: Complexes, tangents: Complexes) -> Outline:
    """The closed curve through the points that has these directions at them."""
    return Outline.from_edges(
        arc_pairs(points, tangents, np.roll(points, -1), np.roll(tangents, -1))
    )


def ellipse(center: Point, radii_mm: Point, turn_deg: float = 0) -> Outline:
    width, height = radii_mm
    even = np.radians(np.arange(0, 360, ARC_PAIR_TURN_DEG))
    # Halfway between even steps of the parameter and even steps of the direction.
    phase = np.arctan2(np.sqrt(height) * np.sin(even), np.sqrt(width) * np.cos(even))
    points = width * np.cos(phase) + 1j * height * np.sin(phase)
    tangents = -width * np.sin(phase) + 1j * height * np.cos(phase)
    return smooth_loop(points, tangents).moved(center, turn_deg)


def closed_spline(points: Floats) -> Outline:
    """The periodic cubic spline through rows of x, y."""
    from scipy.interpolate import CubicSpline

    knots = points[np.any(points != np.roll(points, -1, axis=0), axis=1)]
    if len(knots) < 3:
        raise InputError("a spline needs at least three different points")
    knots = np.vstack([knots, knots[:1]])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(knots, axis=0).T)))
    curve = CubicSpline(along, knots, bc_type="periodic")
    as_complex = np.array([1, 1j])
    probes = curve(np.linspace(along[:-1], along[1:], 9), 1) @ as_complex
    turn_deg = np.abs(np.angle(probes[1:] / probes[:-1], deg=True)).sum(0)
    counts = np.ceil(turn_deg / ARC_PAIR_TURN_DEG).clip(1).astype(int)
    spans = zip(along[:-1], along[1:], counts, strict=True)
    samples = np.concatenate([np.linspace(*span, endpoint=False) for span in spans])
    return smooth_loop(curve(samples) @ as_complex, curve(samples, 1) @ as_complex)
