"""MATLAB files and plain HDF5 files that use the keys of the NPZ format."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import InputError
from ...measurement import Scan
from ..formats import Group, check_array_size, load_array, reading, text_attribute
from ._arrays import KEYS
from ._keyed import choose_arrays, max_bytes_of, scan_from_keyed
from ._options import ScanOptions

_NOT_NUMBERS = {"char", "cell", "struct", "sparse", "object", "logical", "function", "opaque"}


def read_mat(path: Path, options: ScanOptions) -> Scan:
    """Versions 4 to 7. Version 7.3 is HDF5."""
    from scipy.io import loadmat, whosmat

    with reading(path, "MATLAB"):
        variables = {name: (shape, kind) for name, shape, kind in whosmat(path, appendmat=False)}
        chosen = _chosen({name: kind for name, (_, kind) in variables.items()}, options)
        for quantity, name in chosen.items():
            check_array_size(name, variables[name][0], 8, max_bytes_of(quantity))
        loaded = loadmat(path, appendmat=False, variable_names=list(chosen.values()))
        arrays = {quantity: loaded[name] for quantity, name in chosen.items()}
        names = [name for name in variables if not name.startswith("__")]
        return scan_from_keyed(arrays, names, path, options)


def load_keyed_hdf5(file: Group, path: Path, options: ScanOptions) -> Scan:
    # Links are left unopened until `load_array` has seen where they lead.
    own = [name for name in file if not hasattr(file.get(name, getlink=True), "filename")]
    kinds = {name: text_attribute(file[name], "MATLAB_class") for name in own}
    if file.name == "/" and len(file) == len(own) == 1 and hasattr(file[own[0]], "keys"):
        return load_keyed_hdf5(file[own[0]], path, options)
    arrays: dict[str, NDArray[Any]] = {}
    labels = {}
    for quantity, name in _chosen(dict.fromkeys(file, "") | kinds, options).items():
        values = load_array(file, name, max_bytes=max_bytes_of(quantity))
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if "MATLAB_empty" in file[name].attrs:
            raise InputError(f"{name}: is empty")
        if kinds[name] == "char":
            values = np.array(values.astype("<u2").tobytes().decode("utf-16-le", "replace"))
        # MATLAB stores columns first.
        arrays[quantity] = values.T if kinds[name] else values
        labels[quantity] = text_attribute(file[name], "units")
    # Python programs often keep single values as attributes.
    for quantity, name in _in_attributes(file, options).items():
        if quantity not in arrays:
            arrays[quantity], options.sources[quantity] = np.asarray(file.attrs[name]), name
    names = [name for name in file if not name.startswith("#")]
    return scan_from_keyed(arrays, names, path, options, labels)


def _in_attributes(file: Group, options: ScanOptions) -> dict[str, str]:
    names = {name.casefold(): name for name in file.attrs}
    single = {"waist", "waist_z", "polarization", "height"} - options.columns.keys()
    return {
        quantity: names[key]
        for quantity, key in KEYS.items()
        if quantity in single and key in names
    }


def _chosen(kinds: dict[str, str], options: ScanOptions) -> dict[str, str]:
    try:
        chosen = choose_arrays(kinds, options)
    except InputError as error:
        structs = [name for name, kind in kinds.items() if kind == "struct"]
        hint = (
            f". Save a struct's fields with save(file, '-struct', '{structs[0]}')"
            if structs
            else ""
        )
        raise InputError(f"{error}{hint}") from error
    for quantity, name in chosen.items():
        if quantity == "polarization" and kinds[name] in ("string", "cell", "opaque", "object"):
            raise InputError(f"{name}: expected a word in single quotes, not {kinds[name]}")
        if kinds[name] in _NOT_NUMBERS and (quantity, kinds[name]) != ("polarization", "char"):
            raise InputError(f"{name}: expected a full array of numbers, not {kinds[name]}")
    return chosen
