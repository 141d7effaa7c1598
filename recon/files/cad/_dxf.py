"""The closed outlines in a DXF file's model space."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import X_AXIS, Y_AXIS, Matrix44

from ..._common import InputError
from ...geometry import MAX_EDGES, Edges, Outline, joined
from ._curves import Curve, extent, mapped, outline_points
from ._dxf_file import load_dxf
from ._dxf_shapes import SHAPES, hatch_boundaries
from ._facets import smoothed
from ._loops import OpenOutlineError, check_loops, find_loops
from ._regions import inner_points, without_repeats

MAX_ENTITIES = 100_000
MAX_BLOCK_DEPTH = 16
MAX_FACET_TURN_DEG = 15.5
JOINING = 1e-4
"""Ends closer than this share of the drawing's size meet."""

_MM_PER_INSUNITS = {1: 25.4, 2: 304.8, 4: 1.0, 5: 10.0, 6: 1e3, 8: 25.4e-6, 9: 25.4e-3, 10: 914.4}
_MM_PER_INSUNITS |= {12: 1e-6, 13: 1e-3, 14: 100.0}
_BROKEN_LINE = re.compile(r"cent(er|re)|dash|dot|hidden|phantom|divide|border|chain|iso\d", re.I)
_ANNOTATION = re.compile(
    r"TEXT|DIMENSION|LEADER|ATT(RIB|DEF)|TOLERANCE|TABLE|POINT|XLINE|RAY|IMAGE|WIPEOUT|VIEWPORT"
)


@dataclass(frozen=True)
class DxfOutlines:
    loops: list[Curve]
    mm_per_unit: float | None
    notes: list[str]


def read_dxf(data: bytes, source: str, layers: Collection[str], skip_open: bool) -> DxfOutlines:
    notes: list[str] = []
    document, unit_code = load_dxf(data, source, notes)
    collector = _Collector(document, layers)
    collector.collect(document.modelspace(), Matrix44(), "0", ())
    curves, hatches = collector.curves, collector.hatches
    left_out = ", ".join(f"{count} x {what}" for what, count in collector.left_out.items())
    notes += [f"Left out: {left_out}."] if left_out else []
    if absent := collector.wanted - {name.casefold() for name in collector.layers}:
        held = ", ".join(map(repr, sorted(collector.layers)))
        raise InputError(f"nothing is drawn on layer {min(absent)!r}; the layers are {held}")
    everything = curves + [curve for hatch in hatches for path in hatch for curve in path]
    if not everything:
        raise InputError(
            " ".join(["the drawing is empty: it has no lines, curves or hatches.", *notes])
        )
    points = outline_points(joined([curve.edges for curve in everything]))
    tolerance = JOINING * extent(points)
    try:
        found = find_loops(curves, tolerance, skip_open=skip_open)
        loops = found.closed + [loop for hatch in hatches for loop in _filled(hatch, tolerance)]
    except OpenOutlineError as error:
        advice = "Close it, or leave it out with --layer or --skip-open"
        raise InputError(f"{error}. {advice}") from error
    check_loops(loops)
    loops = without_repeats(loops)
    smooth = [smoothed(loop.edges, MAX_FACET_TURN_DEG, tolerance / 50) for loop in loops]
    if any(
        _arc_length(new) > 1.01 * _arc_length(old.edges)
        for new, old in zip(smooth, loops, strict=True)
    ):
        notes.append("Chains of short lines that follow a curve were turned into arcs.")
    loops = [replace(loop, edges=edges) for loop, edges in zip(loops, smooth, strict=True)]
    return DxfOutlines(loops, _MM_PER_INSUNITS.get(unit_code), notes + found.notes)


def _arc_length(edges: Edges) -> float:
    return float(edges.length_mm[edges.bulge != 0].sum())


def _filled(paths: list[list[Curve]], tolerance: float) -> list[Curve]:
    """A hatch's boundaries. Those within an odd number of the others are its islands."""
    loops = [loop for path in paths for loop in find_loops(path, tolerance).closed]
    check_loops(loops)
    loops = without_repeats(loops)
    outlines = [Outline.from_edges(loop.edges) for loop in loops]
    marked = []
    for index, loop in enumerate(loops):
        probes = inner_points(loop.edges)
        depth = sum(bool(outline.contains(probes).mean() > 0.5) for outline in outlines[:index])
        marked.append(replace(loop, filled=depth % 2 == 0))
    return marked


class _Collector:
    """Walks through the entities and blocks, gathering curves in world coordinates."""

    def __init__(self, document: Any, wanted_layers: Collection[str]) -> None:
        self._document = document
        self._entity_count = self._edge_count = 0
        self.wanted = {name.casefold() for name in wanted_layers}
        self.layers: set[str] = set()
        self.curves: list[Curve] = []
        self.hatches: list[list[list[Curve]]] = []
        self.left_out: Counter[str] = Counter()

    def collect(
        self, entities: Iterable[Any], frame: Matrix44, block_layer: str, blocks: tuple[str, ...]
    ) -> None:
        for entity in entities:
            self._count_entity()
            kind = entity.dxftype()
            if _ANNOTATION.search(kind):
                continue
            if kind not in (*SHAPES, "INSERT", "HATCH") or _is_mesh(entity):
                self.left_out[f"{kind} (not read)"] += 1
                continue
            # Within a block, layer 0 stands for the layer that the block was inserted on.
            layer = block_layer if entity.dxf.layer == "0" else entity.dxf.layer
            if cause := self._why_hidden(entity, layer):
                self.left_out[cause] += 1
            elif kind == "INSERT":
                self._collect_block(entity, frame, layer, blocks)
            else:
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
        self.layers.add(layer)
        if self.wanted and layer.casefold() not in self.wanted:
            return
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
        if kind == "HATCH":
            self.hatches.append(curves)
        else:
            self.curves += curves[0]


def _readable(name: str) -> str:
    return decode_dxf_unicode(name).encode(errors="replace").decode()


def _is_off(layer: Any) -> bool:
    return bool(layer.is_frozen() or layer.is_off() or layer.dxf.name.casefold() == "defpoints")


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and bool(
        entity.is_polygon_mesh or entity.is_poly_face_mesh
    )
