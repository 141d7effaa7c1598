"""Beams as sums of plane waves.

With the transmitter's spectrum T, the receiver's R, and the part's scattering matrix M at each
axial wavenumber b, a beam at the offset s reads

    S21 = 1 + sum over b, a', a of  conj(R(a', b)) exp(i (a' - a) s) M_b(a', a) T(a, b) / N,

where N is what the empty beam gives. Each wave is weighted by the cosine of its tilt.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from ..._common import Complexes, Floats, Ints, wavenumber_per_mm
from ...measurement import LINEAR, SQUARE, Beam
from ._arrays import Waves, phasors
from ._solver import reversed_waves

REACH_WAISTS = 2.3
"""A beam that passes the part by this many waists is changed by less than 1e-4."""
SPECTRUM_WIDTHS = 2.9
"""Plane waves are kept down to exp(-this^2) of the strongest."""


def width_mm(beam: Beam, frequency_ghz: float) -> float:
    """The waist of a centred beam that would reach as far to the side as either antenna's does."""
    terms = beam.departure @ beam.powers(frequency_ghz)
    curvature = 1 - terms[:, SQUARE]
    widths = np.abs(curvature) / np.sqrt(np.maximum(curvature.real, 0.4))
    return beam.waist_mm * float((widths + np.abs(terms[:, LINEAR]) / 2 / REACH_WAISTS).max())


def reach_mm(radius_mm: float, beam: Beam, frequency_ghz: float) -> float:
    """The offset beyond which a beam misses a part of this radius."""
    tail_mm = 3 / wavenumber_per_mm(frequency_ghz)
    return radius_mm + REACH_WAISTS * width_mm(beam, frequency_ghz) + tail_mm


def direction_count(radius_mm: float, beam: Beam, frequency_ghz: float) -> int:
    """Enough plane waves for the copies of a beam, count / k to its sides, to miss the part."""
    return 2 * ceil(wavenumber_per_mm(frequency_ghz) * reach_mm(radius_mm, beam, frequency_ghz))


@dataclass(frozen=True, eq=False)
class Illumination:
    """The share of one axial wavenumber in beams [angle, offset].

    Each angle uses only the window of directions that lie near its own.
    """

    window: Ints
    """[angle, wave]: the index of each direction."""
    across: Floats
    """[angle, wave]: the wavenumber towards larger offsets."""
    offset_mm: Floats
    """[offset] or [angle, offset]"""
    sent: Complexes
    """[angle, wave]: the transmitter's spectrum, times the weight of this axial wavenumber."""
    heard: Complexes
    """[angle, wave]: the conjugate of the receiver's spectrum, over N."""
    empty: Complexes
    """[angle, wave]: each wave's share in the empty beam's signal."""
    axial_per_mm: float
    axial_weight: float

    @cached_property
    def _shifts(self) -> Waves:
        """[angle, offset, wave]"""
        return phasors(-self.offset_mm[..., None] * self.across[:, None])

    @cached_property
    def _sending(self) -> Waves:
        return self._shifts * self.sent[:, None].astype(np.complex64)

    @cached_property
    def _hearing(self) -> Waves:
        return np.conj(self._shifts) * self.heard[:, None].astype(np.complex64)

    def received(self, scattering: Waves) -> Waves:
        """What a scattering matrix adds to each beam's signal."""
        arriving = self._sending @ self._windows(scattering).mT
        return np.asarray(np.einsum("aow,aow->ao", arriving, self._hearing))

    def by_wave(self, scattering: Waves) -> tuple[Waves, Waves]:
        """`received`, split up by the wave that was sent, and by the wave that was heard."""
        windows = self._windows(scattering)
        return (
            (self._hearing @ windows) * self._sending,
            (self._sending @ windows.mT) * self._hearing,
        )

    def _windows(self, scattering: Waves) -> Waves:
        return scattering[self.window[:, :, None], self.window[:, None]]

    def gathered(self, values: Waves, count: int) -> Waves:
        """The matrix M for which sum(M * scattering) is sum(values * received(scattering))."""
        blocks = (self._hearing * values[..., None]).mT @ self._sending
        matrix = np.zeros((count, count), np.complex64)
        for window, block in zip(self.window, blocks, strict=True):
            matrix[np.ix_(window, window)] += block
        return matrix

    def at_angles(self, rows: Ints) -> "Illumination":
        """For beams whose offsets are the same at every angle."""
        by_angle = ("window", "across", "sent", "heard", "empty")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_angle})

    def fields(self, waves: Waves) -> tuple[Waves, Waves]:
        """Both antennas', as [angle, offset, point], from those of the plane waves."""
        return (
            self._sending @ waves[self.window],
            self._hearing @ reversed_waves(waves)[self.window],
        )

    def products(self, waves: Waves, strength: Waves | None = None) -> Iterator[Waves]:
        """Angle by angle, the product of both `fields` and a strength, as [offset, point]."""
        length = self.window.shape[1]
        forwards, backwards = (
            np.concatenate([each, each[:length]]) for each in (waves, reversed_waves(waves))
        )
        if strength is not None:
            forwards *= strength
        for first, sending, hearing in zip(
            self.window[:, 0], self._sending, self._hearing, strict=True
        ):
            product = sending @ forwards[first : first + length]
            product *= hearing @ backwards[first : first + length]
            yield product


def illuminations(
    beam: Beam,
    frequency_ghz: float,
    angle_deg: Floats,
    offset_mm: Floats,
    rule: tuple[Floats, Floats],
    count: int,
) -> list[Illumination]:
    """One for each axial wavenumber of the `rule`; `count` is the number of directions."""
    k, step = wavenumber_per_mm(frequency_ghz), 2 * np.pi / count
    widest = 2 * SPECTRUM_WIDTHS / (k * beam.narrowest_waist_mm(frequency_ghz))
    half = ceil(np.arcsin(min(1, widest)) / step)
    heading = np.radians(angle_deg + 90)[:, None]
    window = np.rint(heading / step).astype(np.int64) + np.arange(-half, half + 1)
    tilt = window * step - heading
    axial, weights = (each[:, None, None] for each in rule)
    in_plane = np.sqrt(k**2 - axial**2)
    across = -in_plane * np.sin(tilt)
    sent, matched = beam.patterns(frequency_ghz, across, axial) * in_plane * np.cos(tilt).clip(0)
    sent, heard = sent * weights, np.conj(matched)
    heard /= (sent * heard).sum((0, 2), keepdims=True) / step
    return [
        Illumination(window % count, a, offset_mm, t, r, t * r / step, float(b), float(weight))
        for a, t, r, b, weight in zip(across, sent, heard, *rule, strict=True)
    ]
