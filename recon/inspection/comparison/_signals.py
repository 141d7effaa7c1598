"""What a void and a gap do to tau and d, for a beam of sensitivity 1.

By the forward scattering theorem, a scatterer on the axis of the beam leaves S21 = 1 - c <S>, where
<S> is its scattering amplitude, averaged over the turns between a wave of the transmitter's beam
and one of the receiver's. With the wavenumber k in the plastic, c is 4 / (k^2 waist waist_z) for a
sphere, and 2 / (k waist sqrt(pi / 2)) for a channel. So a void of 2 mm takes about 4 % of a round
beam's field, where a channel of that width takes five times as much.

In a part that refracts, what is scattered meets the beams in any phase. So its imaginary part
changes tau too, and its real part by less than it would in air.
"""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats, wavenumber_per_mm
from ...forward.helmholtz import rod_coefficients, sphere_amplitudes
from ...measurement import DELAY, Beam
from .._limits import GAP_LENGTH_MM
from ._sinogram import FIELD

DIAMETERS_MM = np.geomspace(0.2, 9, 18)
WIDTHS_MM = np.geomspace(0.002, 2, 31)
BAND_SHARES = np.array([0.2, 0.5, 0.8])
TURNS = 4
"""Nodes of the average over the turn."""
REAL_SHARE, IMAGINARY_SHARE = 0.7, 0.31
"""Of c <S>, that the filter finds in the field: medians over planted voids and gaps."""
ROUND_SHARE = 0.8
"""Of that, under a beam that also spreads along the axis, which the filter's rays do not."""
REFRACTING_N = 1.4
"""From this n on, the imaginary part counts in full."""


@dataclass(frozen=True, eq=False)
class Signals:
    """[size, channel]: by how much d and the field change, for each of `sizes_mm`."""

    sizes_mm: Floats
    change: Floats

    def smallest_mm(self, needed: Floats) -> Floats:
        """From which size on all reach what is `needed` [place, channel] in some channel."""
        surely = np.minimum.accumulate(self.change[::-1])[::-1]
        return np.minimum(*(self._size_mm(surely[:, c], needed[:, c]) for c in (DELAY, FIELD)))

    def like_mm(self, change: float, channel: int) -> float:
        """The least size that changes a reading by so much; inf if none does."""
        rising = np.maximum.accumulate(self.change[:, channel])
        return float(self._size_mm(rising, np.array(change)))

    def at(self, size_mm: float) -> Floats:
        logs = np.log(self.change.T + 1e-12)
        return np.exp([np.interp(np.log(size_mm), np.log(self.sizes_mm), each) for each in logs])

    def _size_mm(self, rising: Floats, change: Floats) -> Floats:
        logs = np.log(change + 1e-12), np.log(rising + 1e-12), np.log(self.sizes_mm)
        return np.asarray(np.exp(np.interp(*logs, right=np.inf)))


def void_signals(beam: Beam, n: float, spread_mm: float) -> Signals:
    """Spheres in the slice's plane; under a sheet of a beam, channels."""
    change = np.empty((len(DIAMETERS_MM), 2))
    if beam.is_thin:
        share = DIAMETERS_MM / (np.sqrt(np.pi) * spread_mm)
        change[:, DELAY] = (n - 1) * np.pi / 4 * DIAMETERS_MM * share
        change[:, FIELD] = ((n - 1) / (n + 1)) ** 2 * share.clip(max=1)
        return Signals(DIAMETERS_MM, change)
    air = wavenumber_per_mm(1.0) * (beam.band_ghz[0] + BAND_SHARES * np.ptp(beam.band_ghz))
    taken = np.array([_taken(beam, n, k * n) for k in air])
    s21, change[:, FIELD] = 1 - taken, _in_field(taken, beam, n).mean(0)
    change[:, DELAY] = np.abs(np.angle(s21[-1] / s21[0])) / max(np.ptp(air), 1e-9)
    return Signals(DIAMETERS_MM, change)


def gap_signals(beam: Beam, n: float, spread_mm: float) -> Signals:
    """Of GAP_LENGTH_MM, and long along the axis. The delay is the same from every direction."""
    # Thin rays are not spread by a beam, only by the filter.
    width_mm = np.sqrt((1 if beam.is_thin else 2) * np.pi) * spread_mm
    share = GAP_LENGTH_MM / width_mm / np.sqrt(1 + GAP_LENGTH_MM**2 / (24 * spread_mm**2))
    path_mm = (n**2 - 1) / (2 * n) * WIDTHS_MM
    change = np.empty((len(WIDTHS_MM), 2))
    change[:, DELAY] = path_mm * share
    phase = wavenumber_per_mm(beam.center_ghz) * path_mm
    taken = np.asarray(1 - 1 / (1 + 1j * phase), complex)
    change[:, FIELD] = min(share, 1) * (
        taken.real / 2 if beam.is_thin else _in_field(taken, beam, n)
    )
    return Signals(WIDTHS_MM, change)


def _in_field(taken: Complexes, beam: Beam, n: float) -> Floats:
    mixing = min((n - 1) / (REFRACTING_N - 1), 1)
    seen = np.hypot(REAL_SHARE * taken.real, IMAGINARY_SHARE * mixing * taken.imag)
    return seen * (1 if beam.is_sheet else ROUND_SHARE)


def _taken(beam: Beam, n: float, k: float) -> Complexes:
    """c <S> for each of DIAMETERS_MM."""
    sizes = k * DIAMETERS_MM / 2
    if beam.is_sheet:
        order = np.arange(int(sizes.max()) + 6)
        weights = np.exp(-2 * (order / (k * beam.waist_mm)) ** 2) * np.where(order, 2, 1)
        series = [rod_coefficients(size, 1 / n, order, parallel=False) for size in sizes]
        return np.asarray(-2 * (series @ weights) / (k * beam.waist_mm * np.sqrt(np.pi / 2)))
    nodes, weights = np.polynomial.laguerre.laggauss(TURNS)
    area = k**2 * beam.waist_mm * beam.waist_z_mm
    cosine = np.cos(np.sqrt(8 * nodes / area))
    amplitudes = [np.mean(sphere_amplitudes(size, 1 / n, cosine), 0) for size in sizes]
    return np.asarray(4 / area * (amplitudes @ weights))
