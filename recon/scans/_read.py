"""Reading a scan, whatever its format."""

from pathlib import Path

from ..formats import HDF5_SIGNATURE, open_hdf5, reading
from ._nexus import load_scan
from ._npz import read_npz
from ._scan import Scan


def read_scan(path: Path | str, *, sweeps: bool = True) -> Scan:
    path = Path(path)
    with reading(path, "scan"), path.open("rb") as stream:
        head = stream.read(128)
    if head.startswith(HDF5_SIGNATURE):
        with open_hdf5(path) as file:
            return load_scan(file, sweeps=sweeps)
    return read_npz(path)
