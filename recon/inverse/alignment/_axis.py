"""The rotation axis from the scan alone."""

import numpy as np

from ..._common import Floats, InputError
from ...measurement import DELAY, LOSS, Scan, prepare

FEWEST_ANGLES = 4
BACKGROUND_SHARE = 0.05
"""Of the typical reading in the part. What is weaker may be an imperfect reference."""


def find_axis(scan: Scan) -> float:
    """The part's centre of mass circles the axis, so its offset swings about the axis's own."""
    centers_mm = centers_of_mass_mm(scan)
    if np.unique(scan.angle_deg[np.isfinite(centers_mm)] % 360).size < FEWEST_ANGLES:
        raise InputError(f"align: needs a part that is seen from {FEWEST_ANGLES} angles or more")
    return float(fit_sinusoid(scan.angle_deg, centers_mm)[0])


def fit_sinusoid(angle_deg: Floats, offset_mm: Floats) -> Floats:
    """The c, x and y of offset = c + x cos(angle) + y sin(angle), leaving NaN out."""
    seen = np.isfinite(offset_mm)
    angle_rad = np.radians(angle_deg[seen])
    terms = np.stack([np.ones(len(angle_rad)), np.cos(angle_rad), np.sin(angle_rad)], 1)
    return np.asarray(np.linalg.lstsq(terms, offset_mm[seen])[0], np.float64)


def centers_of_mass_mm(scan: Scan) -> Floats:
    """Of each projection; NaN where it shows nothing."""
    order = np.argsort(scan.offset_mm)
    offset_mm, mass = scan.offset_mm[order], _mass(scan)[:, order]
    for row in mass:
        read = np.isfinite(row)
        row[:] = np.interp(offset_mm, offset_mm[read], row[read]) if read.any() else 0
    mass = np.maximum(mass - BACKGROUND_SHARE * np.percentile(mass, 95), 0)
    total = np.trapezoid(mass, offset_mm)
    centers_mm: Floats = np.trapezoid(mass * offset_mm, offset_mm) / np.where(total, total, np.nan)
    return centers_mm


def _mass(scan: Scan) -> Floats:
    """[angle, offset]: a line integral, or with a beam, whose rays get lost, the shadow's depth."""
    readings = prepare(scan)
    values = readings.values.reshape(*scan.shape, 2)
    if not scan.beam.is_thin and scan.tau is not None:
        missed = readings.missed.reshape(scan.shape)
        return np.where(missed, 1, 1 - np.exp(-values[..., LOSS] / 2))
    return values[..., DELAY if readings.known[:, DELAY].any() else LOSS]
