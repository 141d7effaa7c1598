"""What a sphere and a round rod scatter, as series. Sizes and indices are relative to the host."""

import numpy as np
from scipy import special

from ..._common import Complexes, Floats, Ints


def highest_order(size: float) -> int:
    """Beyond this order a scatterer with k x radius = `size` adds less than 1e-3 of its signal."""
    return int(np.ceil(size + 2 * size ** (1 / 3))) + 1


def sphere_amplitudes(size: float, index: complex, cosine: Floats) -> tuple[Complexes, Complexes]:
    """Mie's S1 and S2, for E across and in the plane of scattering, at the cosines of its angle."""
    order = np.arange(highest_order(size) + 2)
    inner = _log_derivatives(index * size, len(order), 1.0)[1:]
    regular = size * special.spherical_jn(order, size)
    outgoing = regular + 1j * size * special.spherical_yn(order, size)
    order = order[1:]
    electric, magnetic = (
        (ratio * regular[1:] - regular[:-1]) / (ratio * outgoing[1:] - outgoing[:-1])
        for ratio in (inner / index + order / size, inner * index + order / size)
    )
    across, within = np.zeros((2, *cosine.shape), complex)
    before, pi = np.zeros_like(cosine), np.ones_like(cosine)
    for n, a, b in zip(order, electric, magnetic, strict=True):
        tau, weight = n * cosine * pi - (n + 1) * before, (2 * n + 1) / (n * (n + 1))
        across += weight * (a * pi + b * tau)
        within += weight * (a * tau + b * pi)
        before, pi = pi, ((2 * n + 1) * cosine * pi - (n + 1) * before) / n
    return across, within


def rod_coefficients(size: float, index: complex, order: Ints, *, parallel: bool) -> Complexes:
    """The outgoing wave of each order over the regular one that excites it."""
    inner = _log_derivatives(index * size, int(np.abs(order).max()) + 1, 0.0)[np.abs(order)]
    ratio = inner / index if parallel else inner * index
    regular = ratio * special.jv(order, size) - special.jvp(order, size)
    return np.asarray(regular / (special.h1vp(order, size) - ratio * special.hankel1(order, size)))


def _log_derivatives(z: complex, count: int, spherical: float) -> Complexes:
    """f'/f by order, for J (`spherical` 0) or z j (1). Going downwards is stable, for metal too."""
    values, value = np.zeros(count, complex), 0j
    for order in range(count + int(min(abs(z), 200)) + 15, 0, -1):
        value = (order - 1 + spherical) / z - 1 / (value + order / z)
        if order <= count:
            values[order - 1] = value
    return values
