"""From the units and signs of other labs to ours."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ...measurement import Scan, readings_from_sweeps
from ._options import FACTORS

REVERSIBLE = ("angle", "offset", "phase", "d")
_MOST_DB = 100.0


def in_our_units(quantity: str, numbers: NDArray[Any], unit: str) -> Floats:
    with np.errstate(over="ignore"):
        values: Floats = np.asarray(numbers, float) * FACTORS[quantity][unit]
        if unit.endswith("db"):
            return 10 ** (np.minimum(values, _MOST_DB) / 10)
        # A negative amplitude stays negative, and so is no reading.
        return values * np.abs(values) if unit.startswith("amplitude") else values


def check_corrections(reverse: Collection[str], d_factor: float | None) -> None:
    for name in reverse:
        if name not in REVERSIBLE:
            raise InputError(f"reverse: {name!r} is not one of {', '.join(REVERSIBLE)}")
    if d_factor is not None and not 0 < d_factor < math.inf:
        raise InputError(f"d_factor: must be positive, not {d_factor}; --reverse d turns the sign")


def corrected(
    scan: Scan, reverse: Collection[str], d_factor: float | None, *, has_own_d: bool
) -> Scan:
    """Without `has_own_d`, d comes from the sweeps, and its sign is that of their phase."""
    if "angle" in reverse:
        scan = replace(scan, angle_deg=0.0 - scan.angle_deg)
    if "offset" in reverse:
        scan = _with_offsets_reversed(scan)
    if scan.s21 is not None and has_own_d:
        scan = replace(scan, s21=scan.s21.conj()) if "phase" in reverse else scan
        scan = replace(scan, d_mm=-_d_mm(scan, "--reverse d")) if "d" in reverse else scan
    elif "phase" in reverse or "d" in reverse:
        scan = _with_delay_reversed(scan)
    if d_factor is not None and d_factor != 1:
        dropped = ["The sweeps are left out, since --d-factor does not apply to their phase."]
        notes = [*scan.notes, *dropped * (scan.s21 is not None)]
        d_mm = _d_mm(scan, "--d-factor") * d_factor
        scan = replace(scan, d_mm=d_mm, s21=None, metadata={**scan.metadata, "notes": notes})
    return scan


def _d_mm(scan: Scan, flag: str) -> Floats:
    if scan.d_mm is None:
        raise InputError(f"{flag} does not apply: the scan has no path differences")
    return scan.d_mm


def _with_offsets_reversed(scan: Scan) -> Scan:
    scan = replace(scan, offset_mm=0.0 - scan.offset_mm)
    if "center_column" in scan.metadata:
        return scan  # A detector's columns keep their numbers.
    tables = {name: getattr(scan, name) for name in ("tau", "d_mm", "s21", "snr_db", "flags")}
    flipped: dict[str, Any] = {
        name: np.ascontiguousarray(table[:, ::-1])
        for name, table in tables.items()
        if table is not None
    }
    return replace(scan, offset_mm=scan.offset_mm[::-1].copy(), **flipped)


def _with_delay_reversed(scan: Scan) -> Scan:
    if scan.s21 is None or scan.frequency_ghz is None:
        return replace(scan, d_mm=-_d_mm(scan, "--reverse d or phase"))
    s21 = scan.s21.conj()
    if scan.d_mm is None:
        return replace(scan, s21=s21)
    # The search for a delay looks mostly above zero, so its result is not simply negated.
    d_mm = readings_from_sweeps(s21, scan.frequency_ghz)[1]
    if d_mm is not None:
        d_mm[np.isnan(scan.d_mm)] = np.nan
    return replace(scan, s21=s21, d_mm=d_mm)
