"""Echoes within thin walls and gaps, which arrive too soon to be told from the direct signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._common import MM_PER_CM, Complexes, Floats, Ints
from ._trace import Rays

LONGEST_ECHO_PHASE = 45.0
"""In radians at the band's middle. A later echo moves neither d nor the band's mean power."""
FAINTEST = 1e-3
WINDOW_PADDING = 1.06
"""The window of a sweep reaches one step past either end. This is for about 30 frequencies."""
ROUGH = 0.1
"""What an echo does to d depends on the sweep's own frequencies, so it is known only roughly."""


@dataclass(frozen=True, eq=False)
class Echoes:
    owners: Ints
    """The rays that have any, as indices into those asked for."""
    first: Ints
    """Each owner's first echo."""
    legs: Ints
    """Each echo's leg, as the hit that begins it."""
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
        loop.real, loop.imag = 1 - strength * np.cos(phase), -strength * np.sin(phase)
        return np.reciprocal(np.multiply.reduceat(loop, self.first))

    def path_per_delay(self, wavenumbers: Floats, probed: list[int]) -> Complexes:
        """[echo, probed frequency]: the change of its ray's path that stands for a longer delay.

        It is smooth over the band, but has the same mean, and the same slope of phase as d reads.
        """
        k, count = wavenumbers, len(wavenumbers)
        loop = self.strength[:, None] * np.exp(1j * np.multiply.outer(self.delay_mm, k))
        change, arm = 1j * k * loop / (1 - loop), hann_window(count) * (k - k.mean())
        slope = change.imag @ (arm / (arm @ k))
        smooth = change.mean(1, keepdims=True) + 1j * np.outer(slope, k[probed] - k.mean())
        return np.asarray(smooth / (1j * k[probed]))


def hann_window(count: int) -> Floats:
    """d is read under it, as it is from measured sweeps. Its sum is 1."""
    window = np.cos(np.pi * ((np.arange(count) + 0.5) / count - 0.5) / WINDOW_PADDING) ** 2
    return np.asarray(window / window.sum())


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
    unsure = np.bincount(
        owner[legs], np.abs(whole - strength) + ROUGH * np.abs(strength), len(asked)
    ).astype(float)
    heard = np.abs(strength) > FAINTEST
    owners, first = np.unique(owner[legs][heard], return_index=True)
    return Echoes(owners, first, legs[heard], strength[heard], delay_mm[heard], unsure)
