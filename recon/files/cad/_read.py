"""Reading a part, whatever its format."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import TypedDict, Unpack

from ..._common import InputError
from ..._text import decode_text, read_bytes
from ...geometry import Part
from .. import part_from_toml
from ..formats import HDF5_SIGNATURE, check_our_format, is_hdf5, load_note, open_hdf5, reading
from ._frame import Axis, Frame, chosen_axis, chosen_scale
from ._model import Model
from ._network import check_no_crossing
from ._regions import part_from_loops

MAX_CAD_BYTES = 64 * 2**20
_OTHER_CAD = {".dwg", ".step", ".stp", ".iges", ".igs", ".3mf", ".obj", ".sldprt", ".ipt", ".svg"}


class CadOptions(TypedDict, total=False):
    units: str | None
    """Takes the place of the unit that the file states or lacks."""
    axis: Axis
    """Where the rotation axis lies, in the file's own coordinates."""
    layers: Collection[str]
    """The DXF layers to read; all visible ones if empty."""
    skip_open: bool
    """Leave out a DXF's open curves instead of refusing the file."""


def read_part(
    path: Path | str, *, height_mm: float | None = None, **options: Unpack[CadOptions]
) -> Part:
    """From TOML, DXF, STL (cut at `height_mm` above its lowest point) or our HDF5."""
    return read_model(path, **options).part_at(height_mm)


def read_model(path: Path | str, **options: Unpack[CadOptions]) -> Model:
    path = Path(path)
    if is_hdf5(path):
        return _in_mm(_stored_part(str(path), None), str(path), options)
    return model_from_bytes(read_bytes(path, MAX_CAD_BYTES), str(path), **options)


def model_from_bytes(data: bytes, name: str, **options: Unpack[CadOptions]) -> Model:
    """`name` is used for messages and its suffix, and never opened."""
    with reading(name, "part"):
        kind = _format_of(data, Path(name).suffix.lower())
    with reading(name, kind):
        if kind == "DXF":
            return _from_dxf(data, name, options)
        if kind == "STL":
            return _from_stl(data, name, options)
        if kind == "HDF5":
            return _in_mm(_stored_part(name, data), name, options)
        part = part_from_toml(decode_text(data, name), name)
        for region in part.regions:
            check_no_crossing(region.outline.edges, f"region {region.name!r}: the outline")
        return _in_mm(part, name, options)


def _format_of(data: bytes, suffix: str) -> str:
    if len(data) > MAX_CAD_BYTES:
        raise InputError(f"larger than the limit of {MAX_CAD_BYTES // 2**20} MiB")
    if not data.strip():
        raise InputError("the file is empty")
    if suffix in _OTHER_CAD or data.startswith(b"AC10"):
        raise InputError("this format is not read; save a section as DXF or the solid as STL")
    if data.startswith(HDF5_SIGNATURE):
        return "HDF5"
    if suffix in (".dxf", ".stl", ".toml"):
        return suffix[1:].upper()
    if re.match(rb"AutoCAD Binary DXF|\s*(999\s|0\s+SECTION)", data):
        return "DXF"
    triangles = int.from_bytes(data[80:84], "little")
    return "STL" if re.match(rb"\s*solid\s", data) or len(data) == 84 + 50 * triangles else "TOML"


def _stored_part(name: str, data: bytes | None) -> Part:
    with open_hdf5(name, data) as file:
        check_our_format(file, "part", "drawing")
        return part_from_toml(load_note(file, "entry/part"), name)


def _in_mm(part: Part, name: str, options: CadOptions) -> Model:
    """Our own formats are in mm about the axis, unless the options say otherwise."""
    units, axis = options.get("units") or "mm", options.get("axis") or "origin"
    return _flat_model(part, name, None, [], {"units": units, "axis": axis})


def _flat_model(
    part: Part, name: str, stated_mm: float | None, notes: list[str], options: CadOptions
) -> Model:
    x_min, y_min, x_max, y_max = part.bounds_mm
    size = max(x_max - x_min, y_max - y_min)
    scale = chosen_scale(size, stated_mm, options.get("units"), name, notes)
    axis = chosen_axis(complex(x_min, y_min), complex(x_max, y_max), options.get("axis"), notes)
    return Model(name, tuple(notes), part, Frame(scale, axis))


def _from_dxf(data: bytes, name: str, options: CadOptions) -> Model:
    from ._dxf import read_dxf

    drawing = read_dxf(data, name, options.get("layers", ()), options.get("skip_open", False))
    part = part_from_loops(drawing.loops, drawing.notes)
    return _flat_model(part, name, drawing.mm_per_unit, drawing.notes, options)


def _from_stl(data: bytes, name: str, options: CadOptions) -> Model:
    from ._stl import Solid

    solid, notes = Solid(data, name), list[str]()
    size = float((solid.highest - solid.lowest)[:2].max())
    scale = chosen_scale(size, None, options.get("units"), name, notes)
    low, high = complex(*solid.lowest[:2]), complex(*solid.highest[:2])
    axis = chosen_axis(low, high, options.get("axis"), notes)
    return Model(name, tuple(notes), solid, Frame(scale, axis))
