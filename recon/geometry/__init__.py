"""Outlines, parts, materials and pixel grids. Loads without numba."""

from ._edges import Edges, joined, repeated
from ._grid import Grid
from ._grid_layout import MAX_RAYS, check_ray_count, lay_out, pitch_of
from ._interfaces import Interfaces, noded
from ._materials import (
    Material,
    Nominal,
    find_material,
    matching,
    materials,
    nominal,
    user_table_path,
)
from ._outline import Outline
from ._part import MAX_EDGES, MAX_REGIONS, Part, Region
from ._silhouette import Silhouette
from ._smooth import arc_pairs, closed_spline, ellipse, smooth_loop

__all__ = [
    "MAX_EDGES",
    "MAX_RAYS",
    "MAX_REGIONS",
    "Edges",
    "Grid",
    "Interfaces",
    "Material",
    "Nominal",
    "Outline",
    "Part",
    "Region",
    "Silhouette",
    "arc_pairs",
    "check_ray_count",
    "closed_spline",
    "ellipse",
    "find_material",
    "joined",
    "lay_out",
    "matching",
    "materials",
    "noded",
    "nominal",
    "pitch_of",
    "repeated",
    "smooth_loop",
    "user_table_path",
]
