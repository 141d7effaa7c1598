"""The part that a DXF file shows, with notes on what was chosen and left out."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from ezdxf.math import Matrix44

from ..._common import InputError
from ...geometry import Edges, Outline, Part, joined
from ._curves import Curve, exact_area, extent, inner_points, listed, outline_points
from ._dxf_entities import Collector, is_annotation
from ._dxf_file import load_dxf
from ._errors import OpenOutlineError, showing
from ._loops import check_loop_count, find_loops
from ._outlines import checked, with_curves_restored
from ._regions import part_from_loops
from ._repeats import without_repeats
from ._tolerance import Tolerance, last_digit

MAX_FACET_TURN_DEG = 15.5

_MM_PER_INSUNITS = {1: 25.4, 2: 304.8, 4: 1.0, 5: 10.0, 6: 1e3, 8: 25.4e-6, 9: 25.4e-3, 10: 914.4}
_MM_PER_INSUNITS |= {12: 1e-6, 13: 1e-3, 14: 100.0}


class DxfDrawing:
    def __init__(self, data: bytes, source: str, layers: Collection[str], skip_open: bool) -> None:
        self._layers, self._skip_open = layers, skip_open
        self._notes: list[str] = []
        self._document, unit_code = load_dxf(data, source, self._notes)
        self._space = _drawn_space(self._document, self._notes)
        self.mm_per_unit = _MM_PER_INSUNITS.get(unit_code)
        """As the file states it."""
        self.size = 0.0
        """Of all curves together, once `part` has gathered them."""

    def part(self, mm_per_unit: float) -> tuple[Part, list[str]]:
        """In the file's own unit, whose length sets the tolerances."""
        found = Collector(self._document, self._layers, Tolerance(mm_per_unit))
        found.collect(self._space, Matrix44(), "0", ())
        notes = self._notes + _left_out_notes(found)
        curves = found.curves + [c for hatch in found.hatches for path in hatch for c in path]
        _check_something_is_drawn(found, curves, notes)
        raw = joined([curve.edges for curve in curves])
        self.size = extent(outline_points(raw))
        corners = raw.start[raw.bulge == 0]
        rounding = last_digit(np.append(corners.real, corners.imag), mm_per_unit)
        with showing(raw):
            loops = self._loops(found, raw, Tolerance(mm_per_unit, rounding), notes)
        notes += _choice_notes(found, Tolerance(mm_per_unit))
        return part_from_loops(loops, notes), notes

    def _loops(
        self, found: Collector, raw: Edges, tolerance: Tolerance, notes: list[str]
    ) -> list[Curve]:
        try:
            drawn = find_loops(found.curves, tolerance, skip_open=self._skip_open)
            loops = with_curves_restored(drawn.closed, MAX_FACET_TURN_DEG, tolerance)
            for hatch in found.hatches:
                loops += _filled(hatch, tolerance, notes)
                check_loop_count(loops)
        except OpenOutlineError as error:
            error.reword(after=". Close it, or leave it out with --layer or --skip-open")
            raise
        notes += drawn.notes
        loops = without_repeats(loops, tolerance.gap, tolerance, notes)
        loops = checked(loops, raw, drawn.widest_gap, tolerance, notes)
        if any(_arc_length(loop.edges) > 1.01 * _arc_length(loop.drawn) for loop in loops):
            notes.append("Chains of short lines that follow a curve were turned into arcs.")
        return loops


def _drawn_space(document: Any, notes: list[str]) -> Any:
    """Model space, or the one sheet of paper space that holds a drawing if model space is empty."""
    sheets = [
        layout for layout in document.layouts if not layout.is_modelspace and _holds_shapes(layout)
    ]
    names = listed([repr(sheet.name) for sheet in sheets])
    if _holds_shapes(document.modelspace()) or not sheets:
        notes += [f"Left out: what is drawn in paper space, on {names}."] if sheets else []
        return document.modelspace()
    if len(sheets) > 1:
        raise InputError(
            f"model space is empty, and paper space has several drawings, on {names}; "
            "move the part to model space"
        )
    notes.append(f"Model space is empty, so paper space is read, on {names}. Check the scale.")
    return sheets[0]


def _holds_shapes(space: Any) -> bool:
    return not all(map(is_annotation, space))


def _check_something_is_drawn(found: Collector, curves: list[Curve], notes: list[str]) -> None:
    if absent := found.wanted - {name.casefold() for name in found.layers_read}:
        held = ", ".join(map(repr, sorted(found.layers)))
        cause = f"nothing is drawn on layer {min(absent)!r}; the layers are {held}"
        raise InputError(
            ". ".join([cause, *_left_out_notes(found)[:1]]) if found.left_out else cause
        )
    if not curves:
        unread = any("not read" in what for what in found.left_out)
        advice = ["Save a section as lines and arcs, or the solid as STL."] if unread else []
        cause = "the drawing is empty: it has no lines, curves or hatches."
        raise InputError(" ".join([cause, *notes, *advice]))


def _left_out_notes(found: Collector) -> list[str]:
    def counted(counts: Counter[str]) -> str:
        return ", ".join(f"{count} x {what}" for what, count in counts.items())

    notes = [f"Left out: {counted(found.left_out)}."] if found.left_out else []
    if found.annotations:
        notes.append(f"Left out as annotation: {counted(found.annotations)}.")
    return notes


def _choice_notes(found: Collector, tolerance: Tolerance) -> list[str]:
    notes = []
    if len(found.layers) > 1:
        read, unread = (
            listed([repr(name) for name in sorted(names)], 20)
            for names in (found.layers_read, found.layers - found.layers_read)
        )
        notes.append(f"Layers read: {read}." + (f" Layers left out: {unread}." if unread else ""))
    if found.wall_widths_mm:
        notes.append(
            f"Polylines with a width of {_widths(found.wall_widths_mm)} mm are read as walls that "
            "thick. If one is only a bold outline, set its width to 0."
        )
    if found.pen_widths_mm:
        notes.append(
            f"Polylines with a width of {_widths(found.pen_widths_mm)} mm are read as plain "
            "lines. If one is a wall, draw both of its sides."
        )
    if max(found.levels) - min(found.levels) > tolerance.gap:
        notes.append(
            f"The curves lie at several heights, from z = {min(found.levels):.6g} to "
            f"{max(found.levels):.6g}, and are read as one flat drawing."
        )
    return notes


def _widths(widths_mm: list[float]) -> str:
    return listed(list(dict.fromkeys(f"{width:.3g}" for width in sorted(widths_mm))), 5)


def _arc_length(edges: Edges) -> float:
    return float(edges.length_mm[edges.bulge != 0].sum())


def _filled(paths: list[list[Curve]], tolerance: Tolerance, notes: list[str]) -> list[Curve]:
    """A hatch's boundaries. Those within an odd number of the others are its islands."""
    loops = [
        replace(loop, face=None) for path in paths for loop in find_loops(path, tolerance).closed
    ]
    loops = with_curves_restored(loops, MAX_FACET_TURN_DEG, tolerance)
    loops = without_repeats(loops, tolerance.gap, tolerance, notes)
    outlines = [Outline.from_edges(loop.edges) for loop in loops]
    areas = [exact_area(loop.edges) for loop in loops]
    marked = []
    for loop, area in zip(loops, areas, strict=True):
        probes = inner_points(loop.edges)
        larger = [outline for outline, other in zip(outlines, areas, strict=True) if other > area]
        depth = sum(bool(outline.contains(probes).mean() > 0.5) for outline in larger)
        marked.append(replace(loop, filled=depth % 2 == 0))
    return marked
