"""The beat signal of an FMCW receiver, as its converter delivers it."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...recon._common import Floats
from .._faults import FaultKind
from ..physics import band_interpolator
from ..rig import Rig

_FULL_SCALE = 32768
_EMPTY_BEAM_COUNTS = 0.4 * _FULL_SCALE
_MIXER_OFFSET_COUNTS = 0.01 * _FULL_SCALE
_NOISE_POOL_SAMPLES = 2**20
_SAMPLES_PER_BATCH = 2**17


class BeatSynthesizer:
    """The beat is linear in S21, so a whole acquisition is one matrix product."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        noise_counts = _EMPTY_BEAM_COUNTS * 10 ** (rig.settings.front_end.noise_db / 20)
        # Drawing fresh noise would cost more than all the rest; each sweep cuts its own from here.
        self._noise = noise_counts * rig.random.standard_normal(_NOISE_POOL_SAMPLES, np.float32)
        self._chirp = lru_cache(maxsize=2)(self._prepare_chirp)

    def rising_sweeps(
        self,
        times_s: Floats,
        band_ghz: tuple[float, float],
        points: int,
        disturbance: FaultKind | None,
    ) -> NDArray[np.int16]:
        """One sweep for each instant: [sweep, point]."""
        basis, background = self._chirp(band_ghz, points)
        noise = sliding_window_view(self._noise, points)
        samples = np.empty((times_s.size, points), np.int16)
        sweeps_per_batch = _SAMPLES_PER_BATCH // points
        for first in range(0, times_s.size, sweeps_per_batch):
            batch = slice(first, first + sweeps_per_batch)
            s21 = self._rig.transmission(times_s[batch], disturbance)
            beat = s21.astype(np.complex64).view(np.float32) @ basis
            beat += background
            beat += noise[self._rig.random.integers(len(noise), size=len(beat))]
            samples[batch] = np.rint(beat, out=beat).clip(-_FULL_SCALE, _FULL_SCALE - 1, out=beat)
        return samples

    def _prepare_chirp(
        self, band_ghz: tuple[float, float], points: int
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The beat of each real and imaginary part of S21, and that of the blocked beam."""
        rig, (start_ghz, stop_ghz) = self._rig, band_ghz
        ramp = np.linspace(0, 1, points)
        bow = 0.8 * np.sin(np.pi * ramp) + 0.3 * np.sin(2 * np.pi * ramp)
        true_ramp = ramp + rig.settings.front_end.nonlinearity * bow
        frequency_ghz = start_ghz + (stop_ghz - start_ghz) * true_ramp

        weights = band_interpolator(rig.sample.frequency_ghz, frequency_ghz)
        tones = _EMPTY_BEAM_COUNTS * weights.T * rig.response(frequency_ghz)
        basis = np.stack([tones.real, -tones.imag], axis=1).reshape(-1, points)
        background = _EMPTY_BEAM_COUNTS * rig.leakage(frequency_ghz).real + _MIXER_OFFSET_COUNTS
        return basis.astype(np.float32), background.astype(np.float32)
