"""Gauss-Legendre panels: how many nodes a stretch of curve needs, and polynomials on them."""

from functools import cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..._common import Floats

MAX_ORDER = 36
LEAST_WAVENUMBER_PER_MM = 2.0
"""Longer waves get the nodes of this one, which the shape of the curves needs."""


class Rule(NamedTuple):
    """Nodes and weights on [-1, 1], and two matrices that act on values at the nodes."""

    nodes: Floats
    weights: Floats
    to_chebyshev: Floats
    derivative: Floats


@cache
def gauss_rule(order: int) -> Rule:
    nodes, weights = legendre.leggauss(order)
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(to_chebyshev)).T
    return Rule(nodes, weights, to_chebyshev.astype(float), slopes.astype(float))


def panel_layout(
    length_mm: float, turn_rad: float, wavenumber_per_mm: float, fineness: float = 1.0
) -> tuple[int, int]:
    """The number of equal panels for a stretch of curve, and the number of nodes on each.

    A polynomial follows exp(i a t) on [-1, 1] once its degree passes a by a few cube roots of a.
    """
    phase = fineness * (max(wavenumber_per_mm, LEAST_WAVENUMBER_PER_MM) * length_mm / 2 + turn_rad)
    count = max(1, ceil(phase / 27))
    return count, max(3, ceil(phase / count + 2 * (phase / count) ** (1 / 3) + fineness))
