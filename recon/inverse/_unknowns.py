"""The list of fitted parameters, with what is believed of each before the scan is seen."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._common import Floats, Ints


@dataclass(eq=False)
class Unknowns:
    """Each has a Gaussian prior and hard bounds."""

    expected: Floats = field(default_factory=lambda: np.empty(0))
    spread: Floats = field(default_factory=lambda: np.empty(0))
    lowest: Floats = field(default_factory=lambda: np.empty(0))
    highest: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.expected)

    def add(
        self,
        expected: ArrayLike,
        spread: ArrayLike,
        lowest: ArrayLike = -np.inf,
        highest: ArrayLike = np.inf,
    ) -> Ints:
        """The arguments are broadcast together. Returns the indices of the new parameters."""
        first, columns = len(self), np.broadcast_arrays(expected, spread, lowest, highest)
        self.expected = np.append(self.expected, columns[0])
        self.spread = np.append(self.spread, columns[1])
        self.lowest = np.append(self.lowest, columns[2])
        self.highest = np.append(self.highest, columns[3])
        return np.arange(first, len(self))
