"""Files of named arrays: which array is which, and in which unit."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import InputError
from ...measurement import Scan
from ..formats import MAX_ARRAY_BYTES, standard_unit
from ._arrays import KEYS, scan_from_arrays
from ._conversion import in_our_units
from ._gridding import MAX_READINGS
from ._listed import scan_from_list, slices_of
from ._options import FACTORS, LEFT_OUT, ScanOptions, listed

_QUANTITIES = {key: quantity for quantity, key in KEYS.items()} | {"polarisation": "polarization"}


def max_bytes_of(quantity: str) -> int:
    return MAX_ARRAY_BYTES if quantity == "s21" else 8 * MAX_READINGS


def choose_arrays(names: Iterable[str], options: ScanOptions) -> dict[str, str]:
    """Each quantity's name in the file: the user's choice, or our key in any letter case."""
    names = list(names)
    found: dict[str, str] = {}
    for name in names:
        quantity = _QUANTITIES.get(name.strip().casefold())
        if quantity is None or quantity in options.columns or name in options.columns.values():
            continue
        if quantity in found:
            raise InputError(f"{KEYS[quantity]}: given twice, as {found[quantity]!r} and {name!r}")
        found[quantity] = name
    for quantity, name in options.columns.items():
        if name in names:
            found[quantity] = name
        elif name.casefold() != LEFT_OUT:
            raise InputError(f"--column {quantity}: no array {name!r}; it has {listed(names)}")
    for needed in (["angle"], ["offset"], ["tau", "d", "s21"]):
        if not found.keys() & needed:
            held = ", ".join(names[:20]) or "nothing"
            raise InputError(
                f"{' or '.join(KEYS[quantity] for quantity in needed)}: missing; the file holds "
                f"{held}. --column {needed[0]}=NAME takes it from an array of another name"
            )
    options.sources.update(found)
    return found


def scan_from_keyed(
    arrays: Mapping[str, NDArray[Any]],
    names: Iterable[str],
    path: Path,
    options: ScanOptions,
    unit_labels: Mapping[str, str] | None = None,
) -> Scan:
    """`arrays` are those that `choose_arrays` picked among `names`, by quantity."""
    arrays = dict(arrays)
    for quantity, values in arrays.items():
        name = options.sources[quantity]
        if quantity != "polarization" and values.dtype.kind not in "iuf" + "c" * (
            quantity == "s21"
        ):
            raise InputError(f"{KEYS[quantity]}: expected real numbers, not {values.dtype.name}")
        if quantity in FACTORS:
            unit = _unit(quantity, name, (unit_labels or {}).get(quantity, ""), path, options)
            arrays[quantity] = in_our_units(quantity, values, unit)
    others = [name for name in names if name not in options.sources.values()]
    notes = options.left_out_notes(others, "Arrays", "--column QUANTITY=NAME chooses another.")
    if readings := _as_list(arrays):
        if slices_of(readings).centers.size > 1:
            raise InputError("height_mm: names several slices; save each in a file of its own")
        shared = {quantity: arrays[quantity] for quantity in arrays.keys() - readings.keys()}
        return scan_from_list(readings, shared, options, notes)
    return scan_from_arrays(arrays, notes)


def _unit(quantity: str, name: str, label: str, path: Path, options: ScanOptions) -> str:
    """Our keys end in their unit. HDF5 may also put a `label` on an array."""
    label = label if standard_unit(label) in FACTORS[quantity] else ""
    suffix = name.strip().rpartition("_")[2] if "_" in name else ""
    stated = suffix if standard_unit(suffix) in FACTORS[quantity] else ""
    if label and stated and standard_unit(label) != standard_unit(stated):
        return options.unit(quantity, "", path, f"{name!r} is labelled as {label!r}")
    if quantity == "tau" and not (stated or label or options.gives_unit("tau")):
        stated = "ratio"
    return options.unit(quantity, stated or label, path, f"{name!r} does not state its unit")


def _as_list(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]] | None:
    """The readings one by one, if the file gives each its own position, as read back."""
    signal = next(quantity for quantity in ("tau", "d", "s21") if quantity in arrays)
    frequencies = arrays["frequency"].size if "frequency" in arrays else 0
    shape = arrays[signal].shape[: -1 if signal == "s21" else None]
    count, angle, offset = int(np.prod(shape)), arrays["angle"], arrays["offset"]
    if angle.size * offset.size == count or shape not in (angle.shape, offset.shape):
        return None
    readings: dict[str, NDArray[Any]] = {}
    for quantity in [q for q in ("angle", "offset", "height", "tau", "d", "s21") if q in arrays]:
        values = arrays[quantity]
        if quantity == "s21" and frequencies and values.shape == (*shape, frequencies):
            readings[quantity] = values.reshape(count, frequencies)
        elif quantity != "s21" and values.shape == shape:
            readings[quantity] = values.ravel()
        elif quantity in ("angle", "offset") and len(shape) == 2 and values.size in shape:
            # In a square table the angles run down, as in ours.
            is_first = shape[0] == values.size and (shape[1] != values.size or quantity == "angle")
            along = values.reshape((-1, 1) if is_first else (1, -1))
            readings[quantity] = np.broadcast_to(along, shape).ravel()
        elif quantity != "height":
            return None
    for quantity in readings.keys() & {"angle", "offset", "height"}:
        if not (count and np.isfinite(readings[quantity]).all()):
            raise InputError(f"{KEYS[quantity]}: expected a non-empty list of finite numbers")
    return readings
