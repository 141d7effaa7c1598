"""MATLAB files and plain HDF5 files that use the keys of the NPZ format."""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ..._common import InputError
from ...measurement import Scan
from ..formats import Group, check_array_size, load_array, reading, text_attribute
from ._arrays import known_keys, max_bytes_of, scan_from_arrays

_NOT_NUMBERS = {"char", "cell", "struct", "sparse", "object", "logical", "function", "opaque"}


def read_mat(path: Path) -> Scan:
    """Versions 4 to 7. Version 7.3 is HDF5."""
    from scipy.io import loadmat, whosmat

    with reading(path, "MATLAB"):
        variables = {name: (shape, kind) for name, shape, kind in whosmat(path, appendmat=False)}
        keys = _keys({name: kind for name, (_, kind) in variables.items()})
        for key, name in keys.items():
            check_array_size(key, variables[name][0], 8, max_bytes_of(key))
        loaded = loadmat(path, appendmat=False, variable_names=list(keys.values()))
        return scan_from_arrays({key: loaded[name] for key, name in keys.items()})


def load_keyed_hdf5(file: Group) -> Scan:
    # Links are left unopened until `load_array` has seen where they lead.
    own = [name for name in file if not hasattr(file.get(name, getlink=True), "filename")]
    kinds = {name: text_attribute(file[name], "MATLAB_class") for name in own}
    arrays: dict[str, NDArray[Any]] = {}
    for key, name in _keys(dict.fromkeys(file, "") | kinds).items():
        values = load_array(file, name, max_bytes=max_bytes_of(key))
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if "MATLAB_empty" in file[name].attrs:
            raise InputError(f"{key}: is empty")
        # MATLAB stores columns first.
        arrays[key] = values.T if kinds[name] else values
    return scan_from_arrays(arrays)


def _keys(kinds: dict[str, str]) -> dict[str, str]:
    try:
        keys = known_keys(kinds)
    except InputError as error:
        structs = [name for name, kind in kinds.items() if kind == "struct"]
        hint = (
            f". Save a struct's fields with save(file, '-struct', '{structs[0]}')"
            if structs
            else ""
        )
        raise InputError(f"{error}{hint}") from error
    for key, name in keys.items():
        if kinds[name] in _NOT_NUMBERS:
            raise InputError(f"{key}: expected a full array of numbers, not {kinds[name]}")
    return keys
