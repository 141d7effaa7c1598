"""An STL mesh, and its outlines where a level plane cuts it."""

import io
from dataclasses import replace

import numpy as np
import trimesh

from ..._common import Complexes, Floats, InputError
from ..._text import decode_text
from ...geometry import MAX_EDGES, Edges
from ._curves import Curve, extent
from ._facets import smoothed
from ._loops import OpenOutlineError, check_loops, find_loops
from ._regions import inner_points, without_repeats

MAX_FACET_TURN_DEG = 31.0
"""CAD programs' coarsest meshes turn by 30 degrees from one facet to the next."""
_HEADER_BYTES, _TRIANGLE_BYTES = 84, 50


class Solid:
    """Lengths are in the file's own unit."""

    def __init__(self, data: bytes, source: str) -> None:
        loaded = trimesh.exchange.stl.load_stl(io.BytesIO(_clean(data, source)))
        bodies = list(loaded["geometry"].values()) if "geometry" in loaded else [loaded]
        triangles = [np.asarray(body["vertices"], float)[body["faces"]] for body in bodies]
        if not sum(map(len, triangles)):
            raise InputError("the model is empty: it has no triangles")
        corners = np.concatenate(triangles).reshape(-1, 3)
        if not (np.abs(corners) < 1e12).all():
            raise InputError("a triangle has a coordinate that is out of range")
        self._mesh = trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)
        self.lowest: Floats = corners.min(0)
        self.highest: Floats = corners.max(0)
        if (self.highest <= self.lowest).any():
            raise InputError("the model is flat, and has no volume")

    def loops_at(self, z: float) -> list[Curve]:
        segments = self._cut(self._clear_of_vertices(z))
        if not len(segments):
            raise InputError("the cut meets no material")
        if len(segments) > 5 * MAX_EDGES:
            raise InputError(
                f"the cut meets {len(segments)} triangles; the limit is {5 * MAX_EDGES}"
            )
        # STL holds about seven digits, so a model far from its origin is rounded more.
        size = extent(segments.start)
        precision = max(2e-6 * size, 5e-7 * float(np.abs(segments.start).max()))
        curves = [Curve(segments.take(np.array([index]))) for index in range(len(segments))]
        try:
            loops = find_loops(curves, precision).closed
        except OpenOutlineError as error:
            raise InputError(f"the mesh has a hole: {error}") from error
        loops = without_repeats(loops)
        check_loops(loops)
        return [
            replace(
                loop,
                edges=smoothed(loop.edges, MAX_FACET_TURN_DEG, precision),
                filled=_is_in_material(inner_points(loop.edges), segments),
            )
            for loop in loops
        ]

    def _clear_of_vertices(self, z: float) -> float:
        """A plane through vertices or along a face has no clear cut, so it moves up a hair."""
        levels = np.unique(self._mesh.vertices[:, 2])
        hair = max(1e-5 * float(np.ptp(levels)), 1e-7)
        above = int(np.searchsorted(levels, z + hair).clip(1, len(levels) - 1))
        low, high = levels[above - 1], levels[above]
        margin = min(hair, (high - low) / 2)
        return float(np.clip(z, low + margin, high - margin))

    def _cut(self, z: float) -> Edges:
        """Each segment runs with the material on its left, if its triangle faces outwards."""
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
        return edges.take(np.flatnonzero(edges.chord))


def _is_in_material(points: Complexes, segments: Edges) -> bool:
    """By the winding number, which tells a hole from a second body that fills it."""
    start, end = segments.start - points[:, None], segments.end - points[:, None]
    winding = np.angle(end * np.conj(start)).sum(1) / (2 * np.pi)
    if np.abs(winding - winding.round()).max() < 0.01:
        return bool(np.median(np.abs(winding)) > 0.5)
    # Some triangles face the wrong way, so count the surfaces on the way out instead.
    straddles = (start.imag > 0) != (end.imag > 0)
    to_the_right = (np.conj(start) * end).imag * (end - start).imag > 0
    return bool(np.median((straddles & to_the_right).sum(1) % 2) > 0.5)


def _binary_size(data: bytes) -> int:
    return _HEADER_BYTES + _TRIANGLE_BYTES * int.from_bytes(data[80:_HEADER_BYTES], "little")


def _clean(data: bytes, source: str) -> bytes:
    """Binary headers may start with "solid" too, so the size decides."""
    if _HEADER_BYTES < _binary_size(data) <= len(data) <= _binary_size(data) + 1024:
        return data[: _binary_size(data)]
    try:
        text = decode_text(data, source, names_matter=False).lower()
    except InputError:
        text = ""
    if "vertex" in text and "endsolid" in text[text.rfind("vertex") :]:
        return text.encode()
    raise InputError("the STL file is cut short, damaged or empty")
