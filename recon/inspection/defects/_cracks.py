"""Where a gap near a peak most likely lies, off the fitted walls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common import Complexes
from ...forward.helmholtz import AIR, Curve, Response, Waves
from ...inverse.wave import Crack, FitState, Joint, SolidGrid
from ._patterns import GAP_LOSS, Patterns, per_area
from ._stretches import CELL_MM, FEWEST_CELLS, GapSeed, Likeliest, Lines

REACH_MM = 8.0
ALONG_MM = np.arange(CELL_MM / 2 - REACH_MM, REACH_MM, CELL_MM)
DIRECTIONS = 30
ASIDE_MM, BESIDE_MM = np.arange(-2.5, 2.6, 0.5), np.arange(-0.75, 0.8, 0.25)
"""Of lines from the peak, and from a drawn wall."""
LONG_CRACK_MM = 60.0
"""The start for one that may run from wall to wall."""


class Foot(NamedTuple):
    """A wall's nearest place to a peak."""

    apart_mm: float
    wall: Curve
    along_mm: float
    period_mm: float

    @classmethod
    def of(cls, peak: complex, wall: Curve, period_mm: float) -> "Foot":
        along_mm = wall.samples()
        apart_mm = np.abs(wall.point(along_mm) - peak)
        return cls(apart_mm.min(), wall, along_mm[apart_mm.argmin()], period_mm)


class CrackSeeds:
    def __init__(self, state: FitState, grid: SolidGrid, peak: complex) -> None:
        self._state, self._grid, self._peak = state, grid, peak
        self._near = near = grid.imaged & (np.abs(grid.points - peak) < REACH_MM + grid.step_mm)
        # A line in the solid also draws on the points of its rim.
        labels = grid.nearest_solid_labels[near]
        n = state.model.by_label(state.values[state.model.n], 1)[labels]

        def patterns_in(response: Response) -> Waves:
            emptied = per_area(response, labels) * (1 - n**2) * (1 - 1j * GAP_LOSS)
            weights = sparse.diags_array(emptied.astype(np.complex64)).tocsr()
            return response.by_area(grid.points[near], weights)

        self._patterns = Patterns.of(state, patterns_in, sampled=False)

    def cracks(self) -> Iterator[GapSeed]:
        """Straight. One that crosses walls between plastics is a crack in each region."""
        headings = np.exp(1j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
        places = np.multiply.outer(headings, ALONG_MM + 1j * ASIDE_MM[:, None])
        points = self._peak + places.reshape(-1, len(ALONG_MM))
        lines, labels = self._lines(points), self._grid.sampled(self._grid.labels, points, order=0)
        best = lines.likeliest(labels != AIR)
        own, hosts = points[best.line, best.cells], labels[best.line, best.cells]
        pieces = np.split(own, np.flatnonzero(np.diff(hosts)) + 1)
        pieces = [each for each in pieces if len(each) >= FEWEST_CELLS] or [own]
        turn_rad, unknowns = float(np.angle(own[-1] - own[0])), self._state.model.unknowns
        for more_mm in [0] + [LONG_CRACK_MM] * _goes_on(best):
            cracks = [
                Crack.near(complex(each.mean()), CELL_MM * len(each) + more_mm, turn_rad, unknowns)
                for each in pieces
            ]
            yield lines.seed(self._state, best, *cracks)

    def joints(self, foot: Foot) -> Iterator[GapSeed]:
        """Beside the drawn wall. Between like plastics, the fitted one bends far to mimic a gap."""
        wall, model = foot.wall, self._state.model
        along_mm = foot.along_mm + ALONG_MM
        is_on = (along_mm > wall.breaks[0]) & (along_mm < wall.breaks[-1])
        is_on = np.abs(ALONG_MM) < foot.period_mm / 2 if foot.period_mm else is_on
        along_mm = along_mm if foot.period_mm else along_mm.clip(*wall.breaks[[0, -1]])
        indices, columns = wall.motion(along_mm)
        own = ~np.isin(indices, model.pose)
        indices, columns = indices[own], columns[:, own]
        across = 1j * np.sign(wall.point(along_mm + 0.1) - wall.point(along_mm - 0.1))
        drawn = wall.point(along_mm) - columns @ self._state.values[indices]
        lines = self._lines(drawn + np.outer(BESIDE_MM, across))
        best = lines.likeliest(np.tile(is_on, (len(BESIDE_MM), 1)))
        middle_mm = float(along_mm[best.cells].mean())
        joints = [Joint.on(wall, foot.period_mm, middle_mm, best.length_mm, model.unknowns)]
        joints += [Joint.along(wall, foot.period_mm, model.unknowns) for _ in range(_goes_on(best))]
        spread = model.unknowns.spread[indices]
        rows = (columns * np.conj(across)[:, None]).real[is_on] * spread
        for joint in joints:
            gain, state = lines.seed(self._state, best, joint)
            values = state.values.copy()
            if model.shape.walls[joint.wall] in model.unseen_walls(values):
                # Nothing would draw it back. Its ends move only across it, along the other walls.
                wanted_mm = BESIDE_MM[best.line] - rows @ (values[indices] / spread)
                values[indices] += spread * np.linalg.lstsq(rows, wanted_mm, rcond=0.01)[0]
            yield GapSeed(gain, replace(state, values=values))

    def _lines(self, points: Complexes) -> Lines:
        weights = self._grid.interpolation(points.ravel())[:, self._near.ravel()]
        return Lines(self._patterns, CELL_MM * weights.toarray().reshape(*points.shape, -1))


def _goes_on(best: Likeliest) -> bool:
    """It is long, and ends about where the search did."""
    return bool(best.length_mm > REACH_MM and np.abs(ALONG_MM[best.cells]).max() > REACH_MM - 2)
