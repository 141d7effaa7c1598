"""The edges of each kind of DXF entity, in its own coordinate system."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from ezdxf.math import BSpline, Vec3, fit_points_to_cad_cv

from ..._common import Complexes
from ...geometry import Edges, closed_spline
from ._curves import arc, mapped, polyline, spline

_FRAME_VERTEX = 16
_TEXT_BOX = 8


def _points(vertices: Iterable[Any]) -> Complexes:
    return np.array([complex(vertex[0], vertex[1]) for vertex in vertices], complex)


def _sweep(start: float, end: float, full_turn: float) -> float:
    sweep = (end - start) % full_turn
    return full_turn if min(sweep, full_turn - sweep) < 1e-9 and end != start else sweep


def _arc(shape: Any, start_deg: float, end_deg: float) -> Edges:
    sweep_rad = np.radians(_sweep(start_deg, end_deg, 360))
    return arc(_points([shape.center])[0], abs(shape.radius), np.radians(start_deg), sweep_rad)


def _ellipse(ellipse: Any) -> Edges:
    """From ezdxf's ConstructionEllipse."""
    sweep_rad = _sweep(ellipse.start_param, ellipse.end_param, 2 * np.pi) or 2 * np.pi
    axes = _points([ellipse.major_axis, ellipse.minor_axis, ellipse.center])
    return mapped(arc(0, 1, ellipse.start_param, sweep_rad), *axes)


def _b_spline(curve: BSpline) -> Edges:
    weights = np.array(curve.weights() or np.ones(curve.count), float)
    return spline(_points(curve.control_points), weights, np.array(curve.knots()), curve.degree)


def _spline(entity: Any) -> Edges:
    if entity.closed and not len(entity.control_points):
        return closed_spline(np.array(entity.fit_points)[:, :2]).edges
    if len(entity.control_points) and len(entity.knots):
        entity.dxf.degree = len(entity.knots) - len(entity.control_points) - 1
    return _b_spline(entity.construction_tool())


def _with_bulges(rows: Iterable[Any], closed: bool) -> Edges:
    x, y, bulge = np.array(list(rows), float).reshape(-1, 3).T
    return polyline(x + 1j * y, bulge, closed=closed)


def _old_polyline(entity: Any) -> Edges:
    vertices = [v.dxf for v in entity.vertices if not v.dxf.flags & _FRAME_VERTEX]
    return _with_bulges([(v.location.x, v.location.y, v.bulge) for v in vertices], entity.is_closed)


SHAPES: dict[str, Callable[[Any], Edges]] = {
    "LINE": lambda entity: polyline(_points([entity.dxf.start, entity.dxf.end])),
    "CIRCLE": lambda entity: _arc(entity.dxf, 0, 360),
    "ARC": lambda entity: _arc(entity.dxf, entity.dxf.start_angle, entity.dxf.end_angle),
    "ELLIPSE": lambda entity: _ellipse(entity.construction_tool()),
    "SPLINE": _spline,
    "LWPOLYLINE": lambda entity: _with_bulges(entity.get_points("xyb"), entity.closed),
    "POLYLINE": _old_polyline,
}


def polyline_widths(entity: Any) -> list[float]:
    """At both ends of each segment."""
    if entity.dxftype() == "LWPOLYLINE":
        usual, is_closed = (entity.dxf.const_width,) * 2, entity.closed
        pairs = list(entity.get_points("se"))
    else:
        usual = entity.dxf.default_start_width, entity.dxf.default_end_width
        is_closed = entity.is_closed
        pairs = [(vertex.dxf.start_width, vertex.dxf.end_width) for vertex in entity.vertices]
    segments = pairs if is_closed else pairs[:-1]
    return [abs(float(width)) for pair in segments for width in (pair if any(pair) else usual)]


def point_on_plane(entity: Any) -> Vec3:
    """Any point of the plane in which the entity lies, in the coordinates of its block."""
    match entity.dxftype():
        case "LINE":
            return Vec3(entity.dxf.start)
        case "ELLIPSE":
            return Vec3(entity.dxf.center)
        case "SPLINE":
            return Vec3(
                (entity.control_points if len(entity.control_points) else entity.fit_points)[0]
            )
        case "POLYLINE" if entity.is_3d_polyline:
            return Vec3(next(iter(entity.points()), (0, 0, 0)))
        case "CIRCLE" | "ARC":
            local = entity.dxf.center
        case "LWPOLYLINE":
            local = (0, 0, entity.dxf.elevation)
        case _:
            local = entity.dxf.elevation
    return Vec3(entity.ocs().to_wcs(local))


def hatch_boundaries(hatch: Any) -> Iterator[list[Edges]]:
    """The pieces of each boundary. They need not be in order, nor run the same way."""
    for path in hatch.paths:
        if path.path_type_flags & _TEXT_BOX:
            continue
        if hasattr(path, "vertices"):
            yield [_with_bulges(path.vertices, closed=True)]
        else:
            yield [_hatch_edge(edge) for edge in path.edges]


def _hatch_edge(edge: Any) -> Edges:
    """ezdxf has already turned clockwise arcs and ellipses into counter-clockwise ones."""
    match edge.type.name:
        case "LINE":
            return polyline(_points([edge.start, edge.end]))
        case "ARC":
            return _arc(edge, edge.start_angle, edge.end_angle)
        case "ELLIPSE":
            return _ellipse(edge.construction_tool())
    if edge.control_points:
        return _b_spline(edge.construction_tool())
    return _b_spline(fit_points_to_cad_cv(edge.fit_points))
