"""The drawing of a part, and its geometry."""

from ._edges import Edges, joined, repeated
from ._file import MAX_PART_BYTES, part_from_toml, part_to_toml
from ._interfaces import Interfaces, noded
from ._outline import Outline
from ._part import MAX_EDGES, MAX_REGIONS, Part, Region
from ._smooth import arc_pairs, closed_spline, ellipse, smooth_loop

__all__ = [
    "MAX_EDGES",
    "MAX_PART_BYTES",
    "MAX_REGIONS",
    "Edges",
    "Interfaces",
    "Outline",
    "Part",
    "Region",
    "arc_pairs",
    "closed_spline",
    "ellipse",
    "joined",
    "noded",
    "part_from_toml",
    "part_to_toml",
    "repeated",
    "smooth_loop",
]
