"""The field of a part under plane waves from every direction, at one frequency.

Fields go as exp(-i omega t) in this package: S21 as an analyser shows it is their conjugate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..._common import MM_PER_CM, Complexes, Floats, wavenumber_per_mm
from ._arrays import Waves, phasors
from ._chains import AIR
from ._kernels import Sources, radiation_matrix, system_matrix, tabulate
from ._mesh import Mesh

BORN = 0.25j / np.pi
"""A change of k^2 on a small area scatters BORN x change x area x the two fields there."""


def complex_wavenumbers(frequency_ghz: float, n: Floats, alpha_per_cm: Floats) -> Complexes:
    return np.asarray(
        wavenumber_per_mm(frequency_ghz) * n + 0.5j * alpha_per_cm / MM_PER_CM, complex
    )


def reversed_waves(fields: Waves) -> Waves:
    """Rows by direction, each now holding the wave that comes from the opposite side."""
    return np.roll(fields, len(fields) // 2, axis=0)


@dataclass(frozen=True, eq=False)
class Solution:
    """Fields are [direction, point]; the directions are an even number, evenly spaced from 0.

    Scattering matrices are [direction out, direction in].
    """

    mesh: Mesh
    wavenumbers: Complexes
    sources: Sources
    direction: Complexes
    traces: Waves
    """The field at the nodes, followed by its normal derivative."""

    @property
    def field(self) -> Waves:
        return self.traces[:, : len(self.mesh)]

    @property
    def normal_slope(self) -> Waves:
        return self.traces[:, len(self.mesh) :]

    @cached_property
    def scattering(self) -> Waves:
        mesh = self.mesh
        incident = _incident_traces(mesh, self.wavenumbers[AIR].real, self.direction)
        wave, slope = np.split(np.conj(incident), 2, axis=1)
        weight = np.tile(BORN * mesh.weight_mm * mesh.outward(AIR), 2).astype(np.complex64)
        return np.asarray((np.hstack([-slope, wave]) * weight) @ self.traces.T)

    def scattering_per_wavenumber(self, label: int) -> Waves:
        """The derivative of `scattering` by one material's wavenumber.

        That is the integral of two fields' product over the material, which Rellich's identity
        takes to its boundary.
        """
        mesh, k = self.mesh, self.wavenumbers[label]
        outward = mesh.outward(label)
        on = np.flatnonzero(outward)
        arm = (mesh.point[on] - mesh.point[on].mean()) * np.conj(mesh.normal[on])
        weighted_arm = arm * (outward * mesh.weight_mm)[on]
        across, along = weighted_arm.real.astype(np.float32), weighted_arm.imag.astype(np.float32)
        u, q, t = self.field[:, on], self.normal_slope[:, on], self._tangential_slope[:, on]
        paired = [np.complex64(k**2) * across * u, across * q + along * t, along * q - across * t]
        integral: Waves = reversed_waves(np.hstack([u, q, t])) @ np.hstack(paired).T
        return np.asarray(np.complex64(BORN / k) * integral)

    @cached_property
    def _tangential_slope(self) -> Waves:
        slope = self.mesh.panel_derivative(self.field.T.astype(np.complex128)).T
        return np.asarray(slope / np.abs(self.mesh.velocity), np.complex64)

    def field_at(self, points: Complexes) -> Waves:
        """Anywhere within the circle round the axis that holds the part."""
        incident = _plane_waves(self.wavenumbers[AIR].real, self.direction, points)
        return incident + self.traces @ radiation_matrix(self.sources, points)


def solve(mesh: Mesh, wavenumbers: Complexes, direction_count: int) -> Solution:
    """`wavenumbers` is by label. One factorisation serves all directions."""
    sources = tabulate(mesh, wavenumbers, 2 * float(np.abs(mesh.point).max()) + 2)
    direction = np.exp(2j * np.pi * np.arange(direction_count) / direction_count)
    factors = lu_factor(system_matrix(sources), overwrite_a=True, check_finite=False)
    incident = _incident_traces(mesh, wavenumbers[AIR].real, direction)
    traces = lu_solve(factors, incident.T, overwrite_b=True, check_finite=False).T
    return Solution(mesh, wavenumbers, sources, direction, np.asarray(traces, np.complex64))


def _plane_waves(k: float, direction: Complexes, points: Complexes) -> Waves:
    return phasors(k * np.outer(np.conj(direction), points).real)


def _incident_traces(mesh: Mesh, k: float, direction: Complexes) -> Waves:
    waves = _plane_waves(k, direction, mesh.point)
    rate = (k * np.outer(np.conj(direction), mesh.normal).real).astype(np.float32)
    return np.hstack([waves, 1j * rate * waves])
