"""S21 of a known part, for any angle and offset."""

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Floats, InputError, wavenumber_per_mm
from ...geometry import Part
from ._arrays import Waves, in_parallel, one_blas_thread
from ._beams import Beams, direction_count, reach_mm
from ._chains import find_chains
from ._limits import check_model_size
from ._mesh import Curve, discretise
from ._solver import complex_wavenumbers, solve

BEAMS_AT_ONCE = 2000


class WaveModel:
    """Solves the 2D Helmholtz equation once per frequency, then answers for any beam.

    Every region that is not air needs its `n`. `fineness` above 1 puts the nodes closer.
    """

    def __init__(
        self, part: Part, frequency_ghz: ArrayLike, beam_waist_mm: float, *, fineness: float = 1.0
    ) -> None:
        self.frequency_ghz: Floats = np.array(frequency_ghz, float).ravel()
        self.beam_waist_mm = beam_waist_mm
        positive = np.append(self.frequency_ghz, [beam_waist_mm, fineness])
        if not (self.frequency_ghz.size and np.isfinite(positive).all() and positive.min() > 0):
            raise InputError("frequency_ghz, beam_waist_mm, fineness: must be positive numbers")
        self._radius_mm = part.radius_mm
        chains, (n, alpha_per_cm) = find_chains(part), _materials(part)
        check_model_size(chains, n, self._radius_mm, beam_waist_mm, self.frequency_ghz.max())
        curves = [Curve.as_drawn(chain) for chain in chains]

        def scattering(frequency_ghz: float) -> Waves:
            k = complex_wavenumbers(frequency_ghz, n, alpha_per_cm)
            count = direction_count(self._radius_mm, beam_waist_mm, k[0].real)
            return solve(discretise(curves, k.real, fineness), k, count).scattering

        self._scattering = in_parallel(scattering, self.frequency_ghz)

    def s21(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> Waves:
        """For angles and offsets broadcast together, with the frequency as a last axis."""
        angles, offsets = np.broadcast_arrays(np.asarray(angle_deg), np.asarray(offset_mm))
        s21 = self._evaluate(angles.ravel().astype(float), offsets.reshape(-1, 1).astype(float))
        return s21.reshape(*angles.shape, self.frequency_ghz.size)

    def sweeps(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> Waves:
        """For every angle with every offset, as [angle, offset, frequency]; faster per beam."""
        angles, offsets = np.array(angle_deg, float).ravel(), np.array(offset_mm, float).ravel()
        return self._evaluate(angles, np.broadcast_to(offsets, (angles.size, offsets.size)))

    def _evaluate(self, angle_deg: Floats, offset_mm: Floats) -> Waves:
        s21 = np.ones((*offset_mm.shape, self.frequency_ghz.size), np.complex64)
        step = max(1, BEAMS_AT_ONCE // max(offset_mm.shape[1], 8))
        with one_blas_thread():
            for index, scattering in enumerate(self._scattering):
                k = wavenumber_per_mm(self.frequency_ghz[index])
                hits = np.abs(offset_mm) < reach_mm(self._radius_mm, self.beam_waist_mm, k)
                for first in range(0, len(angle_deg), step):
                    rows = slice(first, first + step)
                    beams = Beams.aimed(
                        angle_deg[rows], offset_mm[rows], k, self.beam_waist_mm, len(scattering)
                    )
                    s21[rows, :, index] += hits[rows] * np.conj(beams.received(scattering))
        return s21


def wave_sweeps(
    part: Part,
    angle_deg: ArrayLike,
    offset_mm: ArrayLike,
    frequency_ghz: ArrayLike,
    beam_waist_mm: float,
) -> Waves:
    """S21 [angle, offset, frequency] of a part whose regions carry their n and alpha."""
    return WaveModel(part, frequency_ghz, beam_waist_mm).sweeps(angle_deg, offset_mm)


def _materials(part: Part) -> tuple[Floats, Floats]:
    """n and alpha by label."""
    n, alpha_per_cm = np.ones(len(part.regions) + 1), np.zeros(len(part.regions) + 1)
    for label, region in enumerate(part.regions, 1):
        if region.is_air:
            continue
        if region.n is None:
            raise InputError(f"region {region.name!r}: the wave model needs its n")
        n[label], alpha_per_cm[label] = region.n, region.alpha_per_cm or 0
    return n, alpha_per_cm
