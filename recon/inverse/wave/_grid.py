"""Points within a part, close enough to sum the fields' products over."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ..._common import Complexes, Ints, Mask
from ...forward.helmholtz import AIR, Curve, labels_within

STEP_WAVELENGTHS = 0.25
Number = TypeVar("Number", np.int64, np.float64, np.complex128)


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

    @cached_property
    def nearest_solid_labels(self) -> Ints:
        nearest = ndimage.distance_transform_edt(~self.solid, return_indices=True)[1]
        return np.asarray(self.labels[tuple(nearest)])

    def sampled(
        self, image: NDArray[Number], points: Complexes, order: Literal[0, 1] = 1
    ) -> NDArray[Number]:
        index = (points - self.points[0, 0]) / self.step_mm
        return np.asarray(ndimage.map_coordinates(image, [index.imag, index.real], order=order))

    def interpolation(self, points: Complexes) -> sparse.csr_array:
        """[point, point of the grid]: `sampled` as a matrix."""
        index = ((points - self.points[0, 0]) / self.step_mm)[:, None]
        rows, columns = np.floor([index.imag, index.real]) + np.indices((2, 2)).reshape(2, 1, 4)
        weights = (1 - np.abs(index.imag - rows)) * (1 - np.abs(index.real - columns))
        at = np.ravel_multi_index(
            (rows.astype(int), columns.astype(int)), self.points.shape, "clip"
        )
        starts = 4 * np.arange(len(points) + 1)
        return sparse.csr_array(
            (weights.ravel(), at.ravel(), starts), (len(points), self.points.size)
        )
