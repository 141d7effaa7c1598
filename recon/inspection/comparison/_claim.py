"""What a comparison of tau and d rules out."""

from functools import cached_property

import numpy as np

from ..._common import Floats
from ...measurement import DELAY, Beam
from .._limits import covered_height_mm
from ._signals import Signals, gap_signals, void_signals
from ._spots import Spot

CLAIMED_SHARE = 0.99
"""Of the solid, in which the claimed sizes would have been found."""
SURE_FACTOR = (2.0, 1.5)
"""For d and the field: a signal this far above the threshold is found despite noise, and despite
what rays get wrong of a beam. Set by planting defects in the benchmark's parts."""
LEAST_VOID_MM = 0.6
"""However clean the scans. A smaller void hardly changes tau, which the signals overstate."""
CLIPPED_VOID_MM = 2.5
"""A wider one delays thin rays by more than a difference may be."""
NOTHING_MM = 99.0
"""Stands for a size where none would be found."""


class Claim:
    """Arrays are by the places that were searched."""

    def __init__(self, threshold: Floats, n: Floats, beam: Beam, spread_mm: float) -> None:
        """`threshold` is [place, channel], and `n` is 1 where there is no plastic."""
        self._needed, self._n, self._beam = threshold * SURE_FACTOR, n, beam
        indices = np.unique(n[n > 1])
        self._voids = {each: void_signals(beam, each, spread_mm) for each in indices}
        self._gaps = {each: gap_signals(beam, each, spread_mm) for each in indices}

    @cached_property
    def sphere_map_mm(self) -> Floats:
        return self._map_mm(self._voids).clip(LEAST_VOID_MM * (self._n > 1))

    @cached_property
    def gap_map_mm(self) -> Floats:
        return self._map_mm(self._gaps)

    @property
    def sphere_mm(self) -> float:
        return self._worst(self.sphere_map_mm)

    @property
    def gap_mm(self) -> float:
        return self._worst(self.gap_map_mm)

    def covered_height_mm(self, size_mm: float) -> float | None:
        """Of the layer about the slice in which a void of this size would have been found."""
        if self._beam.is_sheet or not self._voids:
            return None
        if self._beam.is_thin:
            return float(np.sqrt(max(size_mm**2 - self.sphere_mm**2, 0)))
        shortfall = np.zeros(len(self._n))
        for n, signals in self._voids.items():
            here = self._n == n
            shortfall[here] = (self._needed[here] / signals.at(size_mm)).min(1)
        spare = 1 / self._worst(shortfall) if size_mm >= self.sphere_mm else 1
        return covered_height_mm(spare, self._beam.waist_z_mm)

    def size_mm(self, spot: Spot) -> float:
        """Of the void in the slice's plane that would change the readings as much."""
        if not self._voids:
            return spot.width_mm / 2
        signals = self._voids.get(self._n[spot.index]) or self._voids[self._n.max()]
        if self._beam.is_thin:
            size_mm = signals.like_mm(spot.strength[DELAY], DELAY)
            is_known = spot.strength[DELAY] > 0 and size_mm < CLIPPED_VOID_MM
            return size_mm if is_known else spot.width_mm / 2
        size_mm = signals.like_mm(spot.strength[spot.channel], spot.channel)
        return size_mm if np.isfinite(size_mm) else spot.width_mm

    def _map_mm(self, by_index: dict[float, Signals]) -> Floats:
        sizes_mm = np.zeros(len(self._n))
        for n, signals in by_index.items():
            sizes_mm[self._n == n] = signals.smallest_mm(self._needed[self._n == n])
        return sizes_mm.clip(max=NOTHING_MM)

    def _worst(self, values: Floats) -> float:
        solid = values[self._n > 1]
        return (
            float(np.quantile(solid, CLAIMED_SHARE, method="higher")) if solid.size else NOTHING_MM
        )
