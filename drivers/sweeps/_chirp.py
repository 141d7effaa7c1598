"""The true course of an FMCW sweep, read from the phase of the empty beam's beat signal."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ..core import Floats, Samples

_PHASE_DEGREE = 14
_REFINEMENTS = 5


@dataclass(frozen=True, eq=False)
class Chirp:
    phase: Floats
    """Of the strongest arrival at each sample. It falls with time for real samples."""

    @property
    def cycles(self) -> float:
        return float(abs(self.phase[-1] - self.phase[0]) / (2 * np.pi))

    @property
    def band_share(self) -> Floats:
        """How far through the band each sample lies, 0 to 1: the phase is 2 pi f(t) L / c."""
        share: Floats = (self.phase - self.phase[0]) / (self.phase[-1] - self.phase[0])
        return share


def find_chirp(beat: Samples) -> Chirp:
    """A smooth phase that follows the strongest arrival, but not the ripple of its echoes."""
    window = np.hanning(beat.size + 2)[1:-1].astype(np.float64)
    cycles = np.fft.fftfreq(beat.size, 1 / beat.size)
    spectrum = np.fft.fft((beat - np.average(beat, weights=window)) * window)
    if np.isrealobj(beat):
        spectrum[cycles >= 0] = 0
    strongest = cycles[np.argmax(np.abs(spectrum))]
    analytic = np.fft.ifft(spectrum * (np.abs(cycles - strongest) <= abs(strongest) / 2))
    degree = int(np.clip(abs(strongest) / 3, 1, _PHASE_DEGREE))
    basis = legvander(np.linspace(-1, 1, beat.size), degree).astype(np.float64)
    phase = _smooth(np.unwrap(np.angle(analytic)), basis[:, :6], window)
    for _ in range(_REFINEMENTS):
        envelope = _envelope(beat, phase, basis)
        phase += _smooth(np.unwrap(np.angle(envelope)), basis, np.ones(beat.size))
    return Chirp(phase)


def _smooth(values: Floats, basis: Floats, weight: Floats) -> Floats:
    fitted: Floats = basis @ np.linalg.lstsq(basis * weight[:, None], values * weight)[0]
    return fitted


def _envelope(beat: Samples, phase: Floats, basis: Floats) -> Samples:
    """Fitted, since a Hilbert transform is wrong at the ends, and the ends fix the band."""
    columns = basis * np.exp(1j * phase)[:, None]
    # A taper keeps echoes out of the fit.
    weight = np.sin(np.linspace(0, np.pi, beat.size + 2)[1:-1]) ** 0.5
    if np.isrealobj(beat):
        design = np.hstack([columns.real, -columns.imag, basis[:, :1]])
        parts = np.linalg.lstsq(design * weight[:, None], beat * weight)[0]
        real, imaginary = np.split(parts[:-1], 2)
        coefficients = real + 1j * imaginary
    else:
        coefficients = np.linalg.lstsq(columns * weight[:, None], beat * weight)[0]
    envelope: Samples = basis @ coefficients
    return envelope
