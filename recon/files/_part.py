"""The part file: TOML in and out."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from .._common import InputError
from .._toml import parse_toml, toml_string
from ..geometry import MAX_EDGES, Outline, Part, Region, closed_spline, ellipse

PART_FORMAT_VERSION = 2
MAX_PART_BYTES = 4 * 2**20

_Coordinate = Annotated[float, Meta(ge=-1e6, le=1e6)]
_Radius = Annotated[float, Meta(gt=0, le=1e6)]
_Tolerance = Annotated[float, Meta(gt=0, le=1e3)]
_Point = tuple[_Coordinate, _Coordinate]
_Points = Annotated[list[_Point], Meta(min_length=3, max_length=MAX_EDGES)]
_Vertices = Annotated[
    list[tuple[_Coordinate, _Coordinate, _Coordinate]], Meta(min_length=2, max_length=MAX_EDGES)
]
_SHAPES = ("polygon", "circle", "ellipse", "spline", "outline")
_SINCE_VERSION_2 = ("profile_tolerance_mm", "least_wall_mm")
_NUMBERS = ("n", "alpha_per_cm", "n_tolerance", "alpha_tolerance_per_cm", *_SINCE_VERSION_2)


class _Circle(Struct, forbid_unknown_fields=True):
    center: _Point
    radius: _Radius


class _Ellipse(Struct, forbid_unknown_fields=True):
    center: _Point
    radii: tuple[_Radius, _Radius]
    turn_deg: _Coordinate = 0.0


class _RegionTable(Struct, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    polygon: _Points | None = None
    circle: _Circle | None = None
    ellipse: _Ellipse | None = None
    spline: _Points | None = None
    outline: _Vertices | None = None
    material: str | None = None
    n: Annotated[float, Meta(ge=1, le=20)] | None = None
    alpha_per_cm: Annotated[float, Meta(ge=0, le=1e3)] | None = None
    n_tolerance: _Tolerance | None = None
    alpha_tolerance_per_cm: _Tolerance | None = None
    profile_tolerance_mm: _Tolerance | None = None
    least_wall_mm: _Tolerance | None = None
    defect: bool = False


class _PartFile(Struct, forbid_unknown_fields=True):
    region: list[_RegionTable]
    format_version: Annotated[int, Meta(ge=1, le=PART_FORMAT_VERSION)] = 1


def part_from_toml(text: str, source: str = "part") -> Part:
    """`source` names the text in error messages."""
    if len(text) > MAX_PART_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_PART_BYTES // 2**20} MiB")
    regions = []
    for table in parse_toml(text, _PartFile, source).region:
        try:
            regions.append(_region(table))
        except InputError as error:
            raise InputError(f"{source}: region {table.name!r}: {error}") from error
    try:
        part = Part(tuple(regions))
        if not len(part.interfaces.edges):
            raise InputError("no region encloses any area")
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return part


def part_to_toml(part: Part) -> str:
    """In the oldest version that holds it, so that older programs read what they can."""
    is_new = any(getattr(region, key) for region in part.regions for key in _SINCE_VERSION_2)
    lines = [f"format_version = {2 if is_new else 1}"]
    for region in part.regions:
        lines += ["", "[[region]]", f"name = {toml_string(region.name)}"]
        if region.material is not None:
            lines.append(f"material = {toml_string(region.material)}")
        numbers = {key: getattr(region, key) for key in _NUMBERS}
        lines += [f"{key} = {float(value)}" for key, value in numbers.items() if value is not None]
        if region.defect:
            lines.append("defect = true")
        lines.append(_shape_to_toml(region.outline))
    return "\n".join(lines) + "\n"


def _region(table: _RegionTable) -> Region:
    numbers = {key: getattr(table, key) for key in _NUMBERS}
    region = Region(table.name, _outline(table), table.material, **numbers, defect=table.defect)
    if region.is_air and (region.n not in (None, 1) or region.alpha_per_cm not in (None, 0)):
        raise InputError('material "air" is fixed at n = 1 and alpha_per_cm = 0')
    if region.is_air and region.least_wall_mm:
        raise InputError("least_wall_mm: air has no wall; give it to the material around it")
    return region


def _outline(table: _RegionTable) -> Outline:
    if sum(getattr(table, shape) is not None for shape in _SHAPES) == 1:
        if table.polygon:
            return Outline.polygon(table.polygon)
        if table.circle:
            return Outline.circle(table.circle.center, table.circle.radius)
        if table.ellipse:
            return ellipse(table.ellipse.center, table.ellipse.radii, table.ellipse.turn_deg)
        if table.spline:
            return closed_spline(np.array(table.spline))
        if table.outline:
            return Outline(tuple(table.outline))
    raise InputError(f"give exactly one of {', '.join(_SHAPES)}")


def _shape_to_toml(outline: Outline) -> str:
    vertices = np.array(outline.vertices)
    if vertices[:, 2].tolist() in ([1, 1], [-1, -1]):
        center = vertices[:, :2].mean(0).tolist()
        radius = float(np.abs(outline.edges.chord[0])) / 2
        return f"circle = {{ center = {center}, radius = {radius} }}"
    key, rows = ("outline", vertices) if vertices[:, 2].any() else ("polygon", vertices[:, :2])
    return "\n".join([f"{key} = [", *(f"    {row}," for row in rows.tolist()), "]"])
