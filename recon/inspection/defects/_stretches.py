"""The stretch of a line along which a gap would explain most.

Scattering once, a gap is the sum of the patterns of the cells along it. So once the cells' products
are known, thousands of stretches can be tried at once.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._common import Floats, Ints, Mask
from ...inverse.wave import FitState, Stretch
from ._patterns import Patterns

CELL_MM = 0.5
FEWEST_CELLS = 3
WIDTHS_MM = (0.01, 0.3)


class Likeliest(NamedTuple):
    gain: float
    """The chi-squared that a gap of this width would explain there."""
    line: int
    cells: slice
    width_mm: float

    @property
    def length_mm(self) -> float:
        return float(CELL_MM * (self.cells.stop - self.cells.start))


class GapSeed(NamedTuple):
    """A gap to be solved. That is costly, and needs a start within a fraction of a wave."""

    gain: float
    state: FitState


@dataclass(frozen=True, eq=False)
class Lines:
    patterns: Patterns
    weights: Floats
    """[line, cell, pattern]: what a gap of unit width in each cell is made of."""

    def stretches(self, first: Ints, end: Ints) -> tuple[Floats, Floats]:
        """For gaps of unit width, as [line, stretch]: their product with the misfit, and the
        energy that the fit leaves of them."""
        products = self.weights @ self.patterns.products_left @ self.weights.mT
        sums = np.pad(products.cumsum(1).cumsum(2), ((0, 0), (1, 0), (1, 0)))
        totals = np.pad((self.weights @ self.patterns.matched).cumsum(1), ((0, 0), (1, 0)))
        energy = sums[:, end, end] - 2 * sums[:, first, end] + sums[:, first, first]
        return totals[:, end] - totals[:, first], energy.clip(1e-9)

    def likeliest(self, allowed: Mask, fewest: int = FEWEST_CELLS) -> Likeliest:
        """Of the stretches whose cells are all `allowed`, as [line, cell]."""
        first, end = np.triu_indices(allowed.shape[1] + 1, min(fewest, allowed.shape[1]))
        matched, energy = self.stretches(first, end)
        width_mm = (matched / energy).clip(*WIDTHS_MM)
        gain = width_mm * (2 * matched - width_mm * energy)
        barred = np.pad((~allowed).cumsum(1), ((0, 0), (1, 0)))
        gain[barred[:, end] > barred[:, first]] = -np.inf
        at = line, best = np.unravel_index(gain.argmax(), gain.shape)
        return Likeliest(
            float(gain[at]), int(line), slice(first[best], end[best]), float(width_mm[at])
        )

    def seed(self, state: FitState, found: Likeliest, *gaps: Stretch) -> GapSeed:
        """The part and the beam give back what they had taken up of these gaps."""
        amounts = found.width_mm * self.weights[found.line, found.cells].sum(0)
        unknowns, count = state.model.unknowns, len(state.values)
        values = state.values - unknowns.spread[:count] * (self.patterns.mimicry @ amounts)
        state = replace(
            state, values=values.clip(unknowns.lowest[:count], unknowns.highest[:count])
        )
        for gap in gaps:
            state = state.with_flaw(gap)
            state = replace(state, values=gap.with_thickness(state.values, found.width_mm))
        return GapSeed(found.gain, state)
