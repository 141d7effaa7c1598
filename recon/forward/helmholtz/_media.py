"""The 2D problem that one axial wavenumber poses to a part that is uniform along the axis.

A field that goes as exp(i b z) keeps that form. Its component u along the axis (E for perpendicular
polarisation, H for parallel) obeys the Helmholtz equation with kappa^2 = k^2 - b^2 in each
material. Across an interface u and rho du/dn are continuous, where rho is proportional to
k^2 / kappa^2 for E and to 1 / kappa^2 for H. The slope of E along an interface also
drives H, and the other way round, which the solver adds to the order (b / k)^2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import hermite_e

from ..._common import MM_PER_CM, Complexes, Floats, wavenumber_per_mm
from ...measurement import SQUARE_Z, Beam
from ._chains import AIR

AXIAL_COUNT = 4
"""So many axial wavenumbers follow a thin wall's guided waves to about 0.002 in S21."""
AXIAL_WIDTHS = 3.6
"""They reach this many standard deviations of the beam's power."""
STEEPEST = 0.8
"""Of b / k. Steeper waves carry next to nothing, and a part with n near 1 would cut them off."""


@dataclass(frozen=True, eq=False)
class Media:
    """Arrays are by label."""

    wavenumbers: Complexes
    axial_per_mm: float = 0.0
    parallel: bool = False

    @cached_property
    def in_plane(self) -> Complexes:
        """kappa"""
        return np.sqrt(self.wavenumbers**2 - self.axial_per_mm**2)

    @cached_property
    def flux_weights(self) -> Complexes:
        """rho, which is 1 in air."""
        weights = (1 if self.parallel else self.wavenumbers**2) / self.in_plane**2
        return np.asarray(weights / weights[AIR])

    @property
    def flux_weight_growth(self) -> Complexes:
        """The derivative of ln(rho) by the wavenumber."""
        k = self.wavenumbers
        return np.asarray((0 if self.parallel else 2 / k) - 2 * k / self.in_plane**2)


def complex_wavenumbers(frequency_ghz: float, n: Floats, alpha_per_cm: Floats) -> Complexes:
    return np.asarray(
        wavenumber_per_mm(frequency_ghz) * n + 0.5j * alpha_per_cm / MM_PER_CM, complex
    )


def axial_rule(beam: Beam, frequency_ghz: float, count: int) -> tuple[Floats, Floats]:
    """Positive wavenumbers b and their weights, for the integral of an even function over all b.

    Gauss-Hermite's rule is best for one or two. Beyond, even steps follow resonances better.
    """
    if beam.is_sheet:
        return np.zeros(1), np.ones(1)
    spread = 1 / beam.narrowest_waist_mm(frequency_ghz, SQUARE_Z)
    if count <= 2:
        nodes, weights = (each[count:] for each in hermite_e.hermegauss(2 * count))
        weights = 2 * weights * np.exp(nodes**2 / 2)
    else:
        nodes = (np.arange(count) + 0.5) * AXIAL_WIDTHS / count
        weights = np.full(count, 2 * AXIAL_WIDTHS / count)
    spread = min(spread, STEEPEST * wavenumber_per_mm(frequency_ghz) / nodes[-1])
    return nodes * spread, weights * spread
