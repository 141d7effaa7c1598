"""The rotation axis from the scan alone."""

import numpy as np

from ..._common import Floats, InputError
from ...measurement import DELAY, LOSS, Scan, prepare
from ._shadow import shadow_edges_mm

FEWEST_ANGLES = 4
BACKGROUND_SHARE = 0.05
"""Of the typical reading in the part. What is weaker may be an imperfect reference."""
HARMONICS = np.arange(1, 40, 2)
ROUGHNESSES = np.geomspace(1e-5, 1, 26)
NOISES = np.geomspace(1e-5, 0.03, 15)
"""The trial sizes of the harmonics and of the noise, as shares of the scan's width."""
MOST_ANGLES = 360


def find_axis(scan: Scan) -> tuple[float, float]:
    """Its offset, and the expanded uncertainty of that."""
    marks_mm = [centers_of_mass_mm(scan)]
    if scan.beam.is_thin:
        # A thin ray that is bent is not its opposite's reverse, but one beside the part is.
        marks_mm.append(shadow_edges_mm(scan).mean(0))
    angles = [np.unique(scan.angle_deg[np.isfinite(each)] % 360).size for each in marks_mm]
    if angles[0] < FEWEST_ANGLES:
        raise InputError(f"align: needs a part that is seen from {FEWEST_ANGLES} angles or more")
    found = (
        _middle_of_swing(scan, each)
        for each, count in zip(marks_mm, angles, strict=True)
        if count >= 0.9 * angles[0]
    )
    return min(found, key=lambda axis: axis[1])


def _middle_of_swing(scan: Scan, centers_mm: Floats) -> tuple[float, float]:
    """The centre of mass of line integrals swings about the axis as a sinusoid. Refraction and
    shadows add harmonics, but only odd ones, since opposite views mirror each other. Over half a
    turn those can pass for another axis, so they are fitted too, under the likeliest prior."""
    seen, width_mm = np.flatnonzero(np.isfinite(centers_mm)), float(np.ptp(scan.offset_mm))
    seen = seen[np.argsort(scan.angle_deg[seen] % 360)][:: len(seen) // (MOST_ANGLES + 1) + 1]
    waves = np.exp(1j * np.outer(np.radians(scan.angle_deg[seen]), HARMONICS)).view(float)
    terms, middle_mm = np.c_[np.ones(len(seen)), waves], float(centers_mm[seen].mean())
    swing = (centers_mm[seen] - middle_mm) / width_mm
    trials = []
    for roughness in ROUGHNESSES:
        # A swing with kinks has harmonics that fall as the square of their order.
        prior = np.r_[np.ones(3), roughness / HARMONICS[1:].repeat(2) ** 2]
        left, sizes, right = np.linalg.svd(terms * prior, full_matrices=False)
        along, variances = swing @ left, sizes**2 + NOISES[:, None] ** 2
        costs = (along**2 / variances + np.log(variances)).sum(1)
        costs += np.sum((swing - left @ along) ** 2) / NOISES**2
        costs += (len(seen) - len(sizes)) * np.log(NOISES**2)
        gain = right[:, 0] * sizes / variances[costs.argmin()]
        trials.append((costs.min(), gain @ along, 1 - gain @ (right[:, 0] * sizes)))
    _, axis, variance = min(trials)
    return middle_mm + width_mm * float(axis), 2 * width_mm * float(np.sqrt(max(variance, 0)))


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
