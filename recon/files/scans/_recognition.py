"""Which format a scan is in. The content tells, and the name only where the content does not."""

import re
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

from ..._common import InputError
from ..formats import HDF5_SIGNATURE, Group, reading
from ._sweep import is_sweep_file

Format: TypeAlias = Literal["touchstone", "hdf5", "npz", "mat", "csv"]

_DOT_THZ = (
    "this is a dotTHz file, whose time-domain waveforms are not read. Work out each ray's "
    "transmission and delay against the reference, and save them with its angle and offset as CSV "
    "or NPZ; or save the ratio of the spectra as s21"
)
_DRAWING = "this is a drawing, not a scan; give it with --part"
_STEP = "this is a STEP drawing, not a scan; export it as DXF or STL, and give that with --part"
_WORKBOOK = "a workbook is not read; save the sheet as CSV"
_ARRAY = "a single array is not a scan; save the named arrays with numpy.savez"
_BY_SUFFIX = {
    (".xlsx", ".xls", ".ods"): _WORKBOOK,
    (".toml", ".dxf", ".stl"): _DRAWING,
    (".npy",): _ARRAY,
    (".s1p",): "a one-port sweep has no S21; give a folder of .s2p files",
}
_BY_CONTENT = {
    rb"\s*ISO-10303-21": _STEP,
    rb"\x93NUMPY": _ARRAY,
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"TDSm": "a LabVIEW TDMS file is not read; save it as text (.lvm or .csv)",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!": "a compressed file is not read; unpack it",
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff": (
        "an image has no angles and offsets; save it with them as NPZ or CSV"
    ),
    rb"\x80[\x02-\x05]": "a Python pickle is not read; save the named arrays with numpy.savez",
    rb"# Created by Octave": "Octave's text format is not read; save with save('-v7', file)",
}
_SUFFIXES: dict[str, Format] = {".mat": "mat", ".npz": "npz", ".h5": "hdf5", ".hdf5": "hdf5"}


def format_of(path: Path) -> Format:
    """Refuses what is known to be no scan, and says what to do instead."""
    suffix = path.suffix.lower()
    with reading(path, "scan"):
        if path.is_dir():
            return "touchstone"
        if path.exists() and not path.is_file():
            raise InputError("not an ordinary file")
        with path.open("rb") as stream:
            head = stream.read(520)
        if not head:
            raise InputError("the file is empty")
        if is_sweep_file(path):
            raise InputError("one sweep is not a scan; give the folder that holds all the sweeps")
        for suffixes, advice in _BY_SUFFIX.items():
            if suffix in suffixes:
                raise InputError(advice)
        for signature, advice in _BY_CONTENT.items():
            if re.match(signature, head):
                raise InputError(advice)
    if HDF5_SIGNATURE in (head[:8], head[512:]):
        return "hdf5"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        return "mat"
    return _SUFFIXES.get(suffix, "csv")


def refuse_dot_thz(file: Group, path: Path) -> None:
    """Such a file is HDF5 with a group for each measurement, whose waveforms are ds1, ds2, ..."""
    if any(name.casefold() == "angle_deg" for name in file):
        return
    own = (name for name in file if not hasattr(file.get(name, getlink=True), "filename"))
    groups = [file.get(name) for name in islice(own, 5)]
    if path.suffix.lower() == ".thz" or any(
        {"thzVer", "dsDescription"} & set(group.attrs)
        or (hasattr(group, "keys") and "ds1" in group)
        for group in groups
        if group is not None
    ):
        raise InputError(_DOT_THZ)
