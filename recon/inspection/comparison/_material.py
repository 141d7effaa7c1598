"""The n at each place that is searched: what a void does depends on it."""

import numpy as np

from ..._common import Floats, Mask
from ...geometry import Part
from ...measurement import DELAY
from ._sensitivity import Sensitivity
from ._sinogram import FIELD

USUAL_N = 1.4
"""For a scan with neither a drawing nor d. Few solid plastics have less."""
LEAST_N = 1.001
SHADOW_SIGMAS, SHADOW_SHARE = 5.0, 0.3
"""A ray in the shadow has changed by so much noise, and by this share of what is usual there."""
SHADED = 0.7
"""The part lies where this share of the beams from every direction is in its shadow."""


def drawn_indices(sensitivity: Sensitivity, part: Part, n: Floats) -> Floats:
    """`n` is by label. A place beside a thin wall stands for that wall."""
    places_mm, solid = sensitivity.places_mm, part.solid_labels
    labels = part.labels(places_mm.real, places_mm.imag)
    return np.where(solid[labels], n[labels], n[solid].min()).clip(LEAST_N)


def undrawn_indices(sensitivity: Sensitivity, good: Floats, noise: Floats) -> Floats:
    """One n within the good part's shadow, and 1 around it. `good` is [ray, channel]."""
    change = np.nan_to_num(np.abs(good - [0, 1]))
    clear = change > SHADOW_SIGMAS * noise
    usual = [np.median(np.append(change[clear[:, c], c], 0)) for c in (DELAY, FIELD)]
    shaded = (clear & (change > SHADOW_SHARE * np.array(usual))).any(1)
    known = np.isfinite(good).any(1)
    some, every = np.moveaxis(sensitivity.spread_back(np.c_[shaded, known] * 1.0), -1, 0)
    inside = (some >= SHADED * every).all(0)
    if not clear[:, DELAY].any() or not inside.any():
        return np.where(inside, USUAL_N, 1.0)
    # Every projection's delays add up to the part's area times its n - 1.
    area_mm2 = inside.sum() * sensitivity.grid.pixel_mm**2
    chord_mm = area_mm2 / _mean_width_mm(sensitivity, inside)
    return np.where(inside, max(1 + change[shaded, DELAY].mean() / chord_mm, LEAST_N), 1.0)


def _mean_width_mm(sensitivity: Sensitivity, inside: Mask) -> float:
    turns = np.exp(1j * np.linspace(0, np.pi, 12, endpoint=False))
    seen_mm = np.outer(turns, sensitivity.places_mm[inside]).real
    return float(np.ptp(seen_mm, axis=1).mean() + sensitivity.grid.pixel_mm)
