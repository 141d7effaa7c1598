"""S21 from the wave model, as a table that is solved once and then answers at any pose.

The table holds the Fourier terms of S21 - 1 over the angle. They are few, since a beam of waist w
holds only angular momenta within about k w of its own, however large the part is.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.interpolate import CubicSpline

from ...recon._common import Complexes, Floats
from ...recon.forward import helmholtz
from ...recon.forward.helmholtz import Response, Waves
from ...recon.geometry import Part
from ...recon.measurement import USUAL_BAND_GHZ, Beam
from .._settings import Sphere
from ._band import WAVENUMBER_PER_MM_GHZ
from ._cache import cached
from ._flaws import hosts_of
from ._sample import Slice

_OFFSETS_PER_WAIST = 4
_ORDERS_PER_KW = 4.3
"""The terms fall as exp(-(order / k w)^2 / 2), and so to 1e-4 here."""
_ORDERS_PER_RAYLEIGH = 2.5
"""More for each Rayleigh length that the part reaches, as the beam's waves are oblique."""
_AXIAL_COUNT_OFF_BAND = 2
"""Beyond the band that the rig is built for, a rougher model will do, at a fifth of the cost."""
_LEVELS_IN_WAISTS = np.linspace(0, 2.5, 9)
"""How far from the slice a sphere's signal is tabulated. It has fallen to about 1e-4 by then."""


def wave_slices(
    part: Part, frequency_ghz: Floats, beam: Beam, spheres: Sequence[Sphere]
) -> Callable[[float | None], Slice]:
    """By the height of the stage. Without one, the beam is at height 0."""
    solver = _Solver(part, frequency_ghz, beam, spheres, hosts_of(part, spheres))
    shape = [(r.outline.vertices, r.is_air, r.n, r.alpha_per_cm) for r in part.regions]
    antennas = beam.waist_mm, beam.waist_z_mm, beam.polarization, beam.coefficients.tolist()
    table = cached(repr((shape, antennas, frequency_ghz.tolist(), spheres)), solver.table)
    order = np.fft.fftfreq(table.shape[1], 1 / table.shape[1])

    def slice_at(height_mm: float | None) -> Slice:
        weights = [np.ones(1), *(_level_weights(each, height_mm or 0.0, beam) for each in spheres)]
        terms = np.tensordot(np.concatenate(weights).astype(np.complex64), table, 1)

        def projection(angle_deg: float) -> Complexes:
            turned = np.exp(1j * order * np.radians(angle_deg)).astype(np.complex64)
            return np.asarray(1 + np.tensordot(turned, terms, 1), np.complex128)

        return Slice(solver.offset_mm, projection)

    return slice_at


def _levels_mm(sphere: Sphere, beam: Beam) -> Floats:
    if sphere.height_mm is None:
        return np.zeros(1)
    return _LEVELS_IN_WAISTS * (beam.waist_z_mm + sphere.diameter_mm / 8)


def _level_weights(sphere: Sphere, height_mm: float, beam: Beam) -> Floats:
    if sphere.height_mm is None:
        return np.ones(1)
    levels_mm, apart_mm = _levels_mm(sphere, beam), abs(sphere.height_mm - height_mm)
    spline = CubicSpline(levels_mm, np.eye(levels_mm.size), bc_type="clamped", extrapolate=False)
    return np.asarray(np.nan_to_num(spline(apart_mm)))


@dataclass(frozen=True, eq=False)
class _Solver:
    part: Part
    frequency_ghz: Floats
    beam: Beam
    spheres: Sequence[Sphere]
    hosts: Sequence[int]

    @cached_property
    def offset_mm(self) -> Floats:
        step_mm = self.beam.waist_mm / _OFFSETS_PER_WAIST
        half = ceil(max(map(self._reach_mm, self.frequency_ghz)) / step_mm)
        return step_mm * np.arange(-half, half + 1, dtype=float)

    def table(self) -> Waves:
        """[layer, order, offset, frequency]: the part, then each sphere at each of its levels."""
        part, beam = self.part, self.beam
        values = [(1, 0) if r.is_air else (r.n, r.alpha_per_cm) for r in part.regions]
        n, alpha_per_cm = np.array([(1, 0), *values], float).T
        chains = helmholtz.find_chains(part)
        helmholtz.check_model_size(chains, n, part.radius_mm, beam, self.frequency_ghz.max())
        curves = [helmholtz.Curve.as_drawn(chain) for chain in chains]
        angles = 2 * max(map(self._highest_order, self.frequency_ghz)) + 1
        angle_deg = np.linspace(0, 360, angles, endpoint=False, dtype=float)
        if sys.stderr.isatty():
            print("Solving the waves in this part, which is done only once.", file=sys.stderr)

        def layers(frequency_ghz: float) -> Waves:
            k = helmholtz.complex_wavenumbers(frequency_ghz, n, alpha_per_cm)
            in_full = USUAL_BAND_GHZ[0] - 0.1 < frequency_ghz < USUAL_BAND_GHZ[1] + 0.1
            axial_count = helmholtz.AXIAL_COUNT if in_full else _AXIAL_COUNT_OFF_BAND
            rule = helmholtz.axial_rule(beam, frequency_ghz, axial_count)
            count = helmholtz.direction_count(part.radius_mm, beam, frequency_ghz)
            mesh = helmholtz.discretise(curves, k.real)
            solutions = helmholtz.solutions_for(mesh, k, beam, rule[0], count, coupled=in_full)
            response = Response.of(solutions, rule, beam, frequency_ghz, angle_deg, self.offset_mm)
            signals = [np.sum([light.received(own.scattering) for own, light in response.pairs], 0)]
            for sphere, host in zip(self.spheres, self.hosts, strict=True):
                signals += self._sphere_signals(response, rule[1], sphere, host)
            hits = np.abs(self.offset_mm) < self._reach_mm(frequency_ghz)
            return np.fft.fft(hits * np.conj(signals), axis=1, norm="forward").astype(np.complex64)

        return np.stack(helmholtz.in_parallel(layers, self.frequency_ghz), -1)

    def _sphere_signals(
        self, response: Response, weights: Floats, sphere: Sphere, host: int
    ) -> list[Waves]:
        media, radius_mm = [each.media for each in response.solutions], sphere.diameter_mm / 2
        order = helmholtz.harmonic_orders(media[0], host, radius_mm)
        fields = response.local_fields(host, complex(sphere.x_mm, sphere.y_mm), radius_mm)
        raised = (
            helmholtz.Sphere(sphere.x_mm, sphere.y_mm, sphere.diameter_mm, z_mm, sphere.n)
            for z_mm in _levels_mm(sphere, self.beam)
        )
        return [
            fields.signal(helmholtz.sphere_coupling(media, weights, host, order, each))
            for each in raised
        ]

    def _reach_mm(self, frequency_ghz: float) -> float:
        return helmholtz.reach_mm(self.part.radius_mm, self.beam, frequency_ghz)

    def _highest_order(self, frequency_ghz: float) -> int:
        k, width_mm = (
            WAVENUMBER_PER_MM_GHZ * frequency_ghz,
            helmholtz.width_mm(self.beam, frequency_ghz),
        )
        rayleigh_mm = k * self.beam.narrowest_waist_mm(frequency_ghz) ** 2 / 2
        return ceil(
            _ORDERS_PER_KW * k * width_mm + _ORDERS_PER_RAYLEIGH * self.part.radius_mm / rayleigh_mm
        )
