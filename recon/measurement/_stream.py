"""Readings that arrive one projection at a time."""

import numpy as np

from .._common import Floats
from ..geometry import pitch_of
from ._drift import AirLevels, air_levels, estimate_noise
from ._line_integrals import LineIntegrals, line_integrals, without_dropouts
from ._robust import spread_sample
from ._scan import Scan

RECENT = 32
"""Noise and drift are judged from this many of the latest projections."""


class LineIntegralStream:
    def __init__(
        self, offset_mm: Floats, n_angles: int, eps_miss: float | None, remove_drift: bool
    ) -> None:
        self.count = 0
        self.noise = np.zeros(2)
        self._ascending = np.argsort(offset_mm, kind="stable")
        self.pitch_mm, self._eps_miss, self._remove_drift = (
            pitch_of(offset_mm),
            eps_miss,
            remove_drift,
        )
        shape = n_angles, len(offset_mm)
        self._angle_deg, self._missed = np.zeros(shape), np.zeros(shape, bool)
        self._values, self._air = np.zeros((*shape, 2)), np.zeros((n_angles, 3, 2))
        self._offsets_mm, self._air_count = np.tile(offset_mm, (n_angles, 1)), 0.0

    def add(self, projection: Scan) -> None:
        """A scan of one angle, at this stream's offsets."""
        if self.count == len(self._values):
            self._grow()
        row, recent = self.count, self._air[max(self.count + 1 - RECENT, 0) : self.count + 1]
        values, missed = line_integrals(projection, self._eps_miss)
        values = values[:, self._ascending]
        self._air[row, 0] = estimate_noise(values)
        self.noise = np.median(recent[:, 0], 0)
        values = without_dropouts(values, self.noise)
        if self._remove_drift:
            own = air_levels(values, self.noise, self.pitch_mm)
            self._air[row, 1:] = own.level[0], own.count[0]
            values -= AirLevels(recent[:, 1], recent[:, 2]).drift(self.noise)[-1]
            self._air_count += own.count.max()
        self._values[row, self._ascending], self._missed[row] = values[0], missed[0]
        self._angle_deg[row], self.count = projection.angle_deg[0], row + 1

    @property
    def angle_deg(self) -> Floats:
        return self._angle_deg[: self.count, 0]

    def move_offsets(self, offset_mm: Floats) -> None:
        """Once the rotation axis has been found."""
        self._offsets_mm[:] = offset_mm

    def readings(self, first: int = 0, last: int | None = None) -> LineIntegrals:
        """Of these projections, without copying them."""
        some = slice(first, self.count if last is None else last)
        return LineIntegrals(
            self._angle_deg[some].ravel(),
            self._offsets_mm[some].ravel(),
            self._values[some].reshape(-1, 2),
            self._missed[some].ravel(),
            self.noise,
            self.pitch_mm,
            self._air_count,
        )

    def sample(self, projections: int, rays: int) -> LineIntegrals:
        """Spread over the scan so far. Beams of one angle are cheaper to predict than of many."""
        offsets = self._values.shape[1]
        chosen = spread_sample(self.count, projections)[:, None] * offsets + np.arange(offsets)
        return self.readings().take(chosen.ravel()[spread_sample(chosen.size, rays)])

    def _grow(self) -> None:
        for name in ("_angle_deg", "_missed", "_values", "_air", "_offsets_mm"):
            setattr(self, name, np.concatenate([getattr(self, name)] * 2))
