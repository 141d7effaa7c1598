"""Noise and drift, from the rays that pass beside the part. Values are [angle, offset, channel].

Air is recognised from the readings alone, so a wrong or misplaced drawing cannot disturb it.
"""

from dataclasses import dataclass

import numpy as np

from .._common import MAD_TO_SIGMA, Floats, Mask
from ._robust import median

OUTER_SHARE = 0.12
"""Of the offsets at either end, where air is looked for."""
MAX_AIR_LOSS = 0.25
MAX_AIR_DELAY_SHARE = 0.05
DEPARTURE_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class AirLevels:
    """Each projection's mean reading in air, and how many readings made it; [angle, channel]."""

    level: Floats
    count: Floats

    def drift(self, noise: Floats) -> Floats:
        """The levels, drawn towards their mean as far as noise explains their scatter."""
        seen = self.count > 0
        mean = (self.level * self.count).sum(0) / np.maximum(self.count.sum(0), 1)
        error = noise**2 / np.maximum(self.count, 1)
        excess = (((self.level - mean) ** 2 - error) * seen).sum(0) / np.maximum(seen.sum(0), 1)
        wander = np.maximum(excess, 0)
        drift: Floats = mean + (self.level - mean) * seen * wander / (wander + error + 1e-300)
        return drift


def _ends(values: Floats) -> Floats:
    """[side, angle, offset inwards, channel]."""
    width = min(max(round(OUTER_SHARE * values.shape[1]), 3), values.shape[1])
    return np.array([values[:, :width], values[:, ::-1][:, :width]])


def estimate_noise(values: Floats) -> Floats:
    """Per channel, from second differences along the outer offsets, or else along all."""
    noise = np.zeros(values.shape[-1])
    for channel in range(len(noise)):
        for stretch in (_ends(values), values):
            bends = np.abs(np.diff(stretch[..., channel], 2))
            if (bends := bends[np.isfinite(bends)]).size:
                noise[channel] = MAD_TO_SIGMA * np.median(bends) / np.sqrt(6)
                break
        # Where only two offsets at either end see air, every second difference reaches the part.
        steps = np.abs(np.diff(_ends(values)[:, :, :2, channel]))
        if (steps := steps[np.isfinite(steps)]).size:
            at_rim = MAD_TO_SIGMA * np.median(steps) / np.sqrt(2)
            noise[channel] = at_rim if noise[channel] > 3 * at_rim else noise[channel]
    return noise


def air_levels(values: Floats, noise: Floats, pitch_mm: float) -> AirLevels:
    ends = _ends(values)
    rim = median(ends[:, :, :3], axis=2)
    largest_mm = np.fmax.reduce(np.abs(values[..., 0]), axis=1, initial=0)
    limit = np.full(rim.shape, MAX_AIR_LOSS)
    limit[..., 0] = np.maximum(MAX_AIR_DELAY_SHARE * largest_mm, pitch_mm / 4)
    is_air = ~(np.abs(rim) > limit + DEPARTURE_SIGMAS * noise).any(-1)
    # Where the two sides disagree, the darker one is in the fringe of the part's shadow.
    is_air &= ~(rim - rim[::-1] > 2 * DEPARTURE_SIGMAS * noise + limit / 10).any(-1)

    departs = np.abs(ends - rim[:, :, None]) > DEPARTURE_SIGMAS * noise + 1e-6 * limit[:, :, None]
    air: Mask = _before_the_shadow(departs.any(-1)) & is_air[..., None]
    used = air[..., None] & ~departs & np.isfinite(ends) & np.isfinite(rim)[:, :, None]
    count = used.sum((0, 2)).astype(float)
    return AirLevels(np.where(used, ends, 0).sum((0, 2)) / np.maximum(count, 1), count)


def _before_the_shadow(departs: Mask) -> Mask:
    """Up to the first two departures in a row, less a margin for the beam's faint tail."""
    width = departs.shape[-1]
    twice = np.concatenate([departs[..., :-1] & departs[..., 1:], departs[..., -1:]], -1)
    reach = np.where(twice.any(-1), np.ceil(twice.argmax(-1) * 0.6), width)
    before: Mask = np.arange(width) < reach[..., None]
    return before
