"""NumPy's NPZ archive."""

import zipfile
from pathlib import Path
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._common import InputError
from ...measurement import Scan
from ..formats import check_array_size, reading
from ._keyed import choose_arrays, max_bytes_of, scan_from_keyed
from ._options import ScanOptions, listed


def read_npz(path: Path, options: ScanOptions) -> Scan:
    with reading(path, "NPZ"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if names and not any(name.endswith(".npy") for name in names):
            if "[Content_Types].xml" in names or "content.xml" in names:
                raise InputError("a workbook is not read; save the sheet as CSV")
            raise InputError(f"a ZIP archive is not read; unpack it. It holds {listed(names, 3)}")
        members = {name.removesuffix(".npy"): name for name in names}
        arrays = {
            quantity: _load(archive, members[name], max_bytes_of(quantity))
            for quantity, name in choose_arrays(members, options).items()
        }
        return scan_from_keyed(arrays, members, path, options)


def _load(archive: zipfile.ZipFile, member: str, max_bytes: int) -> NDArray[Any]:
    name = member.removesuffix(".npy")
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError(
                f"not a readable NPZ file: {name} holds Python objects, such as None or lists of "
                "different lengths; save plain numbers, with NaN for what is missing"
            )
        check_array_size(name, shape, dtype.itemsize, max_bytes)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
