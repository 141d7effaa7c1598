"""Round voids and inclusions that scatter once: spheres, and rods along the axis."""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import (
    LocalFields,
    Response,
    Sphere,
    Waves,
    harmonic_orders,
    rod_coupling,
    sphere_coupling,
)
from .. import Unknowns
from ._flaws import Scatterer

DIAMETER_RANGE_MM = (0.1, 12.0)
METAL = 30 + 30j
"""An index that stands for any good conductor."""
HEIGHT_SPREAD_WAISTS = 0.7
"""A sphere that shows in a slice lies about this near to it."""
X, Y, DIAMETER, HEIGHT_SQUARED, INDEX = range(5)
DIFFERENCE_STEPS = {DIAMETER: 1e-3, HEIGHT_SQUARED: 1e-2, INDEX: 1e-4}


@dataclass(frozen=True, eq=False)
class Inclusion(Scatterer):
    """The signal is even in the height, so its square is fitted."""

    host: int
    is_sphere: bool
    known_n: complex | None
    """1 for a void, METAL, or None if it is fitted."""

    @classmethod
    def near(
        cls,
        center: complex,
        unknowns: Unknowns,
        host: int,
        waist_z_mm: float | None,
        known_n: complex | None,
    ) -> "Inclusion":
        """Without a waist along the axis it is a rod."""
        reach_mm2 = (waist_z_mm or 1) ** 2
        indices = np.concatenate(
            [
                unknowns.add([center.real, center.imag], 1.5),
                unknowns.add(1.5, 2.0, *DIAMETER_RANGE_MM),
                unknowns.add(0, HEIGHT_SPREAD_WAISTS**2 * reach_mm2, 0, 4 * reach_mm2),
                unknowns.add(2.2, 0.6, 1.0, 5.0),
            ]
        )
        return cls(indices, host, waist_z_mm is not None, known_n)

    def center(self, values: Floats) -> complex:
        return complex(*values[self.indices[[X, Y]]])

    def sized(self, values: Floats, diameter_mm: float, height_mm: float, n: float) -> Floats:
        values = values.copy()
        values[self.indices[[DIAMETER, HEIGHT_SQUARED, INDEX]]] = diameter_mm, height_mm**2, n
        return values

    def sphere(self, values: Floats) -> Sphere:
        own = values[self.indices]
        height_mm = float(np.sqrt(own[HEIGHT_SQUARED])) * self.is_sphere
        return Sphere(own[X], own[Y], own[DIAMETER], height_mm, self.known_n or own[INDEX])

    def signal(self, response: Response, values: Floats) -> Waves:
        fields, order = self._fields(response, values)
        return fields.signal(self._coupling(response, values, order))

    def jacobian(self, response: Response, values: Floats) -> Waves:
        fields, order = self._fields(response, values)
        coupling = self._coupling(response, values, order)
        columns = np.zeros((*fields.shape, len(self.indices)), np.complex64)
        kappa = np.array([each.media.in_plane[self.host].real for each in response.solutions])
        columns[..., X], columns[..., Y] = fields.by_place(coupling, kappa)
        unused = {HEIGHT_SQUARED: not self.is_sphere, INDEX: self.known_n is not None}
        for which, step in DIFFERENCE_STEPS.items():
            if not unused.get(which):
                moved = values.copy()
                moved[self.indices[which]] += step
                change = self._coupling(response, moved, order) - coupling
                columns[..., which] = fields.signal(change / step)
        return columns

    def _fields(self, response: Response, values: Floats) -> tuple[LocalFields, Ints]:
        radius_mm = values[self.indices[DIAMETER]] / 2
        order = harmonic_orders(response.solutions[0].media, self.host, radius_mm)
        return response.local_fields(self.host, self.center(values), radius_mm), order

    def _coupling(self, response: Response, values: Floats, order: Ints) -> Complexes:
        media, sphere = [each.media for each in response.solutions], self.sphere(values)
        if not self.is_sphere:
            return rod_coupling(media, self.host, order, sphere.diameter_mm, sphere.n)
        return sphere_coupling(media, response.rule[1], self.host, order, sphere)
