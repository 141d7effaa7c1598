"""The projection matrix: each ray's exact length in each pixel."""

import numpy as np

from ..._common import Floats, Ints, Mask
from ...geometry import Grid
from ...kernels import in_chunks
from ._crossings import (
    COUNTS_PER_PIXEL,
    CROSSING,
    Singles,
    back_project,
    kaczmarz,
    lay_rows,
    project,
)
from ._scene import Records
from ._trace import RAYS_PER_CHUNK, Rays


class PixelRows:
    """Images are float32 [y, x, 2] and ray values [ray, 2]: two channels go through at once.

    Rays are cut to the circle that fits the grid. Trapped rays and those not `wanted` have empty
    rows. Without `outside`, a row runs only from the ray's first hit to its last. Rows that
    these are `replacing` give up their memory, and are empty afterwards.
    """

    def __init__(
        self,
        rays: Rays,
        grid: Grid,
        *,
        wanted: Mask | None = None,
        outside: bool = True,
        replacing: "PixelRows | None" = None,
    ) -> None:
        self.grid = grid
        self._count_mm = grid.pixel_mm / COUNTS_PER_PIXEL
        self._first = np.zeros(len(rays) + 1, np.int64)
        self._crossings = np.empty(0, CROSSING)
        wanted = ~rays.trapped if wanted is None else wanted & ~rays.trapped
        norms = np.empty(len(rays))

        def lay_chunk(first: int, last: int) -> None:
            some = slice(first, last)
            paths = rays.direction[some], rays.exit_direction[some], rays.foot_mm[some]
            choice = int(outside), grid.size, float(grid.pixel_mm)
            rows = self._first[some], norms[some], self._crossings
            lay_rows(rays.hits, rays.first_hit[first:], *paths, wanted[some], *choice, *rows)

        in_chunks(lay_chunk, len(rays), 4 * RAYS_PER_CHUNK)
        self._first = np.cumsum(self._first) - self._first
        if replacing is not None:
            self._crossings = replacing._surrender(self._first[-1] + 1)
        if not len(self._crossings):
            # The spare end costs nothing until rows that replace these need it.
            self._crossings = np.empty(self._first[-1] * 9 // 8 + 1, CROSSING)
        in_chunks(lay_chunk, len(rays), RAYS_PER_CHUNK)
        self.squared_norm_mm2: Floats = norms * grid.pixel_mm**2

    def __len__(self) -> int:
        return len(self._first) - 1

    @property
    def crossing_count(self) -> int:
        return int(self._first[-1])

    def new_image(self) -> Singles:
        return np.zeros((self.grid.size, self.grid.size, 2), np.float32)

    def forward(self, image: Singles, rays: Ints | None = None) -> Singles:
        """The integral of the image along these rays, or all, in mm times its unit."""
        rays, pairs = self._chosen(rays), _pairs(image, self.grid.size**2)
        sums = np.empty((len(rays), 2), np.float32)

        def project_chunk(first: int, last: int) -> None:
            into = _pairs(sums[first:last], last - first)
            project(self._crossings, self._first, rays[first:last], pairs, into)

        in_chunks(project_chunk, len(rays), 2 * RAYS_PER_CHUNK)
        return sums * np.float32(self._count_mm)

    def back(self, values: Singles, rays: Ints | None = None) -> Singles:
        """The adjoint of `forward`."""
        rays, image = self._chosen(rays), self.new_image()
        pairs = _pairs(np.ascontiguousarray(values * self._count_mm, np.float32), len(rays))
        back_project(self._crossings, self._first, rays, pairs, _pairs(image, self.grid.size**2))
        return image

    def kaczmarz(self, image: Singles, data: Singles, gains: Singles, rays: Ints) -> Singles:
        """One pass of F += gain (g - <a, F>) a over these rays in turn, in place.

        `data` and `gains` cover all rays; ART's gain is lambda / |a|^2. Returns the residuals met.
        """
        if data.shape != (len(self), 2) or gains.shape != data.shape:
            raise ValueError(f"expected data and gains for {len(self)} rays and two channels")
        residuals, pair = np.zeros_like(data), np.zeros(1)
        rows = self._crossings, self._first, self._chosen(rays), self._count_mm
        pairs = _pairs(image, self.grid.size**2)
        kaczmarz(*rows, data, gains, pairs, residuals, pair, pair.view(np.float32))
        return residuals

    def _surrender(self, needed: int) -> Records:
        crossings, self._crossings = self._crossings, np.empty(0, CROSSING)
        self._first = np.zeros_like(self._first)
        return crossings if len(crossings) >= needed else self._crossings

    def _chosen(self, rays: Ints | None) -> Ints:
        if rays is None:
            return np.arange(len(self))
        if len(rays) and not 0 <= rays.min() <= rays.max() < len(self):
            raise IndexError(f"there are only {len(self)} rays")
        return rays


def _pairs(values: Singles, count: int) -> Floats:
    """Kernels check no bounds, so the sizes are checked here."""
    if values.dtype != np.float32 or values.size != 2 * count or not values.flags.c_contiguous:
        raise ValueError(f"expected {count} contiguous pairs of float32")
    return values.reshape(-1).view(np.float64)
