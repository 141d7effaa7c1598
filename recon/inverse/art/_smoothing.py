"""Smoothing that stops at interfaces, at a cost that does not depend on its reach."""

import numpy as np

from ..._common import Ints
from ...forward.rays import Singles
from ...kernels import kernel


@kernel
def _spread_along_columns(
    image: Singles, links: Singles, keep: float, carry: Singles, out: Singles
) -> None:
    """Convolve with keep^|distance|. `links[y]` is 0 where an interface parts y - 1 and y."""
    share = np.float32(keep)
    for y in range(len(image)):
        for x in range(len(carry)):
            carry[x] = image[y, x] + share * links[y, x] * carry[x]
            out[y, x] = carry[x]
    for x in range(len(carry)):
        carry[x] = 0
    for y in range(len(image) - 1, 0, -1):
        for x in range(len(carry)):
            carry[x] = share * links[y, x] * (carry[x] + image[y, x])
            out[y - 1, x] += carry[x]


class Smoother:
    """Averages two-channel images within each region; pixels of label 0 come out as zero."""

    def __init__(self, labels: Ints) -> None:
        self._free = np.repeat(labels[..., None] > 0, 2, 2).astype(np.float32)
        self._links = [
            np.repeat(np.diff(turned, axis=0, prepend=-1) == 0, 2, 1).astype(np.float32, order="C")
            for turned in (labels, labels.T)
        ]
        self._scaling: dict[float, Singles] = {}

    def __call__(self, image: Singles, sigma_pixels: float) -> Singles:
        if sigma_pixels not in self._scaling:
            ones = self._spread(np.ones_like(self._free), sigma_pixels)
            self._scaling[sigma_pixels] = self._free / ones
        return self._spread(image, sigma_pixels) * self._scaling[sigma_pixels]

    def _spread(self, image: Singles, sigma_pixels: float) -> Singles:
        # Two rounds of this filter have the variance 4 keep / (1 - keep)^2.
        keep = float(1 - 2 / (1 + np.sqrt(1 + sigma_pixels**2)))
        # Tails that decayed into denormal numbers would slow the arithmetic many times over.
        image = image.reshape(len(image), -1) + np.float32(1e-25)
        for links in self._links * 2:
            out = np.empty_like(image)
            _spread_along_columns(image, links, keep, np.zeros(image.shape[1], np.float32), out)
            image = out.view(np.complex64).T.copy().view(np.float32)
        return image.reshape(self._free.shape)
