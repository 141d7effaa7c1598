"""The field of a part under plane waves from every direction, at one frequency and one axial
wavenumber.

Fields go as exp(-i omega t) in this package: S21 as an analyser shows it is their conjugate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..._common import Complexes
from ._arrays import Waves, phasors
from ._chains import AIR
from ._kernels import Greens, Sources, radiation_matrix, system_matrix
from ._media import Media
from ._mesh import Mesh

BORN = 0.25j / np.pi
"""A change of k^2 on a small area scatters BORN x change x area x the two fields there."""


def reversed_waves(fields: Waves) -> Waves:
    """Rows by direction, each now holding the wave that comes from the opposite side."""
    return np.roll(fields, len(fields) // 2, axis=0)


@dataclass(frozen=True, eq=False)
class Solution:
    """Fields are [direction, point]; the directions are an even number, evenly spaced from 0.

    Scattering matrices are [direction out, direction in].
    """

    mesh: Mesh
    media: Media
    sources: Sources
    direction: Complexes
    traces: Waves
    """The field u at the nodes, followed by its flux rho du/dn."""
    scattering: Waves
    coupling: Waves | None = None
    """The part of `scattering` that the other polarisation takes away and gives back."""

    @property
    def field(self) -> Waves:
        return self.traces[:, : len(self.mesh)]

    @property
    def flux(self) -> Waves:
        return self.traces[:, len(self.mesh) :]

    def scattering_per_wavenumber(self, label: int) -> Waves:
        """The derivative of `scattering` by one material's wavenumber.

        That is the integral of two fields' product over the material, which Rellich's identity
        takes to its boundary, less what the change of rho does there.
        """
        mesh, media = self.mesh, self.media
        kappa, rho = media.in_plane[label], media.flux_weights[label]
        factor = rho * media.wavenumbers[label] / kappa**2
        on = np.flatnonzero(mesh.outward(label))
        weight = (mesh.outward(label) * mesh.weight_mm)[on]
        arm = (mesh.point[on] - mesh.point[on].mean()) * np.conj(mesh.normal[on]) * weight
        across, along = arm.real.astype(np.float32), arm.imag.astype(np.float32)
        u, t = self.field[:, on], self._tangential_slope[:, on]
        q = self.flux[:, on] / np.complex64(rho)
        of_rho = (rho * media.flux_weight_growth[label] / factor * weight).astype(np.complex64)
        paired = [
            np.complex64(kappa**2) * across * u - of_rho * q,
            across * q + along * t,
            along * q - across * t,
        ]
        integral: Waves = reversed_waves(np.hstack([u, q, t])) @ np.hstack(paired).T
        return np.asarray(np.complex64(BORN * factor) * integral)

    def wall_terms(self, *, opening: bool = False) -> list[tuple[Waves, Waves]]:
        """Fields and strengths at the nodes. Moving a node to the right by h adds to the signal
        h x strength x the transmitter's field x the receiver's, summed over these terms.
        With `opening`, h is the width of a gap of air there.

        For perpendicular polarisation the terms in the slopes are of the order (b / k)^2.
        """
        mesh, rho = self.mesh, self.media.flux_weights

        def step(by_label: Complexes) -> Waves:
            left, right = by_label[mesh.left], by_label[mesh.right]
            change = by_label[AIR] - (left + right) / 2 if opening else left - right
            return np.asarray(BORN * mesh.weight_mm * change, np.complex64)

        if self.media.parallel:
            return [(self._tangential_slope, step(-rho)), (self.flux, step(1 / rho))]
        return [(self.field, step(self.media.in_plane**2))]

    @cached_property
    def _tangential_slope(self) -> Waves:
        return self.mesh.tangential_slope(self.field)

    def field_at(self, points: Complexes) -> Waves:
        """Anywhere within the circle round the axis that holds the part."""
        mesh, rho = self.mesh, self.media.flux_weights
        matrix, uniform, nearest = radiation_matrix(self.sources, points)
        field = _plane_waves(self.media, self.direction, points) + self.traces @ matrix
        # That is rho u. Near a wall the nodes miss much of it, and as much of a uniform field.
        right = ((points - mesh.point[nearest]) * np.conj(mesh.normal[nearest])).real > 0
        own = rho[np.where(right, mesh.right[nearest], mesh.left[nearest])]
        field -= (uniform - own).astype(np.complex64) * self.field[:, nearest]
        return np.asarray(field / own.astype(np.complex64))


def solve(
    mesh: Mesh,
    media: Media,
    direction_count: int,
    *,
    coupled: bool = True,
    coupling: Waves | None = None,
) -> Solution:
    """One factorisation serves all directions.

    If `coupled`, the scattering includes the other polarisation. That is small and more than
    doubles the work, so the `coupling` of a part that is nearly the same may stand in for it.
    """
    greens, rho = Greens(mesh, media.in_plane), media.flux_weights
    direction = np.exp(2j * np.pi * np.arange(direction_count) / direction_count)
    wave = _plane_waves(media, direction, mesh.point)
    rate = media.in_plane[AIR].real * np.outer(np.conj(direction), mesh.normal).real
    slope = 1j * rate.astype(np.float32) * wave
    sources, matrix = _system(mesh, greens, rho**0, rho, 1 / rho)
    traces = _solved(matrix, np.hstack([wave, slope]))
    del matrix
    weight = np.tile(BORN * mesh.weight_mm * mesh.outward(AIR), 2).astype(np.complex64)
    scattering = (np.conj(np.hstack([-slope, wave])) * weight) @ traces.T
    if coupled and media.axial_per_mm and coupling is None:
        coupling = _bounded(_coupling(mesh, media, greens, traces[:, : len(mesh)]), scattering)
    if coupling is not None:
        scattering += coupling
    return Solution(mesh, media, sources, direction, traces, scattering, coupling)


def _coupling(mesh: Mesh, media: Media, greens: Greens, field: Waves) -> Waves:
    """The slope of the field along a wall drives the other polarisation, whose slope drives it.

    That is the term in (b / k)^2. By reciprocity the way back needs no third solution.
    """
    of_h = replace(media, parallel=True).flux_weights
    rho = replace(media, parallel=not media.parallel).flux_weights
    driving = _system(mesh, greens, of_h, rho, of_h / rho)[1][:, len(mesh) :]
    right_side = mesh.tangential_slope(field) @ driving.T
    del driving
    other = _solved(_system(mesh, greens, rho**0, rho, 1 / rho)[1], right_side)[:, : len(mesh)]
    step = (of_h[mesh.left] - of_h[mesh.right]) * (media.axial_per_mm / media.wavenumbers[AIR]) ** 2
    strength = (BORN * mesh.weight_mm * step).astype(np.complex64)
    return np.asarray((reversed_waves(field) * strength) @ mesh.tangential_slope(other).T)


def _bounded(change: Waves, scattering: Waves) -> Waves:
    """Cayley's form of a small change, which creates no energy where a resonance makes it large."""
    step, identity = np.float32(2 * np.pi / len(change)), np.eye(len(change), dtype=np.complex64)
    relative = step * change @ np.conj(identity + step * scattering).T
    return np.asarray(np.linalg.solve(identity - relative / 2, change))


def _system(
    mesh: Mesh, greens: Greens, single: Complexes, double: Complexes, adjoint: Complexes
) -> tuple[Sources, Waves]:
    sources = greens.sources(single, double, adjoint)
    means = [(each[mesh.left] + each[mesh.right]) / 2 for each in (double, adjoint)]
    return sources, system_matrix(sources, np.concatenate(means))


def _solved(matrix: Waves, right_sides: Waves) -> Waves:
    """Both arguments are overwritten. The right sides are rows."""
    factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
    return np.asarray(lu_solve(factors, right_sides.T, overwrite_b=True, check_finite=False).T)


def _plane_waves(media: Media, direction: Complexes, points: Complexes) -> Waves:
    return phasors(media.in_plane[AIR].real * np.outer(np.conj(direction), points).real)
