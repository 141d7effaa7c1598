"""Other labs' conventions that show in the readings themselves, without any drawing."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats
from ..measurement import Scan, delay_window_mm

FEWEST_READINGS = 20
FEWEST_ANGLES = 4
AIR_OFFSETS = 2
"""At either end of a projection."""
NEGATIVE_SHARE = 0.9
"""Of the clear delays. Plastic only lengthens a path."""


@dataclass(frozen=True)
class Convention:
    finding: str
    """A clause that says what the scan is like."""
    option: str
    """What applies it on the command line."""
    moves_rays: bool = False


def evident_conventions(scan: Scan) -> tuple[Convention, ...]:
    if scan.shape[0] * scan.shape[1] < FEWEST_READINGS:
        return ()
    # A few dozen projections tell as much as all.
    rows, order = slice(None, None, scan.shape[0] // 24 + 1), np.argsort(scan.offset_mm)
    found = [_angle_unit(scan)]
    if scan.tau is not None:
        found.append(_tau_unit(scan.tau[rows][:, order]))
    if scan.d_mm is not None:
        found.append(_delay_sign(scan, scan.d_mm[rows][:, order]))
    return tuple(convention for convention in found if convention is not None)


def was_reversed(scan: Scan, name: str) -> bool:
    return name in (scan.metadata.get("reading") or {}).get("reverse", ())


def reversal(scan: Scan, name: str) -> str:
    return f"no --reverse {name}" if was_reversed(scan, name) else f"--reverse {name}"


def _angle_unit(scan: Scan) -> Convention | None:
    span = float(np.ptp(scan.angle_deg))
    if np.unique(scan.angle_deg).size < FEWEST_ANGLES or not np.pi / 2 < span < 2.05 * np.pi:
        return None
    finding = f"the angles span only {span:.2g}, as if they were radians and not degrees"
    return Convention(finding, "--override-units angle=rad")


def _in_air(table: Floats) -> Floats:
    ends = np.hstack([table[:, :AIR_OFFSETS], table[:, -AIR_OFFSETS:]])
    return ends[np.isfinite(ends)]


def _tau_unit(tau: Floats) -> Convention | None:
    air, values = _in_air(tau), tau[np.isfinite(tau)]
    if not air.size:
        return None
    level, (least, most) = float(np.median(air)), np.quantile(values, [0.05, 0.95])
    if 70 < level < 130:
        return Convention("tau is near 100 in air, as if in per cent", "--override-units tau=%")
    # Zero dB scatters to both sides, or is exact. A shadow stays above zero.
    if np.mean(air <= 0) < 0.1 or abs(level) >= 0.1 * max(most, -least):
        return None
    if -least > most:
        return Convention(
            "tau is 0 in air and negative in the part, as in dB", "--override-units tau=db"
        )
    finding = "tau is 0 in air and positive in the part, as a loss in dB is"
    return Convention(finding, "--override-units tau=loss-db")


def _delay_sign(scan: Scan, d_mm: Floats) -> Convention | None:
    is_swept = scan.frequency_ghz is not None and np.ptp(scan.frequency_ghz) > 0
    if is_swept and scan.frequency_ghz is not None:
        # Sweeps fold a negative delay to the far end of their window. Take it back from there,
        # unless the part can be so thick.
        first_mm, last_mm = delay_window_mm(scan.frequency_ghz)
        range_mm = last_mm - first_mm
        far_mm = max(range_mm / 2, min(float(np.ptp(scan.offset_mm)), 0.7 * range_mm))
        d_mm = np.where(d_mm > far_mm, d_mm - range_mm, d_mm)
    air, values = _in_air(d_mm), d_mm[np.isfinite(d_mm)]
    if not air.size:
        return None
    level, size = float(np.median(air)), float(np.quantile(np.abs(values), 0.95))
    noise = 1.5 * float(np.median(np.abs(air - level)))
    clear = values[np.abs(values) > max(0.25 * size, 6 * noise)]
    if abs(level) > 0.25 * size or clear.size < max(FEWEST_READINGS / 2, 0.03 * values.size):
        return None
    if np.mean(clear < 0) < NEGATIVE_SHARE:
        return None
    if is_swept:
        finding = "the part seems to speed the beam up, as if the phase of S21 had the other sign"
        return Convention(finding, reversal(scan, "d" if was_reversed(scan, "d") else "phase"))
    finding = "d is negative in the part, as if it had the other sign"
    return Convention(finding, reversal(scan, "phase" if was_reversed(scan, "phase") else "d"))
