"""What the region values leave unexplained, by ART with a smoothness prior.

Each pass is one of Kaczmarz's method. Its change to the image is smoothed within the regions, by
the least amount at which it stands clear of what noise alone would have changed. When no smoothing
makes it do so, the residual holds only noise: that is the discrepancy principle, measured on the
image, where a faint local feature shows far sooner than in the residual's norm.
"""

from dataclasses import dataclass

import numpy as np

from ..._common import GOLDEN, Floats, Ints
from ...forward.rays import PixelRows, Singles
from ...geometry import Grid
from ...measurement import Beam
from ._smoothing import Smoother

MARGIN, LOCAL_MARGIN = 1.3, 1.4
"""By how much a change must exceed that from noise: over the whole part, and in one place."""
MOST_PASSES = 20
MAX_RELAXATION = 0.5
REGION_PASS_STRENGTH = 12.0
"""The relaxation times the number of rays through a pixel."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Per ray and channel. A weight is at most 1, and 0 for a reading that is not to be used."""

    data: Singles
    weight: Singles
    group: Ints
    """Rays of one group share their errors."""

    @property
    def mock_noise(self) -> Singles:
        """Random signs by group, as large as errors would be whose weighted size is 1."""
        bits = self.group.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        signs = (bits >> np.uint64(63)).astype(np.float32) * 2 - 1
        mock: Singles = signs[:, None] / np.sqrt(np.maximum(self.weight, 1e-12))
        return mock

    def gains(self, rows: PixelRows, relaxation: float) -> Singles:
        """Short rays are scaled like long ones, or they would print their noise on the image."""
        least_mm2 = 0.2 * rows.grid.size * rows.grid.pixel_mm**2
        gain = relaxation / np.maximum(rows.squared_norm_mm2, least_mm2)
        return self.weight * gain.astype(np.float32)[:, None]

    def squared_sum(self, residuals: Singles) -> Floats:
        weighted = residuals * residuals * self.weight
        return np.array([weighted[:, channel].sum(dtype=float) for channel in range(2)])


class Prior:
    """Smoothness within the regions of `labels`; pixels of label 0 are held."""

    def __init__(self, labels: Ints, grid: Grid, beam: Beam | None, pitch_mm: float) -> None:
        """Without `beam` there is no drawing, and the pixels carry the whole image."""
        rows, columns = np.nonzero(labels) if labels.any() else np.zeros((2, 1), int)
        self._window = np.s_[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        self._smoother = Smoother(labels[self._window])
        self.area_pixels = max(int(np.count_nonzero(labels)), 1)
        self.strength = grid.size / 4 if beam is None else REGION_PASS_STRENGTH
        finest = max(pitch_mm / grid.pixel_mm, 1.0)
        if beam is not None:
            finest = max(finest, beam.waist_mm / 2 / grid.pixel_mm)
        doublings = max(int(np.log2(grid.size / 16 / finest)), 0)
        self.sigmas = [finest / 2] * (beam is None) + [
            finest * 2**step for step in range(doublings + 1)
        ]

    def relaxation(self, rays_per_pixel: float) -> float:
        return min(MAX_RELAXATION, self.strength / max(rays_per_pixel, 1))

    def levels(self, mock_change: Singles) -> Floats:
        """[sigma, channel]: the size of the change that mock noise made, after each smoothing."""
        mock_change = mock_change[self._window]
        return np.array([self._size(self._smoother(mock_change, sigma)) for sigma in self.sigmas])

    def significant(self, change: Singles, levels: Floats) -> Singles:
        """Each channel, smoothed just enough to stand clear of `levels`; zero if it never does."""
        kept, change, open_channels = np.zeros_like(change), change[self._window], np.ones(2, bool)
        for sigma, level in zip(self.sigmas, levels, strict=True):
            smooth = self._smoother(change, sigma)
            clear = np.flatnonzero(
                open_channels & (self._size(smooth) > self._margin(sigma) * level)
            )
            if clear.size:
                local = self._where_it_is_clear(change, smooth, sigma, level)
                for channel in clear:
                    kept[self._window][..., channel] = local[..., channel]
                open_channels[clear] = False
            if not open_channels.any():
                break
        return kept

    def _margin(self, sigma: float) -> float:
        """A very smooth image has few independent spots, so its size varies more by chance."""
        spots = self.area_pixels / (4 * np.pi * sigma**2)
        return max(MARGIN, 1 + 2.2 / float(np.sqrt(spots)))

    def _where_it_is_clear(
        self, change: Singles, smooth: Singles, sigma: float, level: Floats
    ) -> Singles:
        """Places that show no more than noise keep only a far smoother trend."""
        power = self._smoother(smooth * smooth, max(2 * sigma, 4.0))
        noise = np.tile(
            ((LOCAL_MARGIN * level) ** 2 + 1e-30).astype(np.float32), (power.shape[1], 1)
        )
        local = smooth - smooth * np.square(noise / np.maximum(power, noise))
        return local + self._smoother(change - local, max(6 * sigma, 8.0))

    def _size(self, image: Singles) -> Floats:
        squares = [np.square(image[..., channel]).sum(dtype=float) for channel in range(2)]
        size: Floats = np.sqrt(np.array(squares) / self.area_pixels)
        return size


@dataclass(frozen=True, eq=False)
class Detail:
    image: Singles
    passes: int
    residual: Floats
    """Per channel, the weighted root mean square that is left."""


def solve_detail(rows: PixelRows, evidence: Evidence, order: Ints, prior: Prior) -> Detail:
    """`order` lists the rays to use."""
    weighted_length = np.einsum("r,r", rows.squared_norm_mm2, evidence.weight.max(1))
    relaxation = prior.relaxation(weighted_length / rows.grid.pixel_mm**2 / prior.area_pixels)
    gains, image, mock = evidence.gains(rows, relaxation), rows.new_image(), rows.new_image()
    rows.kaczmarz(mock, evidence.mock_noise, gains, order)
    levels, count = prior.levels(mock), np.maximum(np.count_nonzero(evidence.weight, 0), 1)
    passes = 0
    while True:
        moved, passes = image.copy(), passes + 1
        residuals = rows.kaczmarz(moved, evidence.data, gains, order)
        noise = np.sqrt(evidence.squared_sum(residuals) / count)
        change = prior.significant(moved - image, levels * noise)
        image += change
        if passes == MOST_PASSES or not change.any():
            return Detail(image, passes, noise)


def scattered_order(angle_deg: Floats, offsets: int) -> Ints:
    """All rays, projection by projection, each far in angle from the last: ART converges faster."""
    turns = np.argsort(np.argsort(np.arange(len(angle_deg)) * GOLDEN % 1))
    projections = np.argsort(angle_deg % 180, kind="stable")[turns]
    return (projections[:, None] * offsets + np.arange(offsets)).ravel()
