"""Checks on where a command is asked to write, made before it does any work."""

from pathlib import Path

from ...recon import InputError
from ...recon.formats import open_hdf5
from ...recon.results import file_contents, read_metadata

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
    try:
        with open_hdf5(path) as file:
            is_foreign_scan = "exchange" in file or "angle_deg" in file
        is_original = "scan" in file_contents(path) and "copied_from" not in read_metadata(path)
    except InputError:
        return
    if is_foreign_scan or is_original:
        raise InputError(f"{path}: holds a measured scan, and is not overwritten")
