"""How exactly a CAD file gives its points, and how far reading it may move an outline."""

from dataclasses import dataclass

import numpy as np

from ..._common import Floats

FINEST_MM = 1e-4
"""About what the seven digits of an STL resolve on a part of 200 mm."""
COARSEST_MM = 0.03
"""Numbers with fewer digits than this, a thousandth of an inch, are round rather than rounded."""
GAP_MM = 0.02
"""Under a hundredth of the wavelength, and too small to see in a CAD program."""
UNSEEN_MM = 0.001
"""Smaller changes are not worth a note."""
_FEWEST_ROUNDED_NUMBERS = 8
_MOST_DIGITS = 9


@dataclass(frozen=True)
class Tolerance:
    """Lengths are in the file's own unit. None of them depends on the size of the drawing."""

    mm_per_unit: float
    last_digit: float = 0.0
    """What the file's numbers were rounded to."""

    def from_mm(self, length_mm: float) -> float:
        return length_mm / self.mm_per_unit

    @property
    def rounding(self) -> float:
        """How far a point may lie from where it was meant."""
        return max(self.last_digit, self.from_mm(FINEST_MM))

    @property
    def gap(self) -> float:
        """Loose ends this close are joined."""
        return max(3 * self.rounding, self.from_mm(GAP_MM))

    @property
    def touching(self) -> float:
        """Curves this close meet."""
        return self.gap / 2


def last_digit(numbers: Floats, mm_per_unit: float) -> float:
    """The step to which the largest numbers were rounded, or 0 if they show no rounding.

    Programs write either fixed decimals or a fixed count of digits; this finds the step of both.
    """
    sizes = np.unique(np.abs(numbers))
    sizes = sizes[sizes > FINEST_MM / mm_per_unit]
    decade = 10.0 ** np.floor(np.log10(sizes))
    for digits in range(1, _MOST_DIGITS + 1):
        scaled = sizes / decade * 10 ** (digits - 1)
        needs_more = np.abs(scaled - scaled.round()) > 1e-5
        if needs_more.any():
            continue
        steps = decade[scaled.round() % 10 != 0] / 10 ** (digits - 1)
        if len(steps) >= _FEWEST_ROUNDED_NUMBERS and steps.max() * mm_per_unit <= COARSEST_MM:
            return float(steps.max())
        break
    return 0.0
