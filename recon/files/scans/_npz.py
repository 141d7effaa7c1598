"""NumPy's NPZ archive."""

import zipfile
from pathlib import Path
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from ...measurement import Scan
from ..formats import check_array_size, reading
from ._arrays import known_keys, max_bytes_of, scan_from_arrays


def read_npz(path: Path) -> Scan:
    with reading(path, "NPZ"), zipfile.ZipFile(path) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        keys = known_keys(members)
        return scan_from_arrays({key: _load(archive, members[keys[key]], key) for key in keys})


def _load(archive: zipfile.ZipFile, member: str, key: str) -> NDArray[Any]:
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        check_array_size(key, shape, dtype.itemsize, max_bytes_of(key))
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
