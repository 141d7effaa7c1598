"""Thin rays, which always reach the detector. With a ray's length L in each region,

d = sum of (n - 1) L,    ln(1 / tau) = sum of alpha L - ln(Fresnel's transmission).
"""

import math

import numpy as np

from ..._common import MM_PER_CM, Floats, Ints, Mask
from ...measurement import DELAY, LOSS, LineIntegrals
from ._model import Prediction, RayModel, Slopes, patches_of
from ._trace import Rays


class ThinRayModel(RayModel):
    most_rays, most_live_rays, independent_rays = 60_000, 5000, math.inf

    @property
    def least_sigma(self) -> Floats:
        return np.zeros(2)

    def predict(self, readings: LineIntegrals) -> Prediction:
        rays = self.trace(readings)
        along = [np.einsum("rl,l", rays.length_mm, own) for own in self.estimate.integrands.T]
        values = np.stack(along, 1)
        values[:, LOSS] -= np.log(np.maximum(rays.transmission, 1e-30))
        noise = np.tile(readings.floored_noise, (len(rays), 1))

        def slopes(chosen: Ints, _: object) -> Slopes:
            lengths = rays.length_mm.take(chosen, 0).T[self.part.solid_labels]
            table = np.zeros((2, 2, *lengths.shape))
            table[DELAY, 0], table[LOSS, 1] = lengths, lengths / MM_PER_CM
            return Slopes(table.reshape(2, 2 * len(lengths), len(chosen)))

        solid_mm = np.einsum("rl,l", rays.length_mm, self.part.solid_labels.astype(float))
        sigma, grazing = np.zeros_like(values), np.zeros(len(rays), bool)
        return Prediction(values, sigma, noise, slopes, solid_mm, rays.trapped, grazing)

    def follows(self, rays: Rays, predicted: Floats) -> Mask:
        return ~rays.trapped

    def patches(self, readings: LineIntegrals) -> Ints:
        return patches_of(readings, 6 * readings.pitch_mm, 6.0)
