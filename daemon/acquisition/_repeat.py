"""Early projections, measured again at a scan's end, show lost steps and a part that has moved.

Two readings at one offset agree if they differ by less than noise + drift + slope x play, where the
slope is the projection's own and the play is how well the stages repeat a position.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ...drivers.core import Floats
from ...drivers.sweeps import LIGHT_SPEED_MM_GHZ, LOST_BELOW_DB, Flag
from ._configuration import RigConfiguration
from ._plan import ScanPlan
from ._reference import PLAUSIBLE_AIR_TAU

USUAL_REPEATS = 2

_CROSSWISE_DEG = 60.0
_SIGMAS = 7.0
"""Five standard deviations of the difference between two readings."""
# The rest is chosen, and tried on the simulator only.
_GAIN_DRIFT, _PATH_DRIFT_MM = 0.02, 0.05
_STRAY_AMPLITUDE = 0.005
_PLAY_MM = {"stepping": 0.08, "continuous": 0.15}
_WIDEST_EDGE_MM = 2.0
"""A coarser step hides how steep an edge is, so its whole rise is put into this width."""
_BRIGHT_AMPLITUDE = 0.3
_SHIFTS_MM = np.linspace(-10, 10, 401)
_CLEAR_SHIFT = 0.3


class Rows(Protocol):
    """Readings indexed [projection, offset] or, for a single projection, [offset]."""

    @property
    def tau(self) -> NDArray[Any]: ...
    @property
    def d_mm(self) -> NDArray[Any]: ...
    @property
    def snr_db(self) -> NDArray[Any]: ...
    @property
    def flags(self) -> NDArray[Any]: ...


class MeasuredRows(Rows, Protocol):
    @property
    def angle_deg(self) -> NDArray[Any]: ...


class RepeatCheck(Struct, frozen=True, kw_only=True):
    """Of the repeated projection that agreed least."""

    moved: bool
    message: str
    angle_deg: float
    mismatch: float
    """The difference at the second worst offset, as a multiple of what is allowed there."""
    shift_mm: float | None = None
    """Where a shift across the beam explains the difference."""


@dataclass(frozen=True, eq=False)
class Profile:
    """One projection, relative to the air at its ends, which takes most of the drift away."""

    amplitude: Floats
    d_mm: Floats
    noise: float

    @classmethod
    def of(cls, rows: Rows, row: int | slice = slice(None)) -> "Profile":
        tau, d_mm, snr_db = (each[row].astype(float) for each in (rows.tau, rows.d_mm, rows.snr_db))
        amplitude = np.sqrt(np.abs(tau))
        amplitude[(rows.flags[row] == Flag.LOST) & (snr_db < LOST_BELOW_DB)] = 0.0
        ends_tau, ends_mm = tau[[0, -1]], d_mm[[0, -1]]
        low, high = PLAUSIBLE_AIR_TAU
        if (in_air := (low < ends_tau) & (ends_tau < high) & (np.abs(ends_mm) < 1)).any():
            amplitude /= np.sqrt(ends_tau[in_air].mean())
            d_mm -= ends_mm[in_air].mean()
        noise = (amplitude * 10 ** (-snr_db / 20))[amplitude > 0]
        return cls(amplitude, d_mm, float(np.median(noise)) if noise.size else 0.0)


def rows_to_repeat(angle_deg: NDArray[Any], resumed_at: int) -> list[int]:
    """The first, and the earliest that looks across it: a move along the beam does not show.

    Also the last before an interruption, since homing may have hidden steps lost until then.
    """
    apart_deg = np.abs((angle_deg - angle_deg[0] + 90) % 180 - 90)
    crosswise = np.flatnonzero(apart_deg >= _CROSSWISE_DEG)[: USUAL_REPEATS - 1].tolist()
    return sorted({0, *crosswise, min(max(resumed_at, 1), angle_deg.size) - 1})


def compare(
    before: Profile, after: Profile, angle_deg: float, plan: ScanPlan, rig: RigConfiguration
) -> RepeatCheck:
    subject = f"The projection at {angle_deg:g} deg, repeated at the end of the scan,"
    comparable = np.isfinite(before.amplitude + after.amplitude)
    if 2 * comparable.sum() < comparable.size or comparable.sum() < 2:
        message = f"{subject} has too few sound readings to show that the part stayed in place."
        return RepeatCheck(moved=True, message=message, angle_deg=angle_deg, mismatch=0.0)
    # One stray reading is no move: an edge always spans more than one offset.
    mismatch = round(float(np.sort(_mismatches(before, after, plan, rig))[-2]), 2)
    if mismatch <= 1:
        message = f"{subject} agrees with the first."
        return RepeatCheck(moved=False, message=message, angle_deg=angle_deg, mismatch=mismatch)
    shift_mm = _shift_mm(before.amplitude, after.amplitude, plan.offset_mm)
    how = "differs from the first" if shift_mm is None else f"has shifted by {shift_mm:+.1f} mm"
    return RepeatCheck(
        moved=True,
        message=f"{subject} {how}: the part has moved, or a stage has lost steps. "
        "Fasten the part, check that the stages run freely, and scan again.",
        angle_deg=angle_deg,
        mismatch=mismatch,
        shift_mm=shift_mm,
    )


def _mismatches(before: Profile, after: Profile, plan: ScanPlan, rig: RigConfiguration) -> Floats:
    play_steps = _PLAY_MM[plan.motion] / min(plan.step_mm, _WIDEST_EDGE_MM)
    noise = _SIGMAS * max(before.noise, after.noise)
    allowed = noise + _STRAY_AMPLITUDE + _GAIN_DRIFT * before.amplitude
    allowed += play_steps * _rise(before.amplitude, after.amplitude)
    of_amplitude = np.abs(after.amplitude - before.amplitude) / allowed

    range_bin_mm = LIGHT_SPEED_MM_GHZ / (rig.front_end.stop_ghz - rig.front_end.start_ghz)
    allowed_mm = _PATH_DRIFT_MM + play_steps * _rise(before.d_mm, after.d_mm)
    weaker = np.minimum(before.amplitude, after.amplitude)
    allowed_mm += noise / np.maximum(weaker, _BRIGHT_AMPLITUDE) * range_bin_mm / 2
    difference_mm = np.abs(after.d_mm - before.d_mm)
    # Where two arrivals are equally strong, d jumps between them without any move.
    steady = (weaker > _BRIGHT_AMPLITUDE) & (difference_mm < range_bin_mm / 2)
    worse: Floats = np.fmax(of_amplitude, np.where(steady, difference_mm / allowed_mm, 0.0))
    return worse


def _rise(*profiles: Floats) -> Floats:
    """At each offset, the largest change to a neighbour in any of the profiles."""
    changes = np.pad(np.nan_to_num(np.abs(np.diff(profiles))).max(axis=0), 1)
    rise: Floats = np.maximum(changes[:-1], changes[1:])
    return rise


def _shift_mm(before: Floats, after: Floats, offset_mm: Floats) -> float | None:
    known = np.isfinite(before + after)
    before, after, offset_mm = before[known], after[known], offset_mm[known]
    shifted = np.interp(offset_mm - _SHIFTS_MM[:, None], offset_mm, before)
    costs = np.sum((shifted - after) ** 2, axis=1)
    if costs.min() >= _CLEAR_SHIFT * np.sum((before - after) ** 2):
        return None
    return round(float(_SHIFTS_MM[costs.argmin()]), 2)
