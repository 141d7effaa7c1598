"""What the wave model leaves unexplained in a good part is its own error, and the bench's.

That misfit is moved to where this part lay, and taken out of this part's readings. Interpolation
is by sinc, which keeps the good scan's noise independent from beam to beam: the search tells misfit
from noise by just that.
"""

from dataclasses import replace

import numpy as np

from ..._common import Floats
from ...inverse.wave import FitState, FrequencyReadings, Misfit
from ._sinogram import WIDEST_GAP

SAME_FREQUENCY = 1e-3
SHARED = 0.25
"""Taking the good scan's misfit out must remove this share of its energy to be worth its noise."""
DROWNING = 4.0
"""A defect that adds this many times as much hides whether it does, and it is then taken to."""


def without_shared_misfit(state: FitState, good: FitState, shift_mm: complex) -> FitState:
    """Both are fitted in full. The good part's drawing is this one's, shifted by `shift_mm`.

    The state comes back as it is if the good scan has no misfit, or this scan does not share it.
    """
    if not good.has_clear_excess:
        return state
    readings = []
    for own in state.readings:
        other = min(good.misfits, key=lambda m: abs(m.readings.frequency_ghz - own.frequency_ghz))
        if abs(other.readings.frequency_ghz / own.frequency_ghz - 1) < SAME_FREQUENCY:
            own = _less(own, other, *_same_beams(own, state, good, shift_mm))
        readings.append(own)
    trial = replace(state, readings=readings)
    before, after, goods = map(_misfit_power, (state, trial, good))
    return trial if before - after > SHARED * goods or before > DROWNING * goods else state


def _misfit_power(state: FitState) -> float:
    energy = sum(misfit.excess * misfit.readings.noise**2 for misfit in state.misfits)
    return energy / state.reading_count


def _same_beams(
    readings: FrequencyReadings, state: FitState, good: FitState, shift_mm: complex
) -> tuple[Floats, Floats]:
    """The angles and offsets [angle, offset] at which these beams met the good part."""
    turn_rad = good.values[good.model.pose[2]] - state.values[state.model.pose[2]]
    angle_rad = np.radians(readings.angle_deg)

    def origin_mm(fitted: FitState, drawn_at: complex, seen_rad: Floats) -> Floats:
        placed = fitted.model.placed(fitted.values, np.array(drawn_at))
        return np.asarray((placed * np.exp(-1j * seen_rad)).real + fitted.values[fitted.model.axis])

    apart_mm = origin_mm(good, shift_mm, angle_rad + turn_rad) - origin_mm(state, 0j, angle_rad)
    return np.degrees(angle_rad + turn_rad), readings.offset_mm + apart_mm[:, None]


def _less(
    readings: FrequencyReadings, misfit: Misfit, angle_deg: Floats, offset_mm: Floats
) -> FrequencyReadings:
    good = misfit.readings
    rows = _across_angles(good.angle_deg, angle_deg) @ misfit.residual
    columns = np.arange(good.offset_mm.size)
    column = np.interp(offset_mm, good.offset_mm, columns, np.nan, np.nan)
    moved = np.nan_to_num(np.vecdot(np.sinc(column[..., None] - columns), rows[:, None]))
    # The noise of a good scan with fewer beams is shared by several of these, and averages less.
    scarcity = max(readings.through.sum() / max(good.through.sum(), 1), 1)
    return replace(
        readings,
        signal=(readings.signal - moved * readings.usable).astype(np.complex64),
        noise=float(np.sqrt(readings.noise**2 + scarcity * good.noise**2)),
    )


def _across_angles(known_deg: Floats, wanted_deg: Floats) -> Floats:
    """[wanted, known]: the weights. The known angles ascend within a turn."""
    around_deg = np.append(known_deg % 360, known_deg[0] % 360 + 360)
    count, gaps = len(known_deg), np.diff(around_deg)
    wanted_deg = (wanted_deg - around_deg[0]) % 360 + around_deg[0]
    row = np.interp(wanted_deg, around_deg, np.arange(count + 1))
    apart = (row[:, None] - np.arange(count) + count / 2) % count - count / 2
    gap_deg, usual_deg = gaps[row.astype(int) % count], np.median(gaps)
    in_gap = (gap_deg > WIDEST_GAP * usual_deg) & (np.abs(apart).min(1) * gap_deg > usual_deg / 2)
    return np.asarray(np.sinc(apart) * ~in_gap[:, None])
