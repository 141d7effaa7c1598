"""Checks on where a command is asked to write, made before it does any work."""

from contextlib import suppress
from pathlib import Path

from ....recon import InputError
from ....recon.files.formats import UnitsQuestion
from ....recon.files.results import file_contents, read_metadata
from ....recon.files.scans import is_scan_table, read_scan

_OTHER_FORMATS = (".npz", ".mat", ".csv", ".toml", ".dxf", ".stl", ".s2p", ".png", ".tif", ".tiff")


def check_suffix(path: Path | None, suffixes: tuple[str, ...], what: str) -> None:
    if path is not None and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name of {what} ends in {' or '.join(suffixes)}")


def check_picture_name(path: Path | None) -> None:
    check_suffix(path, (".png", ".svg", ".pdf"), "a picture")


def check_hdf5_output(path: Path) -> None:
    """A result may replace an earlier one, but never a measurement, which took hours."""
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: the output is HDF5, so name it like {path.stem}.h5")
    if not path.is_file() or not path.stat().st_size:
        return
    contents: frozenset[str] = frozenset()
    with suppress(InputError):
        contents = file_contents(path)
    # Another program's file, or a damaged one, may be a measurement too.
    if not contents:
        raise InputError(f"{path}: exists and is not an earlier result, so it is not overwritten")
    if "scan" in contents and "copied_from" not in read_metadata(path):
        raise InputError(f"{path}: holds a measured scan, and is not overwritten")


def check_no_scan_at(path: Path) -> None:
    """For a CSV, whose name does not tell a table of results from a measurement."""
    try:
        read_scan(path)
    except UnitsQuestion:
        pass
    except InputError:
        if not (path.is_file() and is_scan_table(path)):
            return
    raise InputError(f"{path}: holds a measured scan, and is not overwritten")
