"""Local differences, found by a filter matched to the beam along the refracted rays."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from .._common import Floats, Ints, Mask
from ..rays import PixelRows
from ._difference import GROSS, Difference
from ._sinogram import DELAY, FIELD

FALSE_ALARM_CHANCE = 1e-4
"""Per scan, from noise."""
SECTORS = 12
AGREEMENT = 0.25
"""A spot counts if three quarters of the directions see at least this share of its strength."""
MOST_SPOTS = 12


@dataclass(frozen=True)
class Spot:
    row: float
    column: float
    channel: int
    strength: float
    """The change that a ray through its middle sees."""
    score: float
    width_mm: float
    """At half its height in the filtered image."""
    seen_from_all_sides: bool


@dataclass(frozen=True, eq=False)
class Filtered:
    """[y, x, channel]."""

    strength: Floats
    threshold: Floats
    evidence: Floats
    """Peaks where a spot explains most of the difference, which the other two do not."""

    @property
    def score(self) -> Floats:
        return np.abs(self.strength) / self.threshold


class SpotFinder:
    """Takes the strongest spot, sets the rays through it aside, and looks again."""

    def __init__(
        self,
        rows: PixelRows,
        difference: Difference,
        angle_deg: Floats,
        searched: Mask,
        spread_mm: float,
    ) -> None:
        """`spread_mm` is the standard deviation of a beam's sensitivity across its ray."""
        self._rows, self._difference, self._searched = rows, difference, searched
        self._spread_mm, self._spread = spread_mm, spread_mm / rows.grid.pixel_mm
        self._sector = (angle_deg % 180 * SECTORS / 180).astype(np.int64) % SECTORS
        self.free = difference.usable & (rows.squared_norm_mm2 > 0)[:, None]
        self._trust = self.free / difference.sigma**2
        cells = max(searched.sum() / (np.pi * self._spread**2), 1)
        self._sigmas = -special.ndtri(FALSE_ALARM_CHANCE / (4 * cells))
        self.first = self._filtered()

    def spots(self) -> tuple[list[Spot], Floats]:
        """The spots, and a score image in which only they pass 1."""
        found: list[Spot] = []
        filtered, shown = self.first, np.zeros(self._searched.shape)
        while len(found) < MOST_SPOTS and (spot := self._strongest(filtered)):
            found.append(spot)
            bump = self._bump(spot.row, spot.column)
            shown = np.maximum(shown, bump * (spot.score if spot.seen_from_all_sides else 1))
            expected = abs(spot.strength) * self._footprint(spot.row, spot.column, widening=1.5)
            self.free &= (expected < self._difference.sigma[:, spot.channel] / 2)[:, None]
            filtered = self._filtered()
        rest = np.minimum(filtered.score.max(-1), 1) * self._searched
        return found, np.maximum(shown, rest)

    def unexplained_share(self) -> float:
        """Of the rays that pass no spot, those that differ grossly all the same."""
        gross = np.abs(self._difference.values) >= 0.99 * GROSS * self._difference.sigma
        return float(((gross & self.free).sum(0) / np.maximum(self.free.sum(0), 1)).max())

    def _filtered(self) -> Filtered:
        difference, weights = self._difference, self._trust * self.free
        information = self._spread_back(weights, 2) + 1e-9 * self._trust.max(0) + 1e-300
        strength = self._spread_back(weights * difference.values, 1) / information
        variance = self._spread_back((weights * difference.noise) ** 2, 2)
        chance = self._sigmas * np.sqrt(variance) / information
        allowed = self._spread_back(weights * difference.allowance, 1) / information
        threshold = (chance + allowed) * self._excess_scatter()
        # Only the fringes of a few beams reach such a pixel.
        threshold[information < 3 * np.median(weights[self.free.any(1)], 0)] = np.inf
        threshold[threshold == 0] = np.inf
        return Filtered(strength, threshold, np.abs(strength) * np.sqrt(information))

    def _excess_scatter(self) -> Floats:
        """Per channel, by how much the usual ray differs more than noise and shape explain."""
        scaled = np.abs(self._difference.values) / self._difference.sigma
        usual = [np.median(np.append(scaled[self.free[:, c], c], 0)) for c in (DELAY, FIELD)]
        return np.maximum(np.array(usual) / special.ndtri(0.75), 1)

    def _spread_back(self, values: Floats, power: int, rays: Ints | None = None) -> Floats:
        """At each pixel, the sum over rays of value times (sensitivity there) ** power."""
        scale = np.abs(values).max(0, initial=0) + 1e-300
        image = self._rows.back((values / scale).astype(np.float32), rays).astype(float)
        spread = self._spread / np.sqrt(power)
        blurred: Floats = ndimage.gaussian_filter(image, (spread, spread, 0), mode="constant")
        return blurred * scale * np.sqrt(2 * np.pi) * spread / self._rows.grid.pixel_mm

    def _strongest(self, filtered: Filtered) -> Spot | None:
        # A void always scatters, but may delay a ray by any amount or none.
        for channel in (FIELD, DELAY):
            passing = self._searched & (filtered.score[..., channel] > 1)
            if passing.any():
                return self._spot(filtered, channel, passing)
        return None

    def _spot(self, filtered: Filtered, channel: int, passing: Mask) -> Spot:
        evidence = filtered.evidence[..., channel]
        peak = np.unravel_index(np.argmax(evidence * passing), evidence.shape)
        blobs = ndimage.label(evidence > evidence[peak] / 2)[0]
        blob = blobs == blobs[peak]
        nearby = self._bump(*map(float, peak)) > np.exp(-1)
        row, column = ndimage.center_of_mass(
            np.maximum(evidence - 0.8 * evidence[peak], 0) * nearby
        )
        strength = float(filtered.strength[..., channel][peak])
        return Spot(
            float(row),
            float(column),
            channel,
            strength,
            float(filtered.score[..., channel][peak]),
            2 * np.sqrt(blob.sum() / np.pi) * self._rows.grid.pixel_mm,
            self._lower_quartile(float(row), float(column), channel, strength) > AGREEMENT,
        )

    def _lower_quartile(self, row: float, column: float, channel: int, strength: float) -> float:
        """Of the spot's strength as each direction sees it, over its strength in all."""
        footprint = self._footprint(row, column)
        weights = (self._trust * self.free)[:, channel] * footprint
        information = np.bincount(self._sector, weights * footprint, SECTORS) + 1e-300
        seen = np.bincount(self._sector, weights * self._difference.values[:, channel], SECTORS)
        shares = seen / information / strength
        return float(np.quantile(shares, 0.25, weights=information, method="inverted_cdf"))

    def _bump(self, row: float, column: float, widening: float = 1) -> Floats:
        y, x = np.indices(self._searched.shape)
        bump: Floats = np.exp(
            -((y - row) ** 2 + (x - column) ** 2) / 2 / (widening * self._spread) ** 2
        )
        return bump

    def _footprint(self, row: float, column: float, widening: float = 1) -> Floats:
        """Each ray's sensitivity at a place: 1 if it passes right through."""
        image = self._rows.new_image()
        image[..., 0] = self._bump(row, column, widening)
        integrals: Floats = self._rows.forward(image)[:, 0].astype(float)
        return integrals / (np.sqrt(2 * np.pi) * widening * self._spread_mm)
