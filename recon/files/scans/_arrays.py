"""A scan from the arrays of its quantities, whichever kind of file held them."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ...measurement import Polarization, Scan, delay_window_mm, readings_from_sweeps
from ._gridding import check_reading_count

KEYS = {
    "angle": "angle_deg",
    "offset": "offset_mm",
    "tau": "tau",
    "d": "d_mm",
    "s21": "s21",
    "frequency": "frequency_ghz",
    "waist": "beam_waist_mm",
    "waist_z": "beam_waist_z_mm",
    "polarization": "polarization",
    "height": "height_mm",
}
"""Each quantity's name in a `Scan`, and in our files."""
DC_NOTE = "The point at 0 Hz was left out of each sweep, since no beam passes there."

_READ_BACK_SHARE = 0.01
_READ_BACK_MM = 0.05


def scan_from_arrays(arrays: Mapping[str, NDArray[Any]], notes: Iterable[str] = ()) -> Scan:
    """By quantity, in our units. Rows and columns both count as lists, as MATLAB has no others."""
    notes = list(notes)
    angle_deg, offset_mm = _list(arrays, "angle"), _list(arrays, "offset")
    check_reading_count(angle_deg.size, offset_mm.size)
    axes = {"angle_deg": angle_deg.size, "offset_mm": offset_mm.size}
    tau, d_mm = (_table(arrays, name, axes) if name in arrays else None for name in ("tau", "d"))
    frequency_ghz, s21 = _sweeps(arrays, axes, notes)
    if s21 is not None and frequency_ghz is not None and (tau is None or d_mm is None):
        swept_tau, swept_d_mm = readings_from_sweeps(s21, frequency_ghz)
        tau = swept_tau if tau is None else tau
        if d_mm is None and np.iscomplexobj(arrays["s21"]):
            d_mm = swept_d_mm
            notes += _sweep_notes(frequency_ghz, offset_mm)
        elif d_mm is None:
            notes.append("s21 is real: without its phase there is no d, and so no n.")
    polarization = _polarization(arrays, notes)
    return Scan(
        angle_deg=angle_deg,
        offset_mm=offset_mm,
        tau=tau,
        d_mm=d_mm,
        s21=s21,
        frequency_ghz=frequency_ghz,
        beam_waist_mm=_number(arrays, "waist"),
        beam_waist_z_mm=_number(arrays, "waist_z"),
        polarization=polarization,
        height_mm=_number(arrays, "height"),
        metadata={"notes": notes} if notes else {},
    )


def one_value(values: NDArray[Any], slack: float = 0.0) -> float | None:
    """What a list of read-back values stands for; None if they differ by more than they may."""
    known = values[~np.isnan(values)]
    if not known.size or (known == known[0]).all():
        return float(known[0]) if known.size else None
    middle = float(np.median(known))
    if not np.isfinite(known).all():
        return None
    return (
        middle
        if np.abs(known - middle).max() <= (slack or _READ_BACK_SHARE * abs(middle))
        else None
    )


def _list(arrays: Mapping[str, NDArray[Any]], quantity: str) -> Floats:
    values = arrays[quantity]
    if values.size != max(values.shape, default=1):
        raise InputError(f"{KEYS[quantity]}: expected a list, not an array of shape {values.shape}")
    return values.ravel().astype(float)


def _polarization(arrays: Mapping[str, NDArray[Any]], notes: list[str]) -> Any:
    if "polarization" not in arrays:
        return None
    words = {
        (word.decode(errors="replace") if isinstance(word, bytes) else str(word)).strip().lower()
        for word in arrays["polarization"].ravel().tolist()
    } - {""}
    if len(words) > 1:
        raise InputError("polarization: expected one word, the same for every reading")
    if unknown := words - set(get_args(Polarization)):
        # "H", "s" or "TE" mean different things from lab to lab.
        notes.append(
            f"The polarization {unknown.pop()[:40]!r} is neither perpendicular nor parallel to "
            "the slice, and was left out. --polarization states it."
        )
        return None
    return words.pop() if words else None


def _number(arrays: Mapping[str, NDArray[Any]], quantity: str) -> float | None:
    if quantity not in arrays:
        return None
    number = one_value(arrays[quantity].ravel(), _READ_BACK_MM * (quantity == "height"))
    if number is None or (np.isinf(number) and quantity != "waist_z"):
        raise InputError(f"{KEYS[quantity]}: expected one finite number")
    return number


def _table(arrays: Mapping[str, NDArray[Any]], quantity: str, axes: dict[str, int]) -> NDArray[Any]:
    values, shape = arrays[quantity], tuple(axes.values())
    long_axes = tuple(size for size in shape if size != 1)
    if values.squeeze().shape == long_axes:
        return values.reshape(shape)
    if values.squeeze().shape == long_axes[::-1]:
        return values.T.reshape(shape)
    raise InputError(
        f"{KEYS[quantity]}: has shape {values.shape}, but {' x '.join(axes)} is {shape}"
    )


def _sweeps(
    arrays: Mapping[str, NDArray[Any]], axes: dict[str, int], notes: list[str]
) -> tuple[Floats | None, NDArray[np.complex64] | None]:
    if "frequency" not in arrays:
        if "s21" in arrays:
            raise InputError("frequency_ghz: missing, and s21 needs it")
        return None, None
    frequency_ghz = _list(arrays, "frequency")
    kept = frequency_ghz != 0
    if not (kept.any() and (frequency_ghz >= 0).all() and (frequency_ghz < 1e7).all()):
        raise InputError(
            "frequency_ghz: expected positive numbers in GHz (not Hz); "
            "--override-units frequency=hz reads them as Hz"
        )
    notes += [DC_NOTE] * (not kept.all())
    if "s21" not in arrays:
        return frequency_ghz[kept], None
    s21 = _table(arrays, "s21", axes | {"frequency_ghz": frequency_ghz.size})
    s21 = s21 if kept.all() else s21[..., kept]
    return frequency_ghz[kept], np.ascontiguousarray(s21, np.complex64)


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
