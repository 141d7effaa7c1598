"""The pixels of a running scan: one pass of ART, a projection at a time."""

from collections import Counter

import numpy as np

from .._common import Mask
from ..forward.rays import PixelRows, RayModel, Singles, trace
from ..geometry import Grid, Part
from ..inverse.art import Prior, coverage_of, followed, residual_evidence, straight_evidence
from ..inverse.regions import Residuals
from ..measurement import Beam, LineIntegralStream
from ._methods import pixel_labels
from ._outcome import ray_status_of

STALE_N, STALE_ALPHA_PER_CM = 0.01, 0.05
"""Once the region values have moved this far, the pass begins again along the new rays."""


class LivePixels:
    def __init__(
        self, stream: LineIntegralStream, part: Part | None, beam: Beam, grid: Grid, n_angles: int
    ) -> None:
        self._stream, self._grid, self._n_angles = stream, grid, n_angles
        self.labels = pixel_labels(part, grid)
        self._prior = Prior(self.labels, grid, None if part is None else beam, stream.pitch_mm)
        self._model: RayModel | None = None
        self._begin()

    def _begin(self) -> None:
        self.done = 0
        """How many projections are in the image."""
        self.ray_status = Counter[str]()
        self.coverage = np.zeros((self._grid.size, self._grid.size), np.float32)
        self._image, self._mock = np.zeros((2, *self.coverage.shape, 2), np.float32)
        self._squared, self._readings = np.zeros(2), np.zeros(2)
        self._levels, self._levels_at = np.zeros((len(self._prior.sigmas), 2)), 0

    def follow(self, model: RayModel) -> None:
        if self._model is not None:
            old, new = self._model.estimate, model.estimate
            moved_n, moved_alpha = (
                np.abs(new.n - old.n),
                np.abs(new.alpha_per_cm - old.alpha_per_cm),
            )
            if moved_n.max() < STALE_N and moved_alpha.max() < STALE_ALPHA_PER_CM:
                return
        self._model = model
        self._begin()

    def advance(self, model: RayModel | None, channels: Mask, most: int) -> None:
        """Take in up to `most` of the projections that are waiting."""
        last = min(self.done + most, self._stream.count)
        if last == self.done:
            return
        readings = self._stream.readings(self.done, last)
        lines, first_ray = (readings.angle_deg, readings.offset_mm), self.ray_status.total()
        if model is None:
            rays = trace(None, [1], *lines)
            rows = whole = PixelRows(rays, self._grid, wanted=readings.usable)
            evidence, reliable = straight_evidence(readings, first_ray), None
        else:
            rays, residuals = model.trace(readings), Residuals.of(model, readings)
            used, reliable = followed(residuals, rays), residuals.reliable
            through = used & (rays.hit_count > 0)
            whole = PixelRows(rays, self._grid, wanted=used)
            rows = PixelRows(rays, self._grid, wanted=through, outside=False)
            evidence = residual_evidence(residuals, through, first_ray)
        rays_per_pixel = self._n_angles * self._grid.pixel_mm / readings.pitch_mm
        gains = evidence.gains(rows, self._prior.relaxation(rays_per_pixel))
        order = np.arange(len(rows))
        rows.kaczmarz(self._mock, evidence.mock_noise, gains, order)
        met = rows.kaczmarz(self._image, evidence.data, gains, order)
        # Old residuals fade, since the image has taken them up.
        self._squared = 0.9 * self._squared + evidence.squared_sum(met)
        self._readings = 0.9 * self._readings + np.count_nonzero(evidence.weight, 0)
        self.coverage = self.coverage + coverage_of(whole)
        self.ray_status += ray_status_of(readings, channels, rays.trapped, reliable)
        self.done = last

    def detail(self) -> Singles:
        if self.done > 1.1 * self._levels_at:
            self._levels, self._levels_at = self._prior.levels(self._mock), self.done
        noise = np.sqrt(self._squared / np.maximum(self._readings, 1))
        return self._prior.significant(self._image, self._levels * noise)
