"""The gate against echoes: samples are fitted with arrivals from inside the gate alone.

Windowing, transforming, cutting and transforming back does the same, but spoils the band's ends
and needs evenly spaced frequencies.
"""

import numpy as np
from numpy.typing import NDArray

from ..core import Floats, Samples
from ._readings import LIGHT_SPEED_MM_GHZ

Complexes = NDArray[np.complex128]

_ARRIVALS_PER_RANGE_BIN = 1.5
_RIDGE = 1e-4


def arrivals(frequency_ghz: Floats, d_mm: Floats) -> Complexes:
    """S21 [frequency, arrival] of a unit arrival at each path difference."""
    s21: Complexes = np.exp(-2j * np.pi / LIGHT_SPEED_MM_GHZ * np.outer(frequency_ghz, d_mm))
    return s21


class Gate:
    """Models the samples as `carrier` x S21(f), or as the real part of that."""

    def __init__(
        self, frequency_ghz: Floats, carrier: Samples, gate_mm: tuple[float, float], *, real: bool
    ) -> None:
        range_bin_mm = LIGHT_SPEED_MM_GHZ / np.ptp(frequency_ghz)
        count = int(np.ceil((gate_mm[1] - gate_mm[0]) / range_bin_mm * _ARRIVALS_PER_RANGE_BIN))
        self._d_mm = np.linspace(*gate_mm, count + 1)
        columns = carrier[:, None] * arrivals(frequency_ghz, self._d_mm)
        if real:
            real_part, imaginary_part = np.split(
                _ridge_inverse(np.hstack([columns.real, -columns.imag])), 2
            )
            self._amplitudes = real_part + 1j * imaginary_part
        else:
            self._amplitudes = _ridge_inverse(columns)

    def spectrum_map(self, frequency_ghz: Floats) -> Complexes:
        """The matrix [sample, frequency] that takes samples to their gated spectrum."""
        matrix: Complexes = (arrivals(frequency_ghz, self._d_mm) @ self._amplitudes).T
        return matrix


def _ridge_inverse(design: Samples) -> Samples:
    normal = design.conj().T @ design
    ridge = _RIDGE * normal.diagonal().real.mean()
    return np.linalg.solve(normal + ridge * np.eye(len(normal)), design.conj().T)
