"""Holds a trial's walls to the shadows while much is unexplained.

A fit whose waves arrive out of step gains by sending them astray, and would shrink the part to
that end. So how far the part reaches in each direction counts as a measurement of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats
from ..wave import FitState, PartModel

DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
REACH_SPREAD_MM = 0.45


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldState(FitState):
    rows: Floats
    """[direction, unknown]: how the reach grows, in units of its spread."""
    lacking: Floats
    """What the drawing's reach lacks, in the same units."""

    def _left(self) -> Floats:
        return self.lacking - self.rows @ self.values

    def cost(self, judged_as: FitState) -> float:
        return super().cost(judged_as) + float(np.sum(self._left() ** 2))

    def information(self, variances: Sequence[float]) -> tuple[Floats, Floats]:
        hessian, gradient = super().information(variances)
        rows = self.rows * self.model.unknowns.spread
        return hessian + rows.T @ rows, gradient + self._left() @ rows


def reach_equations(model: PartModel, drawn: Complexes, hull: Complexes) -> tuple[Floats, Floats]:
    """`rows` and `lacking` of a HeldState, for the points of the drawing and of the hull."""
    points, moves = [], []
    for wall in model.shape.walls:
        along_mm = np.linspace(0, wall.chain.length_mm, int(wall.chain.length_mm) + 2)
        places, motion = wall.motion(along_mm)
        points.append(wall.chain.point(along_mm))
        moves.append(np.zeros((len(along_mm), len(model.unknowns)), complex))
        moves[-1][:, places] = motion
    reach = (drawn[:, None] / DIRECTIONS).real
    nearest = np.abs(np.concatenate(points)[:, None] - drawn[reach.argmax(0)]).argmin(0)
    rows = (np.concatenate(moves)[nearest] / DIRECTIONS[:, None]).real
    lacking_mm = (hull[:, None] / DIRECTIONS).real.max(0) - reach.max(0)
    return rows / REACH_SPREAD_MM, lacking_mm / REACH_SPREAD_MM
