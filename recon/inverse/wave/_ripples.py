"""Slight unevenness of a wall, finer than its modes of bending.

A tight curve that is a little off its drawing leaves such a misfit, which a small inclusion just
under the wall would otherwise be taken to explain.
"""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats
from ...forward.helmholtz import Curve, Response, Waves
from .. import Unknowns
from ._flaws import Scatterer

PITCH_MM, WIDTH_MM, REACH_MM = 1.3, 0.8, 7.0
HEIGHT_MM = 0.03
"""So low a bump acts linearly, and lies within what the outlines promise."""


@dataclass(frozen=True, eq=False)
class Ripples(Scatterer):
    """Its parameters are the heights of Gaussian bumps."""

    centers: Complexes
    left: int
    right: int

    @classmethod
    def near(cls, point: complex, wall: Curve, unknowns: Unknowns) -> "Ripples":
        first, last = wall.breaks[0], wall.breaks[-1]
        centers = wall.point(np.linspace(first, last, int((last - first) / PITCH_MM) + 2))
        centers = centers[np.abs(centers - point) < REACH_MM]
        return cls(unknowns.add(np.zeros(len(centers)), HEIGHT_MM), centers, wall.left, wall.right)

    def signal(self, response: Response, values: Floats) -> Waves:
        return self.jacobian(response, values) @ values[self.indices].astype(np.complex64)

    def jacobian(self, response: Response, values: Floats) -> Waves:
        def columns() -> Waves:
            mesh = response.mesh
            on_wall = (mesh.left == self.left) & (mesh.right == self.right)
            apart = np.abs(mesh.point[:, None] - self.centers) / WIDTH_MM
            return response.by_walls(np.exp(-(apart**2) / 2) * on_wall[:, None])

        return self.kept(response, columns)
