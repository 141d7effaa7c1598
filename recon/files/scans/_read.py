"""Reading a scan, whatever its format."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._common import InputError
from ...measurement import Beam, Polarization, Scan
from ..formats import is_our_format, open_hdf5, reading
from ._conversion import check_corrections, corrected
from ._csv import count_csv_rows, read_csv
from ._exchange import count_exchange_rows, is_exchange, load_exchange
from ._matlab import load_keyed_hdf5, read_mat
from ._nexus import load_scan
from ._npz import read_npz
from ._options import ScanOptions, UnfitOption
from ._recognition import format_of, refuse_dot_thz
from ._standing import with_standing
from ._touchstone import count_touchstone_rows, read_touchstone_folder

_NO_PIXEL_SIZE = (
    "The file gives no pixel size: lengths are in detector pixels and alpha is per 10 pixels. "
    "--pitch gives the size in mm."
)


def read_scan(
    path: Path | str,
    *,
    units: Mapping[str, str] | None = None,
    override_units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    name_pattern: str | None = None,
    reverse: Collection[str] = (),
    d_factor: float | None = None,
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

    An option that does not apply to the file is refused. `metadata["reading"]` of the scan says
    where each quantity came from, and in which unit.

    Args:
        units: For quantities whose unit the file leaves open, such as {"angle": "rad"}.
        override_units: For quantities whose unit the file states wrongly.
        columns: The column or array of a quantity, such as {"d": "Delay (ps)"}, or "none".
        name_pattern: How the sweeps of a folder are named, such as "{angle}deg_{offset}mm*".
        reverse: Which of "angle", "offset", "phase" and "d" the file counts the other way.
        d_factor: Multiplies d; 0.5 undoes a d that is doubled.
        pitch_mm: The size of a detector pixel, for a file that counts in pixels.
        row: Which slice of a file that has several, from 0. The default is the middle one.
        reference: The sweep of the empty beam, for a Touchstone folder.
        beam_waist_mm, beam_waist_z_mm, polarization: Take the place of the file's own, and of
            a measured beam in it that says otherwise.
        beam: A measured beam, in place of whatever the file says of its beam.
        sweeps: False leaves out `s21`, which is by far the largest array.
    """
    path, reverse = Path(path), sorted({reverse} if isinstance(reverse, str) else set(reverse))
    check_corrections(reverse, d_factor)
    options = ScanOptions(
        units=units or {},
        override_units=override_units or {},
        columns=columns or {},
        name_pattern=name_pattern,
        pitch_mm=pitch_mm,
        row=row,
        reference=Path(reference) if reference else None,
    )
    scan = _read(path, options, sweeps or bool({"phase", "d"} & set(reverse)))
    options.check_units_were_used(path)
    with reading(path, "scan"):
        if row and "row" not in scan.metadata:
            raise InputError(f"there is no row {row}: the file holds one slice")
        if not scan.scale_known or options.used_units.get("offset") == "pixel":
            scan = _with_pitch(replace(scan, scale_known=False), pitch_mm)
        elif pitch_mm is not None:
            raise InputError("--pitch does not apply: the file states its own lengths")
        scan = corrected(scan, reverse, d_factor, has_own_d="d" in options.sources)
        scan = _with_beam(scan, beam_waist_mm, beam_waist_z_mm, polarization, beam)
        metadata = dict(scan.metadata)
        # Our own file keeps the record of its first reading, unless it is now read otherwise.
        if options.sources or reverse or d_factor or override_units or units:
            metadata["reading"] = {
                "sources": options.sources,
                "units": options.used_units,
                "reverse": reverse,
                "d_factor": d_factor,
            }
        s21 = scan.s21 if sweeps else None
        return replace(scan, s21=s21, metadata=metadata, file_name=path.name)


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
    if waist_z_mm is not None and waist_mm is None and scan.beam_waist_mm is None:
        raise InputError("--waist-z does not apply to thin rays; give --waist too")
    if own is not None and (states_waist or polarization not in (None, own.polarization)):
        own = None
    return replace(
        scan,
        beam_waist_mm=scan.beam_waist_mm if waist_mm is None else waist_mm,
        beam_waist_z_mm=scan.beam_waist_z_mm if waist_z_mm is None else waist_z_mm,
        polarization=polarization or scan.polarization,
        measured_beam=beam or own,
    )


def count_rows(path: Path | str, **read_options: Any) -> int:
    """How many slices `read_scan` can take from the file, given the same options."""
    path = Path(path)
    names = ("units", "override_units", "columns", "name_pattern", "reference")
    options = ScanOptions(**{name: read_options[name] for name in names if read_options.get(name)})
    match format_of(path):
        case "csv":
            return count_csv_rows(path, options)
        case "touchstone":
            return count_touchstone_rows(path, options)
        case "hdf5":
            with open_hdf5(path) as file:
                return count_exchange_rows(file) if is_exchange(file) else 1
    return 1


def _read(path: Path, options: ScanOptions, sweeps: bool) -> Scan:
    kind = format_of(path)
    if kind == "touchstone":
        _refuse_columns(path, options)
        return read_touchstone_folder(path, options)
    if options.reference:
        message = f"{path}: --reference does not apply: it is for a folder of Touchstone sweeps"
        raise UnfitOption(message, "reference")
    if options.name_pattern:
        message = f"{path}: --name-pattern does not apply: it is for a folder of sweeps"
        raise UnfitOption(message, "name_pattern")
    if kind != "hdf5":
        return {"npz": read_npz, "mat": read_mat, "csv": read_csv}[kind](path, options)
    with open_hdf5(path) as file:
        if is_our_format(file):
            _refuse_columns(path, options)
            return with_standing(load_scan(file, path, options, sweeps=sweeps), file, path)
        if is_exchange(file):
            _refuse_columns(path, options)
            return load_exchange(file, path, options)
        if not options.columns:
            refuse_dot_thz(file, path)
        return load_keyed_hdf5(file, path, options)


def _refuse_columns(path: Path, options: ScanOptions) -> None:
    if options.columns:
        message = f"{path}: --column does not apply: this format fixes what is read"
        raise UnfitOption(message, "columns")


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
