"""Plastics and their n and alpha near 100 GHz."""

from ._table import Material, Nominal, find_material, matching, materials, nominal, user_table_path

__all__ = [
    "Material",
    "Nominal",
    "find_material",
    "matching",
    "materials",
    "nominal",
    "user_table_path",
]
