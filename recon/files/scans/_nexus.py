"""The scan in our own HDF5 file."""

from pathlib import Path
from typing import Any

from ...measurement import Scan
from .. import beam_from_toml, beam_to_toml
from ..formats import (
    Group,
    check_our_format,
    load_array,
    load_json,
    load_note,
    new_field,
    new_group,
    new_json,
    new_note,
    text_attribute,
)
from ._arrays import KEYS
from ._conversion import in_our_units
from ._keyed import max_bytes_of
from ._options import FACTORS, ScanOptions

# The scan's attribute -> the field's name, units and label.
_FIELDS = {
    "angle_deg": ("angle", "degree", "angle (degrees)"),
    "offset_mm": ("offset", "mm", "offset (mm)"),
    "tau": ("tau", "", "transmission tau"),
    "d_mm": ("d", "mm", "path difference d (mm)"),
    "s21": ("s21", "", "S21, sample over empty reference"),
    "frequency_ghz": ("frequency", "GHz", "frequency (GHz)"),
    "snr_db": ("snr", "dB", "signal-to-noise ratio (dB)"),
    "flags": ("flags", "", "faults of each reading; 0 is none"),
    "beam_waist_mm": ("beam_waist", "mm", "beam waist (mm)"),
    "beam_waist_z_mm": ("beam_waist_z", "mm", "beam waist along the rotation axis (mm)"),
    "height_mm": ("height", "mm", "height of the slice (mm)"),
}


def store_scan(entry: Group, scan: Scan) -> None:
    group = new_group(
        entry,
        "scan",
        "NXdata",
        signal="tau" if scan.d_mm is None else "d",
        axes=["angle", "offset"],
        angle_indices=0,
        offset_indices=1,
    )
    if scan.tau is not None and scan.d_mm is not None:
        group.attrs["auxiliary_signals"] = ["tau"]
    for attribute, (name, units, label) in _FIELDS.items():
        new_field(group, name, getattr(scan, attribute), units, label)
    if not scan.scale_known:
        group["offset"].attrs.update(units="pixel", long_name="offset (detector pixels)")
    if scan.polarization is not None:
        group.attrs["polarization"] = scan.polarization
    if scan.measured_beam is not None:
        new_note(entry, "beam", beam_to_toml(scan.measured_beam), "application/toml")
    new_json(entry, "metadata", scan.metadata)


def load_scan(file: Group, path: Path, options: ScanOptions, *, sweeps: bool) -> Scan:
    check_our_format(file, "scan", "scan")
    group = file["entry/scan"]
    values: dict[str, Any] = {}
    for attribute, (name, _, _) in _FIELDS.items():
        if name in group and (sweeps or name != "s21"):
            array = load_array(group, name, max_bytes=max_bytes_of(attribute))
            values[attribute] = array if array.ndim else float(array)
    for quantity, attribute in KEYS.items():
        if quantity in FACTORS and attribute in values and options.gives_unit(quantity):
            stated = text_attribute(group[_FIELDS[attribute][0]], "units") or "ratio"
            unit = options.unit(quantity, stated, path)
            array = in_our_units(quantity, values[attribute], unit)
            values[attribute] = array if array.ndim else float(array)
    if polarization := text_attribute(group, "polarization"):
        values["polarization"] = polarization
    if "entry/beam" in file:
        values["measured_beam"] = beam_from_toml(load_note(file, "entry/beam"))
    return Scan(
        **values,
        scale_known=options.used_units.get("offset", group["offset"].attrs["units"]) != "pixel",
        metadata=load_json(file, "entry/metadata"),
    )
