"""Echoes within thin walls and gaps, which arrive too soon to be told from the direct signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._common import MM_PER_CM, Floats, Ints
from ._trace import Rays

LONGEST_ECHO_PHASE = 45.0
"""In radians at the band's middle. A later echo moves neither d nor the band's mean power."""
FAINTEST = 1e-3


@dataclass(frozen=True, eq=False)
class Echoes:
    owners: Ints
    """The rays that have any, as indices into those asked for."""
    first: Ints
    """Each owner's first echo."""
    strength: Floats
    delay_mm: Floats
    unsure: Floats
    """For every ray asked for, the strength of echoes that stray and may yet couple."""

    def factors(self, wavenumbers: Floats) -> NDArray[np.complex64]:
        """[owner, wavenumber]: Fabry and Perot's sum over the round trips in each thin leg."""
        phase = np.multiply.outer(self.delay_mm, wavenumbers).astype(np.float32)
        strength, loop = (
            self.strength.astype(np.float32)[:, None],
            np.empty(phase.shape, np.complex64),
        )
        loop.real, loop.imag = 1 - strength * np.cos(phase), strength * np.sin(phase)
        return np.reciprocal(np.multiply.reduceat(loop, self.first))


def find_echoes(
    rays: Rays, asked: Ints, n: Floats, alpha_per_cm: Floats, k: float, waist_mm: float
) -> Echoes:
    """Each leg is taken as a plate, whose echo couples less as it is shifted or tilted."""
    place = np.full(len(rays), -1)
    place[asked] = np.arange(len(asked))
    owner, leg_mm = np.repeat(place, rays.hit_count), rays.hits["leg_mm"]
    legs = np.flatnonzero((owner >= 0) & (leg_mm > 0) & (k * leg_mm < 0.75 * LONGEST_ECHO_PHASE))
    near, far, leg_mm = rays.hits.take(legs), rays.hits.take(legs + 1), leg_mm[legs]
    back = np.conj(far["point_mm"] - near["point_mm"]) / leg_mm
    cosines = (near["normal"] * back).real * (far["normal"] * back).real
    index = n[near["label"]]
    delay_mm, wedge = 2 * index * leg_mm * cosines, (far["normal"] * np.conj(near["normal"])).imag
    stray = 2 * leg_mm**2 * (1 - cosines) / waist_mm**2 + (k * waist_mm * index * wedge) ** 2 / 2
    absorbed = alpha_per_cm[near["label"]] * leg_mm / MM_PER_CM
    fading = np.clip(3 * (1 - k * delay_mm / LONGEST_ECHO_PHASE), 0, 1)
    whole = -near["reflection"] * far["reflection"] * np.exp(-absorbed) * fading
    strength = whole * np.exp(-stray)
    unsure = np.bincount(owner[legs], np.abs(whole - strength), len(asked)).astype(float)
    heard = np.abs(strength) > FAINTEST
    owners, first = np.unique(owner[legs][heard], return_index=True)
    return Echoes(owners, first, strength[heard], delay_mm[heard], unsure)
