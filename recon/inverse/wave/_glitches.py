"""Single readings that went wrong without being flagged."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._common import Mask
from ._fit import Comparison
from ._measurement import Readings

GLITCH_FACTOR = 5.0
MAX_SHARE = 0.02
"""More than this are no accidents, and stay in as misfit."""


def without_glitches(comparison: Comparison) -> Readings:
    """A void leaves a track from angle to angle; a glitch is far off at one angle alone."""
    readings, apart = comparison.readings, np.abs(comparison.residual)
    angles_rad = np.radians(readings.angle_deg % 360)
    pitch_mm = max(np.ptp(readings.offset_mm) / readings.offset_mm.size, 1e-3)
    turn_rad = np.median(np.diff(angles_rad, append=angles_rad[0] + 2 * np.pi))
    window = 2 * int(np.abs(readings.offset_mm).max() * turn_rad / pitch_mm) + 5
    nearby = maximum_filter1d(apart, window, axis=1)
    nearby[nearby == 0] = np.inf
    beside = np.minimum(np.roll(nearby, 1, axis=0), np.roll(nearby, -1, axis=0))
    glitch: Mask = apart > GLITCH_FACTOR * np.maximum(beside, comparison.scale)
    if not 0 < glitch.sum() < MAX_SHARE * readings.usable.sum():
        return readings
    return replace(
        readings,
        usable=readings.usable & ~glitch,
        through=readings.through & ~glitch,
        glitches=readings.glitches + int(glitch.sum()),
    )
