"""A part as DXF: the visible boundary of each region of material, on a layer of its own."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...geometry import Edges, Outline, Part, joined

_NOT_IN_LAYER_NAMES = re.compile(r'[<>/\\":;?*|=`,\x00-\x1f\x7f]')
_RESERVED = ("0", "defpoints", "air", "hole", "holes", "bore", "bores", "cutout", "cutouts")
"""Layers that CAD programs keep for themselves, and those that are read as air."""


def part_to_dxf(part: Part) -> str:
    """In mm about the rotation axis. A hole is a loop within material of the same layer."""
    from ezdxf.filemanagement import new

    document, taken = new("R2010", units=4), set(_RESERVED)
    for label, region in enumerate(part.regions, 1):
        if region.is_air:
            continue
        layer = _NOT_IN_LAYER_NAMES.sub("_", region.name).strip() or "region"
        while layer.casefold() in taken:
            layer += f" {label}"
        taken.add(layer.casefold())
        document.layers.add(layer)
        for loop in _loops(part, label):
            document.modelspace().add_lwpolyline(
                loop.vertices, "xyb", close=True, dxfattribs={"layer": layer}
            )
    text = io.StringIO()
    document.write(text)
    return text.getvalue()


def _loops(part: Part, label: int) -> Iterator[Outline]:
    """With the region on their left. Interfaces meet exactly, so their ends can be looked up."""
    faces = part.interfaces
    own, other = (
        faces.edges.take(np.flatnonzero(side == label)) for side in (faces.left, faces.right)
    )
    edges = joined([own, Edges(other.end, other.start, -other.bulge)])
    leaving: dict[complex, list[int]] = defaultdict(list)
    for index, start in enumerate(edges.start):
        leaving[start].append(index)
    for start in list(leaving):
        while leaving[start]:
            loop = [leaving[start].pop()]
            while edges.end[loop[-1]] != start:
                loop.append(leaving[edges.end[loop[-1]]].pop())
            yield Outline.from_edges(edges.take(np.array(loop)))
