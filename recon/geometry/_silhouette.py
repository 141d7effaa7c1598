"""A drawing's convex hull, asked for its farthest point in any direction."""

import numpy as np

from .._common import Complexes
from ._edges import Edges

DIRECTIONS = 720
"""The hull has a corner for each of these, or fewer. It is true to 1e-4 of its size."""


class Silhouette:
    def __init__(self, edges: Edges) -> None:
        pieces = edges.divided(np.ceil(np.abs(np.degrees(edges.turn_rad))).clip(1).astype(np.int64))
        points = np.unique(np.concatenate([pieces.start, pieces.end]))
        ways = np.exp(-2j * np.pi * (np.arange(DIRECTIONS) + 0.3) / DIRECTIONS)
        extreme = np.concatenate(
            [np.outer(some, points).real.argmax(1) for some in np.split(ways, 12)]
        )
        corners = points[extreme[extreme != np.roll(extreme, 1)]]
        outward_rad = np.angle(-1j * (np.roll(corners, -1) - corners))
        order = np.argsort(outward_rad)
        self._corners, self._outward_rad = corners[order], outward_rad[order]
        self.center_mm = complex(corners.mean())
        self.radius_mm = float(np.abs(corners - self.center_mm).max())

    def farthest(self, direction: Complexes) -> Complexes:
        face = np.searchsorted(self._outward_rad, np.angle(direction))
        return np.asarray(self._corners[face % len(self._corners)])
