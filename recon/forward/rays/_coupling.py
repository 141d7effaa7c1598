"""How the two antennas couple through a line of the table, and through a defocus along the axis.

Angles count towards larger offsets, and fields go as exp(-i omega t), as in `Beam`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._common import Complexes, Floats, Ints, wavenumber_per_mm
from ...measurement import RECEIVER, TERMS, TRANSMITTER, Beam
from ._phase_space import Fields

NODES_PER_WAIST = 4
ANGLES_PER_WAIST_RADIAN = 14
"""These put about two steps of the table in one standard deviation of the coupling."""
MARGIN_WAISTS = 3.5
"""The table wraps round, so it reaches this far beyond the part."""
WIDEST_TILT = 4.2
"""In standard deviations of the coupling."""
ACROSS = np.linspace(-4.5, 4.5, 181)
AXIAL = (np.arange(24) + 0.5) * 0.1
"""The x and y of `Beam` at which the patterns are taken."""
RMS = 0.5
"""Of x or y under the product of two Gaussian patterns."""
DEFOCUS_NODES = 48
HIGHEST_POWER = max(across for across, _ in TERMS)
FAST_SIZES = np.unique([odd * 2**two for odd in (1, 3, 5, 9, 15) for two in range(2, 40)])


@dataclass(frozen=True)
class Lattice:
    """Lines at even steps round a full turn, and at even offsets about the middle node."""

    angles: int
    nodes: int
    node_mm: float

    @classmethod
    def of(cls, beam: Beam, radius_mm: float) -> "Lattice":
        k = wavenumber_per_mm(beam.center_ghz)
        angles = max(ANGLES_PER_WAIST_RADIAN * k * beam.waist_mm, 90)
        nodes = 2 * NODES_PER_WAIST * (radius_mm / beam.waist_mm + MARGIN_WAISTS)
        sizes = FAST_SIZES[np.searchsorted(FAST_SIZES[:-1], [0.95 * angles, nodes])]
        return cls(int(sizes[0]), int(sizes[1]), beam.waist_mm / NODES_PER_WAIST)


class Coupling:
    """Filters are [angular harmonic, wavenumber of the offset, ...], to multiply a table's FFT."""

    def __init__(self, beam: Beam, frequency_ghz: Floats, lattice: Lattice) -> None:
        self.beam, self.frequency_ghz, self.lattice = beam, frequency_ghz, lattice
        self.wavenumbers = k = frequency_ghz * wavenumber_per_mm(1)
        self._per_y = 0.0 if beam.is_sheet else 2 / beam.waist_z_mm
        # The few terms that mix x and y are taken at the rms of the other.
        x = np.r_[ACROSS, np.repeat([-RMS, RMS], len(AXIAL))]
        y = np.r_[np.full(len(ACROSS), RMS), AXIAL, AXIAL]
        wavenumbers = x * 2 / beam.waist_mm, y * self._per_y
        patterns = np.array([beam.patterns(f, *wavenumbers) for f in frequency_ghz])
        self._across, axial = np.split(patterns, [len(ACROSS)], -1)
        axial = (axial[:, TRANSMITTER] * axial[:, RECEIVER].conj()).reshape(len(k), 2, -1).sum(1)
        self._axial: Complexes = axial / axial.sum(1, keepdims=True)

        step = 2 * np.pi / lattice.angles
        narrowest = min(beam.narrowest_waist_mm(f) * wavenumber_per_mm(f) for f in frequency_ghz)
        reach = int(np.arcsin(min(WIDEST_TILT / narrowest, 0.98)) / step) + 1
        self._rows: Ints = np.arange(-reach, reach + 1)
        self._tilt = -step * self._rows[:, None, None]
        self._spread = 1 / (k.mean() * beam.narrowest_waist_mm(beam.center_ghz))

    def defocused(self, defocus_mm: Floats) -> Fields:
        """[ray, frequency]: the share of the field that is left to couple, along the axis."""
        low, high = defocus_mm.min(initial=0), defocus_mm.max(initial=1e-3)
        k = self.wavenumbers[:, None]
        lag = np.sqrt(np.maximum(k**2 - (AXIAL * self._per_y) ** 2, 0)) - k
        phase = np.multiply.outer(np.linspace(low, high, DEFOCUS_NODES), lag).astype(np.float32)
        table = ((np.cos(phase) + 1j * np.sin(phase)) * self._axial).sum(-1).astype(np.complex64)
        place = (defocus_mm - low) * ((DEFOCUS_NODES - 1.001) / (high - low))
        node = place.astype(np.int64)
        beyond = (place - node).astype(np.float32)[:, None]
        return np.asarray(table.take(node, 0) + beyond * np.diff(table, axis=0).take(node, 0))

    def axial_moments(self, frequency: int, defocus_mm: Complexes) -> dict[int, Complexes]:
        """The means of y to each power, as for a Gaussian of the same width."""
        sharpness = 0.5 / (self._axial[frequency] @ AXIAL**2)
        sharpness += 0.5j * self._per_y**2 / self.wavenumbers[frequency] * defocus_mm
        squared = (not self.beam.is_sheet) * 0.5 / sharpness
        return {0: np.ones_like(squared), 2: squared, 4: 3 * squared**2}

    @cached_property
    def cosines(self) -> Floats:
        """A tilted line through a beam's focus has the beam's offset times the tilt's cosine. The
        sum is taken at these few cosines, the nodes of Gauss's rule, and the more the farther out.
        """
        reach = self.lattice.nodes / NODES_PER_WAIST - 2 * MARGIN_WAISTS
        count = min(2 + int(1.5 * reach * self._spread**2), 4)
        # The squares of Hermite's nodes are those of a Gaussian tilt's square.
        tilts = np.polynomial.hermite_e.hermegauss(2 * count)[0][count:] * self._spread
        return np.asarray(np.cos(np.arcsin(tilts / np.hypot(1, tilts))))

    @cached_property
    def filters(self) -> Fields:
        """[cosine, ..., frequency]. After the frequencies comes a real filter for mean values."""
        sizes = np.sqrt(np.abs(self._across[len(self._across) // 2].prod(0)))
        patterns = np.concatenate([self._across, [[sizes, sizes]]])
        weights, _ = self._weights(patterns, np.append(self.wavenumbers, self.wavenumbers.mean()))
        nodes, cosine = self.cosines, np.cos(self._tilt)
        lagrange = [
            math.prod((cosine - other) / (node - other) for other in nodes[nodes != node])
            for node in nodes
        ]
        return np.array([self._filter(weights * share) for share in lagrange])

    @property
    def mean_cosine(self) -> Floats:
        return np.array([1 / math.hypot(1, self._spread)])

    def moment_filters(self, frequencies: list[int]) -> tuple[Fields, Complexes]:
        """[..., frequency, moment], and their sums in air: the coupling itself, then that times
        each power of the transmitter's x, then of the receiver's."""
        weights, x = self._weights(self._across[frequencies], self.wavenumbers[frequencies])
        powers = [np.cumprod([own] * HIGHEST_POWER, 0) for own in x]
        moments = np.moveaxis(
            np.concatenate([[weights], *(weights * own for own in powers)]), 0, -1
        )
        return self._filter(moments), moments[:, 0].sum(0)

    def _weights(self, patterns: Complexes, k: Floats) -> tuple[Complexes, Floats]:
        """[row, wavenumber of the offset, frequency], and the x of the two plane waves joined."""
        sine = np.pi * np.fft.fftfreq(self.lattice.nodes, self.lattice.node_mm)[:, None] / k
        half_turn = np.arcsin(sine.clip(-1, 1))
        ways = (self._tilt + np.array([-half_turn, half_turn])[:, None]).astype(np.float32)
        x = np.sin(ways) * (k * self.beam.waist_mm / 2)
        place = ((x - ACROSS[0]) / (ACROSS[1] - ACROSS[0])).clip(0, len(ACROSS) - 1.001)
        node = place.astype(np.int64)
        beyond = place - node
        node += len(ACROSS) * (np.arange(2)[:, None, None, None] + 2 * np.arange(len(k)))
        sent, matched = patterns.take(node) * (1 - beyond) + patterns.take(node + 1) * beyond
        weights = sent * matched.conj() * np.cos(ways).clip(0).prod(0)
        return weights / weights[:, :1].sum(0), x

    def _filter(self, weights: NDArray[np.complex128]) -> Fields:
        angles, nodes = self.lattice.angles, self.lattice.nodes
        rows = np.zeros((angles, *weights.shape[1:]), np.complex64)
        rows[-self._rows] = weights
        # The deposit and the splines blur the table too, which this undoes.
        blur = np.outer(np.sinc(np.fft.fftfreq(angles)) ** 6, np.sinc(np.fft.fftfreq(nodes)) ** 5)
        sharpening = (1 / blur).astype(np.float32).reshape(angles, nodes, *[1] * (rows.ndim - 2))
        return np.asarray(fft.fft(rows, axis=0) * sharpening)
