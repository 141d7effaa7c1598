"""The comparison on the reconstruction's pixels."""

import numpy as np
from scipy import ndimage

from ..._common import Floats
from ...forward.rays import PixelRows, Singles
from ...geometry import Grid
from ...measurement import DELAY
from ._difference import GROSS, Difference
from ._sensitivity import Sensitivity
from ._sinogram import FIELD

PASSES = 6


def difference_image(rows: PixelRows, difference: Difference, spread_mm: float) -> Floats:
    """[y, x, channel] of n and alpha per mm, by the modified ART, at the beam's resolution."""
    lit = np.flatnonzero(rows.squared_norm_mm2 > 0)
    integrals = (difference.values / difference.per_integral).astype(np.float32)
    # Beams that straddle an edge do not follow one ray; among the others, each direction counts.
    steady = difference.allowance.min(0) / difference.allowance
    trust = difference.follows_ray * np.minimum(2 * steady[:, FIELD, None], 1) ** 2
    trust[:, DELAY] *= (
        np.abs(difference.values[:, DELAY]) < difference.sigma[:, DELAY] * 0.9 * GROSS
    )
    relaxation = min(0.5, 3 * rows.grid.size**2 / max(rows.crossing_count, 1))
    gains = relaxation * trust / np.maximum(rows.squared_norm_mm2, rows.grid.pixel_mm**2)[:, None]
    image, order = rows.new_image(), np.random.default_rng(0).permutation(lit)
    spreads = spread_mm / rows.grid.pixel_mm / 2 * np.array([1, 1, 0])
    crossed = (rows.back(np.ones_like(integrals)) > 0).astype(np.float32)
    reach = ndimage.gaussian_filter(crossed, spreads) + np.float32(1e-9)
    for _ in range(PASSES):
        rows.kaczmarz(image, integrals, gains.astype(np.float32), order)
        image[:] = ndimage.gaussian_filter(image, spreads) / reach * crossed
    return image.astype(np.float64)


def on_pixels(
    values: Floats, sensitivity: Sensitivity, grid: Grid, *, nearest: bool = False
) -> Singles:
    """From the places that were searched: between them, or as the `nearest` one."""
    coarse = np.zeros(sensitivity.searched.shape)
    coarse[sensitivity.searched] = values
    if nearest:
        beyond = ndimage.distance_transform_edt(~sensitivity.searched, return_indices=True)
        coarse = coarse[tuple(beyond[1])]
    index = (grid.axis_mm - sensitivity.grid.axis_mm[0]) / sensitivity.grid.pixel_mm
    coordinates = np.array(np.meshgrid(index, index, indexing="ij"))
    return ndimage.map_coordinates(coarse, coordinates, np.float32, order=0 if nearest else 1)
