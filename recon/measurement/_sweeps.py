"""tau and d from calibrated sweeps."""

import numpy as np
from numpy.typing import NDArray

from .._common import LIGHT_SPEED_MM_GHZ, Floats, InputError

MAX_FREQUENCIES = 4096
_SEARCH_STEPS_PER_BIN = 3
_VALUES_PER_BLOCK = 2**18


def delay_window_mm(frequency_ghz: Floats) -> tuple[float, float]:
    """The path differences that a sweep tells apart; others fold back into this window.

    Plastic only lengthens a path, so the window starts just one range bin below zero.
    """
    distinct = np.unique(frequency_ghz)
    range_mm = LIGHT_SPEED_MM_GHZ / max(
        float(np.median(np.diff(distinct))), np.ptp(distinct) / MAX_FREQUENCIES
    )
    early_mm = min(LIGHT_SPEED_MM_GHZ / float(np.ptp(distinct)), range_mm / 8)
    return -early_mm, range_mm - early_mm


def readings_from_sweeps(
    s21: NDArray[np.complex64], frequency_ghz: Floats
) -> tuple[Floats, Floats | None]:
    """tau, the band mean of |S21|^2, and d, the delay of the strongest arrival.

    A single frequency has no d. A sweep with a gap or without any signal gives NaN.
    """
    if not 1 <= frequency_ghz.size <= MAX_FREQUENCIES:
        raise InputError(f"frequency_ghz: expected 1 to {MAX_FREQUENCIES} frequencies")
    sweeps = s21.reshape(-1, frequency_ghz.size)
    with np.errstate(over="ignore", invalid="ignore"):
        power = sum(np.einsum("ij,ij->i", part, part) for part in (sweeps.real, sweeps.imag))
    tau = np.where(np.isfinite(power), power, np.nan).astype(float) / frequency_ghz.size
    if np.ptp(frequency_ghz) == 0:
        return tau.reshape(s21.shape[:-1]), None
    d_mm = np.full(tau.shape, np.nan)
    search = _ArrivalSearch(frequency_ghz)
    usable = np.flatnonzero(tau > 0)
    for block in np.array_split(usable, 1 + usable.size * frequency_ghz.size // _VALUES_PER_BLOCK):
        d_mm[block] = search.strongest_mm(sweeps[block] / np.sqrt(tau[block, None], dtype="f4"))
    return tau.reshape(s21.shape[:-1]), d_mm.reshape(s21.shape[:-1])


class _ArrivalSearch:
    """Finds the peak of |sum over f of window(f) S21(f) exp(2 pi i f d / c)|."""

    def __init__(self, frequency_ghz: Floats) -> None:
        band_ghz = np.ptp(frequency_ghz)
        from_center_ghz = frequency_ghz - frequency_ghz.min() - band_ghz / 2
        self._wavenumber = (2 * np.pi * from_center_ghz / LIGHT_SPEED_MM_GHZ).astype(np.float32)
        # A Hann window keeps the side lobes of echoes from pulling the peak.
        padded_band_ghz = band_ghz * (1 + 2 / (frequency_ghz.size - 1))
        window = np.cos(np.pi * from_center_ghz / padded_band_ghz) ** 2
        first_mm, last_mm = delay_window_mm(frequency_ghz)
        self._step_mm = LIGHT_SPEED_MM_GHZ / band_ghz / _SEARCH_STEPS_PER_BIN
        self._trials_mm = np.arange(first_mm, last_mm, self._step_mm, dtype=np.float32)
        self._steering = window[:, None].astype(np.float32) * self._phasors(self._trials_mm).T
        slopes = [window * (1j * self._wavenumber) ** order for order in range(3)]
        self._derivatives = np.array(slopes, np.complex64).T

    def strongest_mm(self, sweeps: NDArray[np.complex64]) -> NDArray[np.float32]:
        """The best of a grid of trials, then Newton's steps on the logarithm of the power."""
        d_mm: NDArray[np.float32] = self._trials_mm[np.abs(sweeps @ self._steering).argmax(1)]
        for _ in range(2):
            value, slope, bend = ((sweeps * self._phasors(d_mm)) @ self._derivatives).T
            with np.errstate(divide="ignore", invalid="ignore"):
                step_mm = -(slope / value).real / (bend / value - (slope / value) ** 2).real
            d_mm = d_mm + np.nan_to_num(step_mm).clip(-self._step_mm, self._step_mm)
        return d_mm

    def _phasors(self, d_mm: NDArray[np.float32]) -> NDArray[np.complex64]:
        phase = np.outer(d_mm, self._wavenumber).astype(np.float32)
        phasors = np.empty(phase.shape, np.complex64)
        phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
        return phasors
