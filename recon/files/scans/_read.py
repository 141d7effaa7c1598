"""Reading a scan, whatever its format. The content tells the format, not the name."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..._common import InputError
from ...measurement import Beam, Polarization, Scan
from ..formats import HDF5_SIGNATURE, is_our_format, open_hdf5, reading
from ._csv import count_csv_rows, read_csv
from ._exchange import count_exchange_rows, is_exchange, load_exchange
from ._matlab import load_keyed_hdf5, read_mat
from ._nexus import load_scan
from ._npz import read_npz
from ._options import ScanOptions
from ._touchstone import is_sweep_file, read_touchstone_folder

_NO_PIXEL_SIZE = (
    "The file gives no pixel size: lengths are in detector pixels and alpha is per 10 pixels. "
    "--pitch gives the size in mm."
)
_NOT_SCANS = {
    (".xlsx", ".xls", ".ods"): "a workbook is not read; save the sheet as CSV",
    (".toml", ".dxf", ".stl"): "this is a drawing, not a scan; give it with --part",
    (".npy",): "a single array is not a scan; save the named arrays with numpy.savez",
}


def read_scan(
    path: Path | str,
    *,
    units: Mapping[str, str] | None = None,
    pitch_mm: float | None = None,
    row: int | None = None,
    reference: Path | str | None = None,
    beam_waist_mm: float | None = None,
    beam_waist_z_mm: float | None = None,
    polarization: Polarization | None = None,
    beam: Beam | None = None,
    sweeps: bool = True,
) -> Scan:
    """Our HDF5, NPZ, CSV, MATLAB, Data Exchange, or a folder of Touchstone sweeps.

    Args:
        units: For quantities whose unit the file leaves open, such as {"angle": "rad"}.
        pitch_mm: The size of a detector pixel, for a file that counts in pixels.
        row: Which slice of a file that has several, from 0. The default is the middle one.
        reference: The sweep of the empty beam, for a Touchstone folder.
        beam_waist_mm, beam_waist_z_mm, polarization: Take the place of the file's own, and of
            a measured beam in it that says otherwise.
        beam: A measured beam, in place of whatever the file says of its beam.
        sweeps: False leaves out `s21`, which is by far the largest array.
    """
    path, empty_beam = Path(path), Path(reference) if reference else None
    options = ScanOptions(units=units or {}, pitch_mm=pitch_mm, row=row, reference=empty_beam)
    scan = _read(path, options, sweeps)
    with reading(path, "scan"):
        if row and "row" not in scan.metadata:
            raise InputError(f"there is no row {row}: the file holds one slice")
        if not scan.scale_known:
            scan = _with_pitch(scan, pitch_mm)
        elif pitch_mm is not None:
            raise InputError("--pitch does not apply: the file states its own lengths")
        scan = _with_beam(scan, beam_waist_mm, beam_waist_z_mm, polarization, beam)
        return scan if sweeps else replace(scan, s21=None)


def _with_beam(
    scan: Scan,
    waist_mm: float | None,
    waist_z_mm: float | None,
    polarization: Polarization | None,
    beam: Beam | None,
) -> Scan:
    states_waist, own = waist_mm is not None or waist_z_mm is not None, scan.measured_beam
    if beam is not None and states_waist:
        raise InputError("give a measured beam or a waist, not both")
    if own is not None and (states_waist or polarization not in (None, own.polarization)):
        own = None
    return replace(
        scan,
        beam_waist_mm=scan.beam_waist_mm if waist_mm is None else waist_mm,
        beam_waist_z_mm=scan.beam_waist_z_mm if waist_z_mm is None else waist_z_mm,
        polarization=polarization or scan.polarization,
        measured_beam=beam or own,
    )


def count_rows(path: Path | str) -> int:
    """How many slices `read_scan` can take from the file."""
    path = Path(path)
    kind = _format_of(path)
    if kind == "hdf5":
        with open_hdf5(path) as file:
            return count_exchange_rows(file) if is_exchange(file) else 1
    return count_csv_rows(path) if kind == "csv" else 1


def _read(path: Path, options: ScanOptions, sweeps: bool) -> Scan:
    match _format_of(path):
        case "touchstone":
            return read_touchstone_folder(path, options)
        case "npz":
            return read_npz(path)
        case "mat":
            return read_mat(path)
        case "csv":
            return read_csv(path, options)
    with open_hdf5(path) as file:
        if is_our_format(file):
            return load_scan(file, sweeps=sweeps)
        return load_exchange(file, path, options) if is_exchange(file) else load_keyed_hdf5(file)


def _format_of(path: Path) -> str:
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
        for suffixes, advice in _NOT_SCANS.items():
            if suffix in suffixes:
                raise InputError(advice)
    if HDF5_SIGNATURE in (head[:8], head[512:]):
        return "hdf5"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        return "mat"
    return {".mat": "mat", ".npz": "npz", ".h5": "hdf5", ".hdf5": "hdf5"}.get(suffix, "csv")


def _with_pitch(scan: Scan, pitch_mm: float | None) -> Scan:
    notes = [note for note in scan.notes if note != _NO_PIXEL_SIZE]
    if pitch_mm is None:
        return replace(scan, metadata={**scan.metadata, "notes": [*notes, _NO_PIXEL_SIZE]})
    return replace(
        scan,
        offset_mm=scan.offset_mm * pitch_mm,
        height_mm=scan.height_mm and scan.height_mm * pitch_mm,
        scale_known=True,
        metadata={**scan.metadata, "notes": notes},
    )
