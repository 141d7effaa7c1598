"""Where in the part the remaining misfit comes from, and how much of that is chance.

A small void at x adds (transmitter's field x receiver's field at x) x its area to each beam. The
image is that pattern's matched filter over all beams and frequencies, in units of the noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..._common import Complexes, Floats, Mask, wavenumber_per_mm
from ...forward.helmholtz import BORN, SHAPE_TOLERANCE_MM, in_parallel, reversed_waves
from ...geometry import Part
from ...inverse.wave import Comparison, Prediction, State

STEP_WAVELENGTHS = 0.25
POINTS_AT_ONCE = 2000
ANGLES_FOR_SENSITIVITY = 30
FALSE_ALARM_CHANCE = 1e-3
"""That noise alone passes the threshold anywhere in one part."""
MIMICKED_SHARE = 0.1
"""Misfit of unknown cause may put this share of its energy into the pattern of one void."""
OUTLINE_ERROR_MM2 = 3 * SHAPE_TOLERANCE_MM
"""The area by which the model may miss a drawing's detail, along about one wavelength."""
SURE_FACTOR = 2.5
"""Leaves room for the noise, and for what of a void's signal the other parameters absorb."""
PEAK_SHARE = 0.5
"""Beside the strongest peak, weaker ones than this may be its sidelobes."""
PEAK_SPACING_MM = 5.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Points [y, x] over the solid of a part."""

    points: Complexes
    step_mm: float
    solid: Mask
    n: Floats

    @classmethod
    def over(cls, part: Part, n: Floats, frequency_ghz: float) -> "Grid":
        """`n` is by label, and exactly 1 for air."""
        step_mm = STEP_WAVELENGTHS * 2 * np.pi / wavenumber_per_mm(frequency_ghz)
        x_min, y_min, x_max, y_max = part.bounds_mm
        x_mm = np.arange(x_min - 1.5 * step_mm, x_max + 2 * step_mm, step_mm)
        y_mm = np.arange(y_min - 1.5 * step_mm, y_max + 2 * step_mm, step_mm)[:, None]
        n = n[part.labels(x_mm, y_mm)]
        return cls(x_mm + 1j * y_mm, step_mm, n != 1, n)

    @cached_property
    def imaged(self) -> Mask:
        """With a rim, where material may be that the drawing lacks."""
        if not self.solid.any():  # A film that falls between the points.
            return ~self.solid
        return np.asarray(ndimage.binary_dilation(self.solid))

    def spread(self, values: Floats) -> Floats:
        image = np.zeros(self.points.shape)
        image[self.imaged] = values
        return image

    def sampled(self, image: Floats, points: Complexes) -> Floats:
        index = (points - self.points[0, 0]) / self.step_mm
        return np.asarray(ndimage.map_coordinates(image, [index.imag, index.real], order=1))


@dataclass(frozen=True)
class Peak:
    point: complex
    middle: complex
    """Of the bright patch around it, which says better where a large scatterer is."""
    strength: float
    contrast_mm2: float
    """Area times the change of n^2, were the scatterer small; negative for missing material."""
    n: float

    @property
    def radius_mm(self) -> float:
        """Of a void that scatters as much, were it small."""
        return float(np.sqrt(abs(self.contrast_mm2) / (np.pi * max(self.n**2 - 1, 0.5))))


@dataclass(frozen=True, eq=False)
class MisfitImage:
    grid: Grid
    strength: Floats
    """With noise alone its square is exponentially distributed, with a mean of 1."""
    sensitivity: Floats
    """The strength per mm^2 of area times change of n^2; negative where material is missing."""
    excess: float
    """Chi-squared beyond what the noise explains."""

    @cached_property
    def noise_level(self) -> float:
        """What noise alone exceeds only by rare chance."""
        return float(np.sqrt(np.log(max(self.grid.imaged.sum(), 1) / FALSE_ALARM_CHANCE)))

    @cached_property
    def clutter_level(self) -> float:
        """The same for the image's own background, where that is stronger than the noise."""
        background = np.median(self.strength[self.grid.imaged] ** 2) / np.log(2)
        return float(self.noise_level * np.sqrt(max(background, 1)))

    @cached_property
    def threshold(self) -> float:
        """Chance, misfit of unknown cause, and the model's own geometry, added as squares."""
        geometry = OUTLINE_ERROR_MM2 * np.median(self._per_mm2_of_void)
        return float(np.sqrt(self.clutter_level**2 + MIMICKED_SHARE * self.excess + geometry**2))

    @cached_property
    def _per_mm2_of_void(self) -> Floats:
        """The strength of a small void at each point of the solid."""
        strength = np.abs(self.sensitivity * (self.grid.n**2 - 1))[self.grid.solid]
        return strength if strength.size else np.zeros(1)

    def peaks(self, above: float) -> list[Peak]:
        """Strongest first, without those that may be sidelobes."""
        tops = self.strength == ndimage.maximum_filter(self.strength, 3)
        tops &= self.strength > max(above, PEAK_SHARE * self.strength.max())
        peaks: list[Peak] = []
        for row, column in np.argwhere(tops)[np.argsort(-self.strength[tops])]:
            point, strength = complex(self.grid.points[row, column]), self.strength[row, column]
            if all(abs(point - peak.point) > PEAK_SPACING_MM for peak in peaks):
                n = self.grid.n[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].max()
                contrast_mm2 = strength / self.sensitivity[row, column]
                peaks.append(Peak(point, self._middle(point), strength, contrast_mm2, n))
        return peaks

    def _middle(self, point: complex) -> complex:
        for _ in range(3):
            weights = self.strength**2 * (np.abs(self.grid.points - point) < PEAK_SPACING_MM)
            point = complex(np.average(self.grid.points, weights=weights))
        return point

    def smallest_void_mm(self, share: float) -> float:
        """The diameter of a void that surely passes the threshold in this share of the solid."""
        per_mm2 = max(np.quantile(self._per_mm2_of_void, 1 - share), 1e-9)
        return float(2 * np.sqrt(SURE_FACTOR * self.threshold / per_mm2 / np.pi))


