"""Gaussian beams as sums of plane waves, each with a receiver that is matched to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, Ints
from ._arrays import Waves, phasors
from ._solver import reversed_waves

REACH_WAISTS = 2.3
"""A beam that passes the part by this many waists is changed by less than 1e-4."""
SPECTRUM_WIDTHS = 2.9
"""Plane waves are kept down to exp(-this^2) of the strongest."""


def reach_mm(radius_mm: float, waist_mm: float, k: float) -> float:
    """The offset beyond which a beam misses a part of this radius."""
    return radius_mm + REACH_WAISTS * waist_mm + 3 / k


def direction_count(radius_mm: float, waist_mm: float, k: float) -> int:
    """Enough plane waves for the copies of a beam, count / k to its sides, to miss the part."""
    return 2 * ceil(k * reach_mm(radius_mm, waist_mm, k))


@dataclass(frozen=True, eq=False)
class Beams:
    """Beams [angle, offset] of unit power, focused level with the axis.

    Each angle uses only the window of directions that lie near its own.
    """

    window: Ints
    """[angle, wave]: the index of each direction."""
    weights: Waves
    """[angle, offset, wave]"""
    per_waist: Floats
    """[angle, wave]: the logarithmic derivative of the weights by the waist."""
    sideways: Floats
    """[angle, wave]: the wavenumber across the beam."""

    @classmethod
    def aimed(
        cls, angle_deg: Floats, offset_mm: Floats, k: float, waist_mm: float, count: int
    ) -> "Beams":
        """`offset_mm` is [offset] or [angle, offset]; `count` is the number of directions."""
        step = 2 * np.pi / count
        half = ceil(np.arcsin(min(1, 2 * SPECTRUM_WIDTHS / (k * waist_mm))) / step)
        heading = np.radians(angle_deg + 90)[:, None]
        window = np.rint(heading / step).astype(np.int64) + np.arange(-half, half + 1)
        tilt = window * step - heading
        sideways = k * np.sin(tilt)
        amplitude = np.cos(tilt).clip(0) * np.exp(-((sideways * waist_mm / 2) ** 2))
        amplitude *= np.sqrt(step / (amplitude**2).sum(1, keepdims=True))
        per_waist = -(sideways**2) * waist_mm / 2
        per_waist -= (per_waist * amplitude**2).sum(1, keepdims=True) / step
        weights = phasors(offset_mm[..., None] * sideways[:, None])
        weights *= amplitude[:, None].astype(np.float32)
        return cls(window % count, weights, per_waist, sideways)

    def received(self, scattering: Waves) -> Waves:
        """What a scattering matrix adds to each beam's signal."""
        return self._between(self._windows(scattering))

    def derivatives(self, scattering: Waves) -> tuple[Waves, Waves]:
        """Of `received`, by the waist and by the offset."""
        windows = self._windows(scattering)
        by_waist = windows * (self.per_waist[:, :, None] + self.per_waist[:, None])
        by_offset = windows * 1j * (self.sideways[:, None] - self.sideways[:, :, None])
        return self._between(by_waist), self._between(by_offset)

    def _between(self, windows: NDArray[np.complexfloating]) -> Waves:
        scattered = self.weights @ windows.astype(np.complex64, copy=False).mT
        return np.asarray(np.vecdot(self.weights, scattered))

    def _windows(self, scattering: Waves) -> Waves:
        return scattering[self.window[:, :, None], self.window[:, None]]

    def products(self, fields: Waves, every: int = 1) -> Iterator[Waves]:
        """Angle by angle, the transmitter's field times the receiver's, as [offset, point]."""
        backwards = reversed_waves(fields)
        for window, weights in zip(self.window[::every], self.weights[::every], strict=True):
            yield (weights @ fields[window]) * (np.conj(weights) @ backwards[window])

    def gathered(self, values: Waves, count: int) -> Waves:
        """The matrix M for which sum(M * scattering) is sum(values * received(scattering))."""
        blocks = (np.conj(self.weights) * values[..., None]).mT @ self.weights
        matrix = np.zeros((count, count), np.complex64)
        for window, block in zip(self.window, blocks, strict=True):
            matrix[np.ix_(window, window)] += block
        return matrix
