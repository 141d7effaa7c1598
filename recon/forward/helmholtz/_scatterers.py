"""What a sphere or a thin rod inside a part adds to the signal, by scattering once.

About its centre, the transmitter's and the receiver's fields are sums of c[m, b] J_m(kappa r)
exp(i m phi). By reciprocity it adds

    BORN x sum over m, b, b' of  (-1)^m c_transmitter[-m, b] G[m, b, b'] c_receiver[m, b'],

where G holds the Fourier terms of its scattering amplitude between the two cones of directions.
Echoes between it and the walls are left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..._common import Complexes, Floats, Ints
from ._arrays import Waves
from ._media import Media
from ._mie import highest_order, rod_coefficients, sphere_amplitudes
from ._solver import BORN, Solution


@dataclass(frozen=True)
class Sphere:
    """A void or an inclusion. `z_mm` counts from the slice, and `n` may be complex."""

    x_mm: float
    y_mm: float
    diameter_mm: float
    z_mm: float = 0.0
    n: complex = 1.0


def harmonic_orders(media: Media, host: int, radius_mm: float) -> Ints:
    """With one to spare at each end, for the derivatives by the place."""
    most = highest_order(media.wavenumbers[host].real * radius_mm) + 1
    return np.arange(-most, most + 1)


def local_harmonics(solution: Solution, host: int, center: complex, radius_mm: float) -> Waves:
    """c as [direction, order], fitted on the scatterer's own disc.

    That stays bounded where the disc touches a wall, as a series from the walls would not.
    """
    kappa = solution.media.in_plane[host].real
    order = harmonic_orders(solution.media, host, radius_mm)
    nodes, weights = legendre.leggauss(2 + int(kappa * radius_mm / 2))
    ring_mm, bearing = radius_mm * np.sqrt((nodes + 1) / 2), np.arange(len(order) + 1)
    bearing_rad = 2 * np.pi * bearing / len(bearing)
    radial = special.jv(order, kappa * ring_mm[:, None])
    radial = radial * weights[:, None] / (weights @ radial**2 + 1e-12)
    fit = radial[:, None] * np.exp(-1j * np.outer(bearing_rad, order)) / len(bearing)
    points: Complexes = center + np.outer(ring_mm, np.exp(1j * bearing_rad)).ravel().astype(complex)
    return np.asarray(solution.field_at(points) @ fit.reshape(len(points), -1).astype(np.complex64))


def sphere_coupling(
    media: list[Media], weights: Floats, host: int, order: Ints, sphere: Sphere
) -> Complexes:
    """G, for the axial wavenumbers of `media` and their `weights`."""
    k, axial = media[0].wavenumbers[host].real, np.array([each.axial_per_mm for each in media])
    turn = (np.arange(2 * len(order)) + 0.5) * np.pi / len(order)
    # The wave comes in at +b and leaves at +b' or -b'; the arrays are [sign, turn, b, b'].
    rise_in, rise_out = axial[:, None] / k, np.multiply.outer([1, -1], axial / k)[:, None, None]
    level = np.sqrt((1 - rise_in**2) * (1 - rise_out**2))
    cosine = level * np.cos(turn)[:, None, None] + rise_in * rise_out
    across, within = sphere_amplitudes(
        k * sphere.diameter_mm / 2, sphere.n * media[0].wavenumbers[0].real / k, cosine
    )
    if media[0].parallel:
        across, within = within, across
    amplitude = across * level * np.sin(turn)[:, None, None] ** 2
    amplitude -= within * (rise_out - rise_in * cosine) * (rise_in - rise_out * cosine) / level
    amplitude *= np.cos(k * (rise_in - rise_out) * sphere.z_mm) / (1 - cosine**2)
    terms = np.einsum("mt,stbc->mbc", np.cos(np.outer(order, turn)), amplitude) / (2 * len(turn))
    root = np.sqrt([each.flux_weights[host] for each in media])
    return np.asarray(2j / k * terms * np.outer(root, root * weights))


def rod_coupling(
    media: list[Media], host: int, order: Ints, diameter_mm: float, n: complex
) -> Complexes:
    """G of what is uniform along the axis, and so keeps each b."""
    coupling = np.zeros((len(order), len(media), len(media)), complex)
    for index, each in enumerate(media):
        kappa = each.in_plane[host].real
        inner = np.sqrt((n * each.wavenumbers[0].real) ** 2 - each.axial_per_mm**2 + 0j)
        own = rod_coefficients(
            kappa * diameter_mm / 2, inner / kappa, order, parallel=each.parallel
        )
        coupling[:, index, index] = -4j * each.flux_weights[host] * own
    return coupling


@dataclass(frozen=True, eq=False)
class LocalFields:
    """Both antennas' c about one point, as [order, b, beam]."""

    sent: Waves
    heard: Waves
    shape: tuple[int, ...]

    @classmethod
    def of(cls, fields: list[tuple[Waves, Waves]]) -> "LocalFields":
        """From the transmitter's and the receiver's [angle, offset, order], for each b."""
        both = np.array(fields)
        sent, heard = both.reshape(len(fields), 2, -1, both.shape[-1]).transpose(1, 3, 0, 2).copy()
        return cls(sent, heard, both.shape[2:4])

    def signal(self, coupling: Complexes) -> Waves:
        return self._paired(self.sent, self._answer(coupling, self.heard))

    def by_place(self, coupling: Complexes, kappa: Floats) -> tuple[Waves, Waves]:
        """The derivatives of `signal` by x and y. A step mixes neighbouring orders."""
        half = (kappa[:, None] / 2).astype(np.float32)
        up, down = np.zeros((2, *self.shape), np.complex64)
        for own, answer in (
            (self.sent, self._answer(coupling, self.heard)),
            (self.heard, self._answer(coupling.mT, self.sent)),
        ):
            answer *= half
            up += self._paired(own[1:], answer[:-1])
            down += self._paired(own[:-1], answer[1:])
        return up - down, 1j * (up + down)

    @staticmethod
    def _answer(coupling: Complexes, fields: Waves) -> Waves:
        """Ordered so that it pairs with the other antenna's c as it stands."""
        order = np.arange(len(coupling)) - len(coupling) // 2
        signed = BORN * coupling * (1 - 2 * (order % 2))[:, None, None]
        return np.asarray(signed.astype(np.complex64) @ fields[::-1])

    def _paired(self, first: Waves, second: Waves) -> Waves:
        return np.asarray(np.einsum("mbr,mbr->r", first, second)).reshape(self.shape)
