"""The readings that the fit uses: a few frequencies of the scan, freed of drift."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from ..._common import Floats, InputError, Mask, wavenumber_per_mm
from ...forward.helmholtz import Waves, reach_mm, width_mm
from ...geometry import Part, pitch_of
from ...measurement import USUAL_RUNOUT_MM, Scan, sweep_levels

BAND_SHARES = (0.08, 0.42, 0.85)
"""Uneven, so that no wrong path length fits them all, and clear of the edges of the band."""
MAX_BEAMS = 8000
MAX_MAGNITUDE = 3.0
"""A passive part cannot give a reading this large."""
AIR_WIDTHS = 1.9
"""A beam that clears the part by this many of its widths loses less than 1e-4."""
PLACING_MM = 1.0
OUTLINE_STEP_MM = 0.25
UNKNOWN_DRIFT = 0.05
MODEL_NOISE = 0.003
"""Fitting closer than this only follows the errors of the model and of the sweeps' processing."""
LEAST_RUNOUT_MM = 0.01


@dataclass(frozen=True, eq=False)
class FrequencyReadings:
    """One frequency. Arrays are [angle, offset], over the offsets that can meet the part."""

    frequency_ghz: float
    angle_deg: Floats
    offset_mm: Floats
    signal: Waves
    """The conjugate of S21, over the projection's own air; 0 where it is not usable."""
    usable: Mask
    through: Mask
    """Usable, and aimed at the part."""
    noise: float
    """The rms of one reading: `air_noise`, or MODEL_NOISE if that is more."""
    air_noise: float
    gain_spread: Floats
    """How far each projection's gain may still be from 1."""
    runout_mm: float
    """How far the stages may have displaced each projection sideways."""
    neighbour_overlap: float
    """The correlation of what a small scatterer adds to two neighbouring beams."""
    glitches: int = 0
    """Readings that were left out for being far from all their neighbours."""

    @property
    def saw_air(self) -> bool:
        return bool((self.gain_spread != UNKNOWN_DRIFT).any())


def sweeps_of(scan: Scan) -> tuple[Waves, Floats]:
    """S21 and its frequencies. The wave method cannot do without them, or without a beam."""
    if scan.s21 is None or scan.frequency_ghz is None:
        raise InputError("s21: the wave method needs complex sweeps, and this scan holds none")
    if not (np.isfinite(scan.frequency_ghz).all() and scan.frequency_ghz.min(initial=1) > 0):
        raise InputError("frequency_ghz: expected positive numbers")
    if scan.beam_waist_mm is None:
        raise InputError(
            "beam_waist_mm: the wave method needs it, to about 10 %, or a measured beam"
        )
    return scan.s21, scan.frequency_ghz


def chosen_frequencies(scan: Scan, shares: tuple[float, ...] = BAND_SHARES) -> list[int]:
    """The indices nearest to these shares of the band, passing over frequencies full of gaps."""
    s21, frequency_ghz = sweeps_of(scan)
    counts = usable_readings(s21).sum((0, 1))
    if not counts.any():
        raise InputError("s21: holds no usable reading")
    good = np.flatnonzero(counts >= 0.7 * counts.max())
    wanted = frequency_ghz[good].min() + np.array(shares) * np.ptp(frequency_ghz[good])
    nearest = good[np.abs(frequency_ghz[good] - wanted[:, None]).argmin(1)]
    return list(dict.fromkeys(nearest.tolist()))


def readings_at(scan: Scan, part: Part, index: int, turn: int = 0) -> FrequencyReadings:
    """A large scan is thinned out; each `turn` keeps other angles and offsets of it."""
    (s21, frequency_ghz), beam = sweeps_of(scan), scan.beam
    k, waist_mm = wavenumber_per_mm(frequency_ghz[index]), beam.waist_mm
    widest_mm = reach_mm(part.radius_mm, beam, frequency_ghz.min())
    near = np.abs(scan.offset_mm) < widest_mm
    columns = np.flatnonzero(near)[np.argsort(scan.offset_mm[near])]
    if columns.size == 0:
        raise InputError("offset_mm: no beam of the scan comes near the part")
    rows = np.argsort(scan.angle_deg % 360)
    if rows.size * columns.size > MAX_BEAMS:
        per_waist = waist_mm * columns.size / max(np.ptp(scan.offset_mm[columns]), waist_mm)
        step = max(1, round(per_waist / 2))
        columns = columns[turn % step :: step]
    step = min(ceil(rows.size * columns.size / MAX_BEAMS), rows.size)
    rows = rows[turn % step :: step]

    angle_deg, usable = scan.angle_deg[rows], usable_readings(s21[rows, :, index])
    signal = np.where(usable, np.conj(s21[rows, :, index]), 0).astype(np.complex64)
    through, in_air = _classify(
        part, angle_deg, scan.offset_mm, width_mm(beam, frequency_ghz[index]), k
    )
    gain, air_count, noise = sweep_levels(signal, in_air & usable, scan.offset_mm)
    return FrequencyReadings(
        float(frequency_ghz[index]),
        angle_deg,
        scan.offset_mm[columns],
        (signal / gain)[:, columns],
        usable[:, columns],
        (through & usable)[:, columns],
        max(noise, MODEL_NOISE),
        noise,
        np.where(air_count > 0, noise / np.sqrt(air_count.clip(1)), UNKNOWN_DRIFT),
        USUAL_RUNOUT_MM if beam.runout_mm is None else max(beam.runout_mm, LEAST_RUNOUT_MM),
        float(np.exp(-2 * (pitch_of(scan.offset_mm[columns]) / waist_mm) ** 2)),
    )


def usable_readings(s21: Waves) -> Mask:
    magnitude = np.abs(s21)
    return (magnitude > 0) & (magnitude < MAX_MAGNITUDE)


def _classify(
    part: Part, angle_deg: Floats, offset_mm: Floats, waist_mm: float, k: float
) -> tuple[Mask, Mask]:
    """Which beams are aimed at the part, and which pass well clear of it."""
    outline = np.concatenate([region.outline.polyline() for region in part.regions]) @ [1, 1j]
    outline = np.unique(np.round(outline / OUTLINE_STEP_MM)) * OUTLINE_STEP_MM
    seen = outline * np.exp(-1j * np.radians(angle_deg))[:, None]
    local_mm = np.hypot(waist_mm, 2 * seen.imag / (k * waist_mm))

    def within(margin_mm: Floats | float) -> Mask:
        low, high = (seen.real - margin_mm).min(1), (seen.real + margin_mm).max(1)
        return np.asarray((offset_mm > low[:, None]) & (offset_mm < high[:, None]))

    return within(0.0), ~within(AIR_WIDTHS * local_mm + PLACING_MM)
