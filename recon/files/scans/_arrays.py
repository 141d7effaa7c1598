"""A scan from named arrays, whichever kind of file held them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ...measurement import Scan, delay_window_mm, readings_from_sweeps
from ..formats import MAX_ARRAY_BYTES

MAX_READINGS = 2**24
"""Angles times offsets."""

KEYS = (
    "angle_deg",
    "offset_mm",
    "tau",
    "d_mm",
    "s21",
    "frequency_ghz",
    "beam_waist_mm",
    "beam_waist_z_mm",
    "polarization",
    "height_mm",
)


def known_keys(names: Iterable[str]) -> dict[str, str]:
    """Each of our keys that is among a file's names, in any letter case, with that name."""
    names = list(names)
    found: dict[str, str] = {}
    for name in names:
        key = name.strip().casefold()
        if key in found:
            raise InputError(f"{key}: given twice, as {found[key]!r} and {name!r}")
        if key in KEYS:
            found[key] = name
    for needed in (["angle_deg"], ["offset_mm"], ["tau", "d_mm", "s21"]):
        if not found.keys() & needed:
            held = ", ".join(names[:20]) or "nothing"
            raise InputError(f"{' or '.join(needed)}: missing; the file holds {held}")
    return found


def max_bytes_of(key: str) -> int:
    return MAX_ARRAY_BYTES if key == "s21" else 8 * MAX_READINGS


def check_reading_count(angles: int, offsets: int) -> None:
    if angles * offsets > MAX_READINGS:
        raise InputError(
            f"{angles} angles x {offsets} offsets is past the limit of {MAX_READINGS:,} readings"
        )


def scan_from_arrays(arrays: Mapping[str, NDArray[Any]], notes: Iterable[str] = ()) -> Scan:
    """Rows and columns both count as lists, since MATLAB has no others."""
    for key, values in arrays.items():
        if key != "polarization" and values.dtype.kind not in ("iufc" if key == "s21" else "iuf"):
            raise InputError(f"{key}: expected real numbers, not {values.dtype.name}")
    notes = list(notes)
    angle_deg, offset_mm = _list(arrays, "angle_deg"), _list(arrays, "offset_mm")
    check_reading_count(angle_deg.size, offset_mm.size)
    axes = {"angle_deg": angle_deg.size, "offset_mm": offset_mm.size}
    tau, d_mm = (
        _table(arrays, key, axes).astype(float) if key in arrays else None
        for key in ("tau", "d_mm")
    )
    frequency_ghz = _frequencies(arrays) if "frequency_ghz" in arrays else None
    s21 = None
    if "s21" in arrays:
        if frequency_ghz is None:
            raise InputError("frequency_ghz: missing, and s21 needs it")
        s21 = _table(arrays, "s21", axes | {"frequency_ghz": frequency_ghz.size})
        s21 = np.ascontiguousarray(s21, np.complex64)
        if tau is None or d_mm is None:
            swept_tau, swept_d_mm = readings_from_sweeps(s21, frequency_ghz)
            tau = swept_tau if tau is None else tau
            if d_mm is None and np.iscomplexobj(arrays["s21"]):
                d_mm = swept_d_mm
                notes += _sweep_notes(frequency_ghz, offset_mm)
            elif d_mm is None:
                notes.append("s21 is real: without its phase there is no d, and so no n.")
    return Scan(
        angle_deg=angle_deg,
        offset_mm=offset_mm,
        tau=tau,
        d_mm=d_mm,
        s21=s21,
        frequency_ghz=frequency_ghz,
        beam_waist_mm=_number(arrays, "beam_waist_mm"),
        beam_waist_z_mm=_number(arrays, "beam_waist_z_mm", may_be_infinite=True),
        polarization=_word(arrays, "polarization"),
        height_mm=_number(arrays, "height_mm"),
        metadata={"notes": notes} if notes else {},
    )


def _list(arrays: Mapping[str, NDArray[Any]], key: str) -> Floats:
    if arrays[key].size != max(arrays[key].shape, default=1):
        raise InputError(f"{key}: expected a list, not an array of shape {arrays[key].shape}")
    return arrays[key].ravel().astype(float)


def _word(arrays: Mapping[str, NDArray[Any]], key: str) -> Any:
    if key not in arrays:
        return None
    word = arrays[key].item() if arrays[key].size == 1 else None
    if not isinstance(word, str | bytes):
        raise InputError(f"{key}: expected one word")
    return (word if isinstance(word, str) else word.decode(errors="replace")).strip().lower()


def _number(
    arrays: Mapping[str, NDArray[Any]], key: str, *, may_be_infinite: bool = False
) -> float | None:
    if key not in arrays:
        return None
    if arrays[key].size != 1 or not (may_be_infinite or np.isfinite(arrays[key]).all()):
        raise InputError(f"{key}: expected one finite number")
    return float(arrays[key].item())


def _table(arrays: Mapping[str, NDArray[Any]], key: str, axes: dict[str, int]) -> NDArray[Any]:
    values, shape = arrays[key], tuple(axes.values())
    long_axes = tuple(size for size in shape if size != 1)
    if values.squeeze().shape == long_axes:
        return values.reshape(shape)
    if values.squeeze().shape == long_axes[::-1]:
        return values.T.reshape(shape)
    raise InputError(f"{key}: has shape {values.shape}, but {' x '.join(axes)} is {shape}")


def _frequencies(arrays: Mapping[str, NDArray[Any]]) -> Floats:
    frequency_ghz = _list(arrays, "frequency_ghz")
    if not (frequency_ghz.size and (frequency_ghz > 0).all() and (frequency_ghz < 1e7).all()):
        raise InputError("frequency_ghz: expected positive numbers in GHz (not Hz)")
    return frequency_ghz


def _sweep_notes(frequency_ghz: Floats, offset_mm: Floats) -> list[str]:
    if np.ptp(frequency_ghz) == 0:
        return ["One frequency gives no path difference d, and so no n."]
    longest_mm = delay_window_mm(frequency_ghz)[1]
    # A plastic with n = 1.75 that fills the scanned width is about the most to expect.
    if longest_mm < 0.75 * np.ptp(offset_mm):
        return [
            f"The frequency step tells path differences apart only up to {longest_mm:.0f} mm. "
            "If the part delays the beam by more, d folds back and n is wrong."
        ]
    return []
