"""Where in the part the remaining misfit comes from.

A small change of the material at x adds (transmitter's field x receiver's field at x) x its area
to each beam. The image is that pattern's matched filter over all beams and frequencies, in units
of the noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import POINTS_AT_ONCE, in_parallel, reversed_waves
from ...inverse.wave import FitState, Misfit, SolidGrid
from ...measurement import spread_sample

SAMPLED_ANGLES = 30
"""So many stand for all where only the size of a pattern is wanted."""
FALSE_ALARM_CHANCE = 1e-3
"""That noise alone passes the noise level anywhere in one part."""
PEAK_SHARE = 0.5
"""Beside the strongest peak, weaker ones than this may be its sidelobes."""
PEAK_SPACING_MM = 4.0


@dataclass(frozen=True, eq=False)
class MisfitImage:
    grid: SolidGrid
    matched: Complexes
    """With noise alone its squared size is exponentially distributed, with a mean of 1."""

    @cached_property
    def strength(self) -> Floats:
        return np.abs(self.matched)

    @cached_property
    def noise_level(self) -> float:
        """What noise alone exceeds only by rare chance."""
        return float(np.sqrt(np.log(max(self.grid.imaged.sum(), 1) / FALSE_ALARM_CHANCE)))

    @cached_property
    def background(self) -> float:
        """The rms of the image away from its peaks. It is below 1 where the fit takes up noise."""
        return float(np.sqrt(np.median(self.strength[self.grid.imaged] ** 2) / np.log(2)))

    def peaks(self, above: float) -> list[complex]:
        """Strongest first, without those that may be sidelobes."""
        tops = self.strength == ndimage.maximum_filter(self.strength, 3)
        tops &= self.strength > max(above, PEAK_SHARE * self.strength.max())
        peaks: list[complex] = []
        for point in self.grid.points[tops][np.argsort(-self.strength[tops])]:
            if all(abs(point - peak) > PEAK_SPACING_MM for peak in peaks):
                peaks.append(complex(point))
        return peaks

    def middle(self, point: complex) -> complex:
        """Of the bright patch around a peak, which says better where a large scatterer is."""
        for _ in range(3):
            weights = self.strength**2 * (np.abs(self.grid.points - point) < PEAK_SPACING_MM + 1)
            point = complex(np.average(self.grid.points, weights=weights))
        return point


def misfit_image(state: FitState, grid: SolidGrid) -> MisfitImage:
    points = grid.points[grid.imaged]
    each = in_parallel(lambda misfit: _matched(misfit, points), state.misfits)
    matched, energy = np.sum(each, axis=0)
    return MisfitImage(grid, grid.spread(matched / np.sqrt(energy.real + 1e-12)))


def sampled_angles(misfit: Misfit) -> tuple[Ints, float]:
    """Some projections, and how many readings each of theirs stands for."""
    usable = misfit.readings.usable
    rows = spread_sample(len(usable), SAMPLED_ANGLES)
    return rows, float(usable.sum() / max(usable[rows].sum(), 1))


def _matched(misfit: Misfit, points: Complexes) -> Complexes:
    """Each point's pattern times the conjugate misfit, and the pattern's energy, over all beams.

    The strongest axial wavenumber stands for them all.
    """
    readings, (solution, light) = misfit.readings, misfit.prediction.response.pairs[0]
    gathered = light.gathered(np.conj(misfit.residual), len(solution.direction))
    rows, weight = sampled_angles(misfit)
    some, usable = light.at_angles(rows), readings.usable[rows].astype(np.float32)
    sums = np.empty((2, len(points)), complex)
    for first in range(0, len(points), POINTS_AT_ONCE):
        chunk = slice(first, first + POINTS_AT_ONCE)
        fields = solution.field_at(points[chunk])
        sums[0, chunk] = (reversed_waves(fields) * (gathered @ fields)).sum(0)
        products = zip(usable, some.products(fields), strict=True)
        sums[1, chunk] = weight * sum(own @ np.abs(product) ** 2 for own, product in products)
    factor = readings.frequency_ghz**2 / readings.noise
    return sums * [[factor / readings.noise], [factor**2]]
