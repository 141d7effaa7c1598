"""An STL mesh, and its outlines where a level plane cuts it."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import trimesh

from ..._common import Complexes, Floats, InputError, Ints
from ...geometry import MAX_EDGES, Edges
from ._curves import Curve, exact_area, inner_points
from ._errors import OpenOutlineError, showing
from ._facets import ROUGH_FACET_MM
from ._loops import find_loops
from ._network import components
from ._outlines import checked, with_curves_restored
from ._repeats import without_repeats
from ._tolerance import Tolerance, last_digit

MAX_FACET_TURN_DEG = 31.0
"""CAD programs' coarsest meshes turn by 30 degrees from one facet to the next."""
_WIDEST_JITTER_MM = 0.002
"""Cracks up to this width show that all of the mesh's points scatter as much."""


class Solid:
    """Lengths are in the file's own unit."""

    def __init__(self, corners: Floats, *, skip_open: bool) -> None:
        """`corners` has three rows of x, y, z for each triangle."""
        self._skip_open = skip_open
        if not len(corners):
            raise InputError("the model is empty: it has no triangles")
        if not (np.abs(corners) < 1e12).all():
            raise InputError("a triangle has a coordinate that is out of range")
        self._mesh = trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)
        self.lowest: Floats = corners.min(0)
        self.highest: Floats = corners.max(0)
        if (self.highest <= self.lowest).any():
            raise InputError("the model is flat, and has no volume")

    def loops_at(self, z: float, mm_per_unit: float, notes: list[str]) -> list[Curve]:
        segments, faces = self._cut(self._clear_of_vertices(z))
        if not len(segments):
            raise InputError("the cut meets no material")
        if len(segments) > 5 * MAX_EDGES:
            raise InputError(
                f"the cut meets {len(segments)} triangles; the limit is {5 * MAX_EDGES}"
            )
        # STL holds about seven digits, so a model far from its origin is rounded more.
        rounding = 5e-7 * float(np.abs(segments.start).max())
        rounding = max(rounding, last_digit(self._mesh.vertices[:, :2], mm_per_unit))
        with showing(segments):
            return self._loops(segments, faces, Tolerance(mm_per_unit, rounding), notes)

    def _loops(
        self, segments: Edges, faces: Ints, tolerance: Tolerance, notes: list[str]
    ) -> list[Curve]:
        curves = [Curve(segments.take(np.array([index]))) for index in range(len(segments))]
        try:
            found = find_loops(curves, tolerance, skip_open=self._skip_open)
        except OpenOutlineError as error:
            error.reword("the mesh has a hole: ")
            raise
        if any(_is_sliver(loop, tolerance) for loop in found.closed):
            # Bodies that mesh a shared curve differently cross many times, so trace each alone.
            by_body = [
                replace(c, layer=str(body))
                for c, body in zip(curves, self._bodies[faces], strict=True)
            ]
            with suppress(InputError):
                found = find_loops(by_body, tolerance, skip_open=self._skip_open)
        notes += found.notes
        jitter = min(found.widest_gap, tolerance.from_mm(_WIDEST_JITTER_MM))
        tolerance = replace(tolerance, last_digit=max(tolerance.last_digit, jitter))
        loops = [
            Curve(
                loop.edges,
                filled=_is_in_material(inner_points(loop.edges, tolerance.touching), segments),
            )
            for loop in found.closed
        ]
        loops = with_curves_restored(loops, MAX_FACET_TURN_DEG, tolerance)
        loops = without_repeats(loops, tolerance.touching, tolerance, notes)
        return checked(loops, segments, found.widest_gap, tolerance, notes)

    @cached_property
    def _bodies(self) -> Ints:
        """The same number for triangles that edges shared by just two of them connect."""
        corners = np.unique(self._mesh.vertices, axis=0, return_inverse=True)[1].reshape(-1, 3)
        one, other = trimesh.graph.face_adjacency(corners).reshape(-1, 2).T
        return components(one, other, len(corners))

    def _clear_of_vertices(self, z: float) -> float:
        """A plane through vertices or along a face has no clear cut, so it moves up a hair."""
        levels = np.unique(self._mesh.vertices[:, 2])
        hair = max(1e-5 * float(np.ptp(levels)), 1e-7)
        above = int(np.searchsorted(levels, z + hair).clip(1, len(levels) - 1))
        low, high = levels[above - 1], levels[above]
        margin = min(hair, (high - low) / 2)
        return float(np.clip(z, low + margin, high - margin))

    def _cut(self, z: float) -> tuple[Edges, Ints]:
        """Segments and their triangles. Material is on the left, if the triangle faces outwards."""
        lines, faces = trimesh.intersections.mesh_plane(
            self._mesh, np.array([0, 0, 1.0]), np.array([0, 0, z]), return_faces=True
        )
        start, end = (lines[:, :, 0] + 1j * lines[:, :, 1]).T
        a, b, c = self._mesh.vertices[self._mesh.faces[faces]].transpose(1, 0, 2)
        outwards = np.cross(b - a, c - a) @ np.array([1, 1j, 0])
        forwards = ((end - start) * np.conj(outwards)).imag > 0
        edges = Edges(
            np.where(forwards, start, end), np.where(forwards, end, start), 0 * start.real
        )
        kept = np.flatnonzero(edges.chord)
        return edges.take(kept), faces[kept]


def _is_sliver(loop: Curve, tolerance: Tolerance) -> bool:
    mean_width = 2 * exact_area(loop.edges) / loop.edges.length_mm.sum()
    return bool(loop.face and mean_width < tolerance.from_mm(ROUGH_FACET_MM))


def _is_in_material(points: Complexes, segments: Edges) -> bool:
    """By the winding number, which tells a hole from a second body that fills it."""
    start, end = segments.start - points[:, None], segments.end - points[:, None]
    winding = np.angle(end * np.conj(start)).sum(1) / (2 * np.pi)
    if np.median(np.abs(winding - winding.round())) < 0.002:
        return bool(np.median(np.abs(winding)) > 0.5)
    # Some triangles face the wrong way, so count the surfaces on the way out instead.
    straddles = (start.imag > 0) != (end.imag > 0)
    to_the_right = (np.conj(start) * end).imag * (end - start).imag > 0
    return bool(np.median((straddles & to_the_right).sum(1) % 2) > 0.5)
