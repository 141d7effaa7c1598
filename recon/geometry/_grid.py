"""The pixels of an image."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats


@dataclass(frozen=True)
class Grid:
    """`size` by `size` square pixels, centred on the rotation axis."""

    size: int
    pixel_mm: float

    @property
    def axis_mm(self) -> Floats:
        """The pixels' centres, along x and y alike."""
        return (np.arange(self.size) - (self.size - 1) / 2) * self.pixel_mm

    @property
    def radius_mm(self) -> float:
        """Of the circle that just fits in."""
        return self.size * self.pixel_mm / 2
