"""Readings that the fit leaves out once it has seen their misfit."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d, uniform_filter

from ..._common import Mask
from ._misfit import Misfit
from ._readings import FrequencyReadings

GLITCH_FACTOR = 5.0
MAX_SHARE = 0.02
"""More than this are no accidents, and stay in as misfit."""
RINGING_SIGMAS = 3.5
RINGING_TURN = 0.12
"""The share of all angles over which a resonance is looked for."""


def without_glitches(misfit: Misfit) -> FrequencyReadings:
    """A void leaves a track from angle to angle; a glitch is far off at one angle alone."""
    readings, apart = misfit.readings, np.abs(misfit.residual)
    angles_rad = np.radians(readings.angle_deg % 360)
    pitch_mm = max(np.ptp(readings.offset_mm) / readings.offset_mm.size, 1e-3)
    turn_rad = np.median(np.diff(angles_rad, append=angles_rad[0] + 2 * np.pi))
    window = 2 * int(np.abs(readings.offset_mm).max() * turn_rad / pitch_mm) + 5
    nearby = maximum_filter1d(apart, window, axis=1)
    nearby[nearby == 0] = np.inf
    beside = np.minimum(np.roll(nearby, 1, axis=0), np.roll(nearby, -1, axis=0))
    glitch: Mask = apart > GLITCH_FACTOR * np.maximum(beside, misfit.scale)
    if not 0 < glitch.sum() < MAX_SHARE * readings.usable.sum():
        return readings
    return replace(
        readings,
        usable=readings.usable & ~glitch,
        through=readings.through & ~glitch,
        glitches=readings.glitches + int(glitch.sum()),
    )


def without_ringing(misfit: Misfit) -> FrequencyReadings:
    """A beam that passes just beside a smooth wall can start waves that circle in it many times.

    No model is exact enough to follow them, and such beams say little of the inside.
    """
    readings = misfit.readings
    beside = readings.usable & ~readings.through
    size = max(round(RINGING_TURN * len(beside)), 3), 3
    count, power = (
        uniform_filter(each * beside, size, mode="wrap") * size[0] * size[1]
        for each in (1.0, np.abs(misfit.residual / readings.noise) ** 2)
    )
    ringing = maximum_filter(power - count > RINGING_SIGMAS * np.sqrt(count.clip(4)) + 3, size)
    if not (ringing & beside).any():
        return readings
    return replace(readings, usable=readings.usable & ~(ringing & beside))
