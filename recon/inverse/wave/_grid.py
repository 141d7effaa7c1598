"""Points within a part, close enough to sum the fields' products over."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._common import Complexes, Ints, Mask
from ...forward.helmholtz import AIR, Curve, labels_within

STEP_WAVELENGTHS = 0.25
Number = TypeVar("Number", np.float64, np.complex128)


@dataclass(frozen=True, eq=False)
class SolidGrid:
    """Arrays are [y, x]."""

    points: Complexes
    step_mm: float
    labels: Ints
    """Every region of air has the label of the air outside."""

    @classmethod
    def within(cls, curves: list[Curve], wavelength_mm: float) -> "SolidGrid":
        step_mm = STEP_WAVELENGTHS * wavelength_mm
        rim = np.concatenate([curve.point(curve.samples()) for curve in curves])
        x_mm, y_mm = (
            np.arange(each.min() - 1.5 * step_mm, each.max() + 2 * step_mm, step_mm)
            for each in (rim.real, rim.imag)
        )
        points = x_mm + 1j * y_mm[:, None]
        return cls(points, step_mm, labels_within(curves, points))

    @cached_property
    def solid(self) -> Mask:
        return np.asarray(self.labels != AIR)

    @cached_property
    def imaged(self) -> Mask:
        """With a rim, where material may be that the drawing lacks."""
        if not self.solid.any():  # A film that falls between the points.
            return ~self.solid
        return np.asarray(ndimage.binary_dilation(self.solid))

    def spread(self, values: Complexes) -> Complexes:
        image = np.zeros(self.points.shape, complex)
        image[self.imaged] = values
        return image

    def sampled(self, image: NDArray[Number], points: Complexes) -> NDArray[Number]:
        index = (points - self.points[0, 0]) / self.step_mm
        return np.asarray(ndimage.map_coordinates(image, [index.imag, index.real], order=1))
