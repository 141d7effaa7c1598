"""Reading a part, whatever its format."""

from collections.abc import Collection
from pathlib import Path
from typing import TypedDict, Unpack

from ..._common import InputError
from ..._text import decode_text, read_bytes
from ...geometry import Part, joined
from .. import part_from_toml
from ..formats import UnitsQuestion, check_our_format, is_hdf5, load_note, open_hdf5, reading
from ._errors import reading_drawing, showing
from ._frame import Axis, Frame, chosen_axis, chosen_scale, given_scale, is_plausible
from ._kinds import kind_of
from ._model import Model
from ._network import check_no_crossing
from ._regions import note_sheet_frame
from ._stl_file import load_stl

MAX_CAD_BYTES = 64 * 2**20
_USUAL_SIZE_MM = 100


class CadOptions(TypedDict, total=False):
    units: str | None
    """Takes the place of the unit that the file states or lacks."""
    axis: Axis
    """Where the rotation axis lies, in the file's own coordinates."""
    layers: Collection[str]
    """The DXF layers to read; all visible ones if empty."""
    skip_open: bool
    """Leave out open curves instead of refusing the file."""


def read_part(
    path: Path | str, *, height_mm: float | None = None, **options: Unpack[CadOptions]
) -> Part:
    """From TOML, DXF, STL (cut at `height_mm` above its lowest point) or our HDF5."""
    return read_model(path, **options).part_at(height_mm)


def read_model(path: Path | str, **options: Unpack[CadOptions]) -> Model:
    path = Path(path)
    if is_hdf5(path):
        _check_no_layers(str(path), "HDF5", options)
        return _in_mm(_stored_part(str(path), None), str(path), options)
    return model_from_bytes(read_bytes(path, MAX_CAD_BYTES), str(path), **options)


def model_from_bytes(data: bytes, name: str, **options: Unpack[CadOptions]) -> Model:
    """`name` is used for messages and its suffix, and never opened."""
    with reading(name, "part"):
        if len(data) > MAX_CAD_BYTES:
            raise InputError(f"larger than the limit of {MAX_CAD_BYTES // 2**20} MiB")
        kind = kind_of(data, Path(name).suffix.lower())
    with reading_drawing(name, kind):
        if kind == "DXF":
            return _from_dxf(data, name, options)
        _check_no_layers(name, kind, options)
        if kind == "STL":
            return _from_stl(data, name, options)
        if kind == "HDF5":
            return _in_mm(_stored_part(name, data), name, options)
        part = part_from_toml(decode_text(data, name), name)
        with showing(joined([region.outline.edges for region in part.regions])):
            for region in part.regions:
                check_no_crossing(region.outline.edges, f"region {region.name!r}: the outline")
        return _in_mm(part, name, options)


def _check_no_layers(name: str, kind: str, options: CadOptions) -> None:
    if options.get("layers"):
        raise InputError(f"{name}: --layer chooses the layers of a DXF; this {kind} file has none")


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
    from ._dxf import DxfDrawing

    drawing = DxfDrawing(data, name, options.get("layers", ()), options.get("skip_open", False))
    units = options.get("units")

    def read(mm_per_unit: float) -> Model:
        part, notes = drawing.part(mm_per_unit)
        note_sheet_frame(part, mm_per_unit, notes)
        return _flat_model(part, name, drawing.mm_per_unit, notes, options)

    try:
        return read(given_scale(units) if units else drawing.mm_per_unit or 1.0)
    except UnitsQuestion:
        raise
    except InputError:
        # Tolerances are in mm, so a wrong unit can spoil a sound drawing. Ask about that first.
        if not units and drawing.size and not is_plausible(drawing.size, drawing.mm_per_unit):
            try:
                read(_USUAL_SIZE_MM / drawing.size)
            except UnitsQuestion:
                raise
            except InputError:
                pass
        raise


def _from_stl(data: bytes, name: str, options: CadOptions) -> Model:
    from ._stl import Solid

    notes: list[str] = []
    solid = Solid(load_stl(data, name, notes), skip_open=options.get("skip_open", False))
    size = float((solid.highest - solid.lowest)[:2].max())
    scale = chosen_scale(size, None, options.get("units"), name, notes)
    low, high = complex(*solid.lowest[:2]), complex(*solid.highest[:2])
    axis = chosen_axis(low, high, options.get("axis"), notes)
    return Model(name, tuple(notes), solid, Frame(scale, axis))
