"""S21 of a known part, for any angle and offset."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Complexes, Floats, InputError
from ...geometry import Part
from ...measurement import Beam
from ._arrays import Waves, in_parallel, one_blas_thread
from ._chains import find_chains
from ._illumination import Illumination, direction_count, illuminations, reach_mm
from ._limits import check_model_size
from ._media import AXIAL_COUNT, axial_rule, complex_wavenumbers
from ._mesh import Curve, discretise
from ._response import solutions_for
from ._scatterers import LocalFields, Sphere, harmonic_orders, local_harmonics, sphere_coupling
from ._solver import Solution

BEAMS_AT_ONCE = 2000


class _SolvedSphere(NamedTuple):
    harmonics: list[Waves]
    """By axial wavenumber."""
    coupling: Complexes

    @classmethod
    def of(
        cls, sphere: Sphere, host: int, solutions: list[Solution], weights: Floats
    ) -> "_SolvedSphere":
        center, radius_mm = complex(sphere.x_mm, sphere.y_mm), sphere.diameter_mm / 2
        media = [each.media for each in solutions]
        order = harmonic_orders(media[0], host, radius_mm)
        return cls(
            [local_harmonics(each, host, center, radius_mm) for each in solutions],
            sphere_coupling(media, weights, host, order, sphere),
        )

    def signal(self, lights: list[Illumination]) -> Waves:
        fields = [light.fields(own) for light, own in zip(lights, self.harmonics, strict=True)]
        return LocalFields.of(fields).signal(self.coupling)


class WaveModel:
    """Solves the Helmholtz equation for each frequency, then answers for any angle and offset.

    Every region that is not air needs its `n`. A `beam_waist_mm` gives a sheet of a Gaussian beam,
    which is the 2D model; a `beam` may be any. `fineness` above 1 puts the nodes closer, and takes
    more wavenumbers along the axis, unless `axial_count` says how many. `spheres` scatter once,
    and need a beam that is no sheet.
    """

    def __init__(
        self,
        part: Part,
        frequency_ghz: ArrayLike,
        beam_waist_mm: float | None = None,
        *,
        beam: Beam | None = None,
        spheres: Sequence[Sphere] = (),
        fineness: float = 1.0,
        axial_count: int | None = None,
    ) -> None:
        if (beam is None) == (beam_waist_mm is None):
            raise InputError("beam_waist_mm, beam: give one of them")
        self.frequency_ghz: Floats = np.array(frequency_ghz, float).ravel()
        self.beam_waist_mm = beam.waist_mm if beam else beam_waist_mm or 0.0
        positive = np.append(self.frequency_ghz, [self.beam_waist_mm, fineness])
        if not (self.frequency_ghz.size and np.isfinite(positive).all() and positive.min() > 0):
            raise InputError("frequency_ghz, beam_waist_mm, fineness: must be positive numbers")
        self._beam = beam = beam or Beam(waist_mm=self.beam_waist_mm, waist_z_mm=np.inf)
        if spheres and beam.is_sheet:
            raise InputError("spheres: a sheet of a beam cannot show them; give a round beam")
        hosts = [_host(part, sphere) for sphere in spheres]
        self._radius_mm = part.radius_mm
        chains, (n, alpha_per_cm) = find_chains(part), _materials(part)
        check_model_size(chains, n, self._radius_mm, beam, self.frequency_ghz.max())
        curves = [Curve.as_drawn(chain) for chain in chains]
        axial_count = max(axial_count or round(AXIAL_COUNT * fineness), 1)
        self._rules = [axial_rule(beam, each, axial_count) for each in self.frequency_ghz]

        def solved(index: int) -> tuple[list[Waves], list[_SolvedSphere]]:
            frequency_ghz, (axial_per_mm, weights) = self.frequency_ghz[index], self._rules[index]
            k = complex_wavenumbers(frequency_ghz, n, alpha_per_cm)
            count = direction_count(self._radius_mm, beam, frequency_ghz)
            mesh = discretise(curves, k.real, fineness)
            solutions = solutions_for(mesh, k, beam, axial_per_mm, count)
            pairs = zip(spheres, hosts, strict=True)
            inside = [_SolvedSphere.of(*pair, solutions, weights) for pair in pairs]
            return [each.scattering for each in solutions], inside

        self._solved = in_parallel(solved, range(self.frequency_ghz.size))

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
            for index, (matrices, spheres) in enumerate(self._solved):
                frequency_ghz = self.frequency_ghz[index]
                hits = np.abs(offset_mm) < reach_mm(self._radius_mm, self._beam, frequency_ghz)
                for first in range(0, len(angle_deg), step):
                    rows = slice(first, first + step)
                    lights = illuminations(
                        self._beam,
                        frequency_ghz,
                        angle_deg[rows],
                        offset_mm[rows],
                        self._rules[index],
                        len(matrices[0]),
                    )
                    parts = [light.received(m) for light, m in zip(lights, matrices, strict=True)]
                    parts += [sphere.signal(lights) for sphere in spheres]
                    s21[rows, :, index] += hits[rows] * np.conj(np.sum(parts, axis=0))
        return s21


def _host(part: Part, sphere: Sphere) -> int:
    label = int(part.labels(np.array([sphere.x_mm]), np.array([sphere.y_mm]))[0])
    if not (part.solid_labels[label] and 0 < sphere.diameter_mm < part.radius_mm):
        raise InputError(
            f"spheres: {sphere} must lie in the material, and be smaller than the part"
        )
    return label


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
