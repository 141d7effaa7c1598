"""A rig's projections as the store would give them back."""

from types import SimpleNamespace

import numpy as np


def as_rows(projections):
    projections = list(projections)
    names = ("angle_deg", "tau", "d_mm", "snr_db", "flags")
    return SimpleNamespace(**{n: np.array([getattr(p, n) for p in projections]) for n in names})