def misfit_image(state: State, grid: Grid) -> MisfitImage:
    points = grid.points[grid.imaged]
    each = in_parallel(
        lambda pair: _matched(*pair, points), zip(state.predictions, state.comparisons, strict=True)
    )
    matched = np.sum([match for match, _ in each], axis=0)
    norm = np.sqrt(np.sum([energy for _, energy in each], axis=0) + 1e-12)
    sensitivity = grid.spread(np.copysign(norm, matched.real))
    return MisfitImage(
        grid, grid.spread(np.abs(matched) / norm), sensitivity, state.excess_chi_squared
    )


def _matched(
    prediction: Prediction, comparison: Comparison, points: Complexes
) -> tuple[Complexes, Floats]:
    """Each point's pattern times the conjugate misfit, and the pattern's energy, over all beams."""
    solution, beams, readings = prediction.solution, prediction.beams, comparison.readings
    misfit = beams.gathered(np.conj(comparison.residual), len(solution.direction))
    every = max(1, len(readings.angle_deg) // ANGLES_FOR_SENSITIVITY)
    usable = readings.usable[::every].astype(np.float32)
    matched, energy = np.empty(len(points), complex), np.empty(len(points))
    for first in range(0, len(points), POINTS_AT_ONCE):
        chunk = slice(first, first + POINTS_AT_ONCE)
        fields = solution.field_at(points[chunk])
        matched[chunk] = (reversed_waves(fields) * (misfit @ fields)).sum(0)
        products = zip(usable, beams.products(fields, every), strict=True)
        energy[chunk] = sum(weights @ np.abs(product) ** 2 for weights, product in products)
    energy *= readings.usable.sum() / max(usable.sum(), 1)
    factor = BORN * wavenumber_per_mm(readings.frequency_ghz) ** 2 / readings.noise
    return matched * factor / readings.noise, energy * abs(factor) ** 2
