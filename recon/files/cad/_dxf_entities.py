"""The curves of a DXF file's entities and blocks, and a record of what was left out."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import X_AXIS, Y_AXIS, Matrix44

from ..._common import InputError
from ...geometry import MAX_EDGES, Edges
from ._curves import Curve, mapped
from ._dxf_shapes import SHAPES, hatch_boundaries, point_on_plane, polyline_widths
from ._tolerance import Tolerance
from ._widths import band

MAX_ENTITIES = 100_000
MAX_BLOCK_DEPTH = 16
BOLDEST_PEN_MM = 1.0
"""A polyline up to this width is a bold line, and a wider one a wall."""
_BOLDEST_RING_PEN_MM = 0.7
"""Two half circles with a width are how the DONUT command draws a ring."""

_BROKEN_LINE = re.compile(r"cent(er|re)|dash|dot|hidden|phantom|divide|border|chain|iso\d", re.I)
_ANNOTATION = re.compile(
    r"TEXT|DIMENSION|LEADER|ATT(RIB|DEF)|TOLERANCE|TABLE|POINT|XLINE|RAY|IMAGE|WIPEOUT|VIEWPORT"
)


class Collector:
    """Walks through the entities and blocks, gathering curves in world coordinates."""

    def __init__(self, document: Any, wanted_layers: Collection[str], tolerance: Tolerance) -> None:
        self._document, self._tolerance = document, tolerance
        self._entity_count = self._edge_count = 0
        self.wanted = {name.casefold() for name in wanted_layers}
        self.layers: set[str] = set()
        """All that hold a curve or a hatch."""
        self.layers_read: set[str] = set()
        self.levels: set[float] = set()
        """The z of the curves."""
        self.pen_widths_mm: list[float] = []
        self.wall_widths_mm: list[float] = []
        self.curves: list[Curve] = []
        self.hatches: list[list[list[Curve]]] = []
        self.left_out: Counter[str] = Counter()
        self.annotations: Counter[str] = Counter()

    def collect(
        self, entities: Iterable[Any], frame: Matrix44, block_layer: str, blocks: tuple[str, ...]
    ) -> None:
        for entity in entities:
            self._count_entity()
            kind = entity.dxftype()
            if is_annotation(entity):
                self.annotations[kind] += 1
                continue
            if kind not in (*SHAPES, "INSERT", "HATCH") or _is_mesh(entity):
                self.left_out[f"{kind} (not read)"] += 1
                continue
            # Within a block, layer 0 stands for the layer that the block was inserted on.
            layer = block_layer if entity.dxf.layer == "0" else entity.dxf.layer
            if kind != "INSERT":
                self.layers.add(_readable(layer))
            if cause := self._why_hidden(entity, layer):
                self.left_out[cause] += 1
            elif kind == "INSERT":
                self._collect_block(entity, frame, layer, blocks)
            else:
                with _blaming(kind, _readable(layer)):
                    self._collect_shape(entity, frame, _readable(layer))

    def _count_entity(self) -> None:
        self._entity_count += 1
        if self._entity_count > MAX_ENTITIES:
            raise InputError(f"has more than the limit of {MAX_ENTITIES:,} entities")

    def _why_hidden(self, entity: Any, layer_name: str) -> str:
        layers = self._document.layers
        layer = layers.get(layer_name) if layer_name in layers else None
        if _readable(layer_name).casefold() in self.wanted:
            layer = None  # Asking for a layer outweighs its own settings.
        if entity.dxf.invisible or (layer is not None and _is_off(layer)):
            return "hidden entity"
        linetype = entity.dxf.linetype
        if linetype.upper() == "BYLAYER" and layer is not None:
            linetype = layer.dxf.linetype
        is_broken = entity.dxftype() not in ("INSERT", "HATCH") and _BROKEN_LINE.search(linetype)
        return "dashed or centre line" if is_broken else ""

    def _collect_block(
        self, insert: Any, frame: Matrix44, layer: str, blocks: tuple[str, ...]
    ) -> None:
        name, block = insert.dxf.name, insert.block()
        if block is None or block.block.is_xref:
            raise InputError(f"the block {name!r} is not in this file; bind it before saving")
        if name in blocks or len(blocks) >= MAX_BLOCK_DEPTH:
            raise InputError(
                f"the block {name!r} holds itself, or lies over {MAX_BLOCK_DEPTH} deep"
            )
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            self._count_entity()
            self.collect(block, copy.matrix44() @ frame, layer, (*blocks, name))

    def _collect_shape(self, entity: Any, frame: Matrix44, layer: str) -> None:
        if self.wanted and layer.casefold() not in self.wanted:
            return
        self.layers_read.add(layer)
        kind, system = entity.dxftype(), entity.ocs()
        if kind == "POLYLINE" and entity.is_3d_polyline:
            system = type(system)()
        axes = [frame.transform_direction(system.to_wcs(axis)) for axis in (X_AXIS, Y_AXIS)]
        along = (
            [frame.transform_direction(entity.dxf.end - entity.dxf.start)] if kind == "LINE" else []
        )
        if any(abs(way.z) > 0.01 * way.magnitude for way in axes + along):
            raise InputError(
                f"a {kind} on layer {layer!r} does not lie flat in the XY plane; "
                "save a flat section as DXF, or the solid as STL"
            )
        x_axis, y_axis, origin = (complex(v.x, v.y) for v in (*axes, frame.origin))
        paths = list(hatch_boundaries(entity)) if kind == "HATCH" else [[SHAPES[kind](entity)]]
        outlines = self._band(entity, paths[0][0], abs(x_axis), layer) if "POLYLINE" in kind else []
        paths = [[outline] for outline in outlines] or paths
        self.levels.add(frame.transform(point_on_plane(entity)).z)
        curves = [
            [Curve(mapped(edges, x_axis, y_axis, origin), layer) for edges in path if len(edges)]
            for path in paths
        ]
        for curve in (curve for path in curves for curve in path):
            self._edge_count += len(curve.edges)
            if not (np.abs([curve.edges.start, curve.edges.end, curve.edges.bulge]) < 1e12).all():
                raise InputError(f"a {kind} on layer {layer!r} holds a number out of range")
        if self._edge_count > 2 * MAX_EDGES:
            raise InputError(f"has more than {2 * MAX_EDGES} edges; choose some with --layer")
        if kind == "HATCH" or outlines:
            self.hatches.append(curves)
        else:
            self.curves += curves[0]

    def _band(self, polyline: Any, middle: Edges, stretch: float, layer: str) -> list[Edges]:
        """The outlines of a polyline that is as wide as a wall, which is filled like a hatch."""
        widths = polyline_widths(polyline)
        widest = max(widths, default=0.0)
        widest_mm = widest * stretch * self._tolerance.mm_per_unit
        if not widest or not len(middle):
            return []
        is_tapered = min(widths) < 0.999 * widest
        is_arrow = is_tapered and middle.end[-1] != middle.start[0]
        is_ring = len(middle) == 2 and np.allclose(np.abs(middle.bulge.sum()), 2)
        if round(widest_mm, 3) <= (_BOLDEST_RING_PEN_MM if is_ring else BOLDEST_PEN_MM) or is_arrow:
            self.pen_widths_mm.append(widest_mm)
            return []
        try:
            if is_tapered:
                raise InputError("its width varies")
            outlines = band(middle, widest, self._tolerance.gap / stretch)
        except InputError as error:
            raise InputError(
                f"a polyline on layer {layer!r} is {widest_mm:.3g} mm wide, but {error}; "
                "draw both sides of the wall, or set its width to 0"
            ) from error
        self.wall_widths_mm.append(widest_mm)
        return outlines


@contextmanager
def _blaming(kind: str, layer: str) -> Iterator[None]:
    """ezdxf and scipy answer a faulty entity with errors of any type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"a {kind} on layer {layer!r} is damaged; draw it again, or leave it out with --layer"
        ) from error


def is_annotation(entity: Any) -> bool:
    return bool(_ANNOTATION.search(entity.dxftype()))


def _readable(name: str) -> str:
    return decode_dxf_unicode(name).encode(errors="replace").decode()


def _is_off(layer: Any) -> bool:
    return bool(layer.is_frozen() or layer.is_off() or layer.dxf.name.casefold() == "defpoints")


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and bool(
        entity.is_polygon_mesh or entity.is_poly_face_mesh
    )
