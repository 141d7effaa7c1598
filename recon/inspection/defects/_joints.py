"""Gaps in the walls between plastics. They leave little or no peak, since the wall moves instead.

What gives them away is their ends, and that they dim the beams.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Complexes, Floats
from ...forward.helmholtz import AIR, Curve, Response, Waves
from ...inverse.wave import FitState, Joint
from .. import GAP_LENGTH_MM
from ._patterns import GAP_LOSS, Patterns
from ._stretches import CELL_MM, FEWEST_CELLS, GapSeed, Lines

CLAIMED_LOSS, CLAIMED_AT_MM = 0.22, 0.1
"""Grazing beams lose more than GAP_LOSS. That does not help the match, but does help the solved
gap: planted ones of this width left what a loss of about 0.27 would."""
LONG_MM = 4.0
BLUR_MM = 0.35
"""Shares the nodes out among the cells."""


class JointSeed(NamedTuple):
    walls: list[int | None]
    place: complex
    seed: GapSeed


class JointSeeds:
    """For the walls that have no gap as yet."""

    def __init__(self, state: FitState, walls: list[Curve], *, for_claim: bool = False) -> None:
        self._state, self._walls = state, walls
        self._cells = [_cells(wall) for wall in walls]
        self._owner = np.repeat(np.arange(len(walls)), [len(each) for each in self._cells])
        self._factor = np.complex64(1 - 1j * (CLAIMED_LOSS if for_claim else GAP_LOSS))
        self._patterns = Patterns.of(state, self._patterns_in, sampled=for_claim)

    @classmethod
    def of(cls, state: FitState, *, for_claim: bool = False) -> "JointSeeds | None":
        """None unless the part has a wall between two plastics that could hold a gap."""
        opened = {flaw.wall for flaw in state.flaws if type(flaw) is Joint}
        walls = [
            wall
            for wall in state.model.curves(state.values)
            if wall.wall not in (None, *opened) and wall.right != AIR
            if len(_cells(wall)) >= FEWEST_CELLS
        ]
        return cls(state, walls, for_claim=for_claim) if walls else None

    def likeliest(self) -> list[JointSeed]:
        return [*self._in_each_wall(), *self._round_each_region()]

    def _in_each_wall(self) -> Iterator[JointSeed]:
        """The best stretch. A long gap shows mostly at its ends, so also the best long one."""
        model = self._state.model
        for wall, along_mm, lines in self._lines():
            cells = np.ones(lines.weights.shape[:2], bool)
            found = [lines.likeliest(cells), lines.likeliest(cells, round(LONG_MM / CELL_MM))]
            for best in found[found[0] == found[1] :]:
                first_mm = np.roll(along_mm, -best.line * (len(along_mm) // 2))[best.cells.start]
                middle_mm = float(first_mm + (best.length_mm - CELL_MM) / 2)
                joint = Joint.on(
                    wall, model.period_mm(wall), middle_mm, best.length_mm, model.unknowns
                )
                place = complex(wall.point(np.array([middle_mm]))[0])
                yield JointSeed([wall.wall], place, lines.seed(self._state, best, joint))

    def _round_each_region(self) -> Iterator[JointSeed]:
        """An insert that has come loose altogether leaves no end to be seen."""
        model = self._state.model
        sides = [(wall.left, wall.right) for wall in self._walls]
        rims = {tuple(i for i, both in enumerate(sides) if label in both) for label in model.labels}
        for own in sorted(rims):
            if len(own) > 1:
                lines = Lines(self._patterns, np.isin(self._owner, own)[None, None].astype(float))
                walls, best = [self._walls[i] for i in own], lines.likeliest(np.ones((1, 1), bool))
                joints = [Joint.along(w, model.period_mm(w), model.unknowns) for w in walls]
                place = complex(walls[0].point(self._cells[own[0]]).mean())
                yield JointSeed(
                    [w.wall for w in walls], place, lines.seed(self._state, best, *joints)
                )

    def widths_mm(self, strength: float) -> tuple[Complexes, Floats]:
        """The middles of gaps of GAP_LENGTH_MM all along the walls, and how wide each must be."""
        middles, energies = [], []
        for wall, along_mm, lines in self._lines():
            count = min(round(GAP_LENGTH_MM / CELL_MM), len(along_mm))
            first = np.arange(len(along_mm) - count + 1)
            middles.append(wall.point(along_mm[first + count // 2]))
            energies.append(lines.stretches(first, first + count)[1][0])
        width_mm = strength / np.sqrt(np.concatenate(energies))
        # The loss that gives a gap away grows with the square of its width.
        return np.concatenate(middles), np.sqrt(width_mm * np.maximum(width_mm, CLAIMED_AT_MM))

    def _lines(self) -> Iterator[tuple[Curve, Floats, Lines]]:
        """A loop has a second line, which starts halfway round."""
        for index, (wall, along_mm) in enumerate(zip(self._walls, self._cells, strict=True)):
            own, plain = (
                self._patterns.part(np.flatnonzero(self._owner == index)),
                np.eye(len(along_mm)),
            )
            shifts = [0] + [len(along_mm) // 2] * bool(self._state.model.period_mm(wall))
            yield wall, along_mm, Lines(own, np.array([np.roll(plain, -s, 0) for s in shifts]))

    def _patterns_in(self, response: Response) -> Waves:
        mesh, indices = response.mesh, [wall.wall for wall in self._walls]
        widths, first = np.zeros((len(mesh), len(self._owner))), 0
        for curve, along_mm in zip(mesh.curves, mesh.along, strict=True):
            nodes, first = slice(first, first + len(along_mm)), first + len(along_mm)
            if curve.wall in indices:
                own = indices.index(curve.wall)
                shares = np.exp(-(((along_mm[:, None] - self._cells[own]) / BLUR_MM) ** 2) / 2)
                widths[nodes, self._owner == own] = shares / (shares.sum(1, keepdims=True) + 1e-9)
        return response.by_walls(widths, opening=True) * self._factor


def _cells(wall: Curve) -> Floats:
    return np.arange(wall.breaks[0] + CELL_MM / 2, wall.breaks[-1], CELL_MM)
