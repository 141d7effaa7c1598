"""Ways in which the walls may move, and what each does to a ray and to the shadow."""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats
from ._phase_space import Singles
from ._trace import Rays


@dataclass(frozen=True, eq=False)
class WallModes:
    """At the start, the middle and the end of each of the edges that are traced."""

    points_mm: Complexes
    """[3, edge]."""
    moves_mm: Complexes
    """[3, edge, mode]."""

    def moves_at(self, rays: Rays) -> Singles:
        """[hit, mode]: how far the wall moves along the hit's normal."""
        hits, (start, middle, end) = rays.hits, self.points_mm
        tangents = np.sign(
            [4 * middle - 3 * start - end, end - start, 3 * end - 4 * middle + start]
        )
        rightwards = (self.moves_mm / (-1j * tangents[..., None])).real.astype(np.float32)
        # The tracer numbers the edges once forwards and once backwards.
        backwards, edge = np.divmod(hits["edge"], len(start))
        t = (2 * (hits["point_mm"] - middle[edge]) / (end - start)[edge]).real.astype(np.float32)
        moves = np.zeros((len(hits), rightwards.shape[-1]), np.float32)
        for own, share in zip(
            rightwards, (t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2), strict=True
        ):
            moves += own.take(edge, 0) * np.where(backwards, -share, share)[:, None]
        return moves

    def shadow_slopes(self, outward: Complexes) -> Floats:
        """[mode, direction]: how the part's farthest reach moves."""
        points, moves = self.points_mm.ravel(), self.moves_mm.reshape(self.points_mm.size, -1)
        ways, which = np.unique(outward, return_inverse=True)
        farthest = np.outer(ways.conj(), points).real.argmax(1)
        return np.asarray((moves[farthest].T / ways).real[:, which])
