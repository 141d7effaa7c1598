"""Local differences, found by a filter matched to each place's sensitivity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._common import Floats, Mask
from ...measurement import DELAY
from ._difference import GROSS, Difference
from ._sensitivity import Sensitivity
from ._sinogram import FIELD

FALSE_ALARM_CHANCE = 1e-4
"""Per scan, from noise."""
AGREEMENT = 0.25
"""A spot counts if three quarters of the directions see at least this share of its strength."""
BEYOND_SHAPE = 3.0
"""It also counts at this score, which no small difference in shape reaches."""
STRAY = 0.4
"""A spot scatters into beams that pass it by, and mimics others up to this share of itself."""
MOST_SPOTS = 12


@dataclass(frozen=True, eq=False)
class Spot:
    place_mm: complex
    index: int
    """Of the nearest place that was searched."""
    channel: int
    strength: Floats
    """[channel]: the size of the change in a reading of sensitivity 1."""
    score: float
    width_mm: float
    """At half its height in the filtered image."""
    is_defect: bool


@dataclass(frozen=True, eq=False)
class Filtered:
    """`seen` and `information` are [direction, place, channel], all else [place, channel]."""

    seen: Floats
    information: Floats
    threshold: Floats
    noise_share: float
    """Of the usual threshold, what more readings would lower."""

    @cached_property
    def strength(self) -> Floats:
        strength: Floats = self.seen.sum(0) / self.information.sum(0)
        return strength

    @cached_property
    def score(self) -> Floats:
        return np.abs(self.strength) / self.threshold

    @cached_property
    def evidence(self) -> Floats:
        """Peaks at the spot. Each direction has its say, or the brightest would leave a streak."""
        floor = 0.01 * self.information.max(1, keepdims=True)
        evidence: Floats = np.abs((self.seen / np.sqrt(self.information + floor)).sum(0))
        return evidence

    def agreed_share(self, place: int, channel: int) -> float:
        """The lower quartile of a spot's strength over the directions, over that in all."""
        information = self.information[:, place, channel]
        shares = self.seen[:, place, channel] / information / self.strength[place, channel]
        return float(np.quantile(shares, 0.25, weights=information, method="inverted_cdf"))


class SpotFinder:
    """Takes the strongest spot, sets the rays through it aside, and looks again."""

    def __init__(self, sensitivity: Sensitivity, difference: Difference, *, is_beam: bool) -> None:
        self._sensitivity, self._sigma = sensitivity, difference.sigma
        self._values, self._noise = difference.values.copy(), difference.noise
        self._allowance = difference.allowance.copy()
        if is_beam:
            # Scattered light may add to a beam or take from it; the size of the change counts.
            self._values[:, FIELD] = np.abs(self._values[:, FIELD])
            self._allowance[:, FIELD] += np.sqrt(2 / np.pi) * self._noise[:, FIELD]
        self._usable = difference.usable & sensitivity.near[:, None]
        self._free = self._usable.copy()
        self._places_mm = sensitivity.places_mm
        self._sigmas = -special.ndtri(FALSE_ALARM_CHANCE / (4 * len(self._places_mm)))
        self._stray = np.zeros(2)
        self.first = self._filtered()

    def clear_of_the_peak(self) -> Mask:
        """The rays that pass by the likeliest place for a spot."""
        evidence = self.first.evidence
        channel = FIELD if evidence[:, FIELD].any() else DELAY
        footprint = self._sensitivity.to(int(np.argmax(evidence[:, channel])))
        return footprint < 0.05 * float(footprint.max())

    def spots(self) -> tuple[list[Spot], Floats]:
        """The spots, and a score for each place that passes 1 only at them."""
        found: list[Spot] = []
        filtered, shown = self.first, np.zeros(len(self._places_mm))
        unclaimed = np.ones((len(shown), 1), bool)
        while len(found) < MOST_SPOTS and (passing := unclaimed & (filtered.score > 1)).any():
            # A void always scatters, but may delay a ray by any amount or none.
            channel = FIELD if passing[:, FIELD].any() else DELAY
            peak = int(np.argmax(filtered.evidence[:, channel] * passing[:, channel]))
            found.append(spot := self._spot(filtered, peak, channel))
            height = spot.score if spot.is_defect else 1
            shown = np.maximum(shown, height * self._bump(spot.place_mm))
            unclaimed[np.abs(self._places_mm - spot.place_mm) < spot.width_mm] = False
            change = spot.strength[channel] * self._sensitivity.to(peak)
            self._free &= (change < self._allowance[:, channel] / 2)[:, None]
            self._stray = np.maximum(self._stray, STRAY * np.abs(filtered.strength[peak]))
            filtered = self._filtered()
        return found, np.maximum(shown, np.minimum(filtered.score.max(1), 1))

    def unexplained_share(self) -> float:
        """Of the rays that pass no spot, those that differ grossly all the same."""
        gross = (np.abs(self._values) >= 0.99 * GROSS * self._sigma) & self._free
        return float((gross.sum(0) / np.maximum(self._free.sum(0), 1)).max())

    def lit_share(self, field: Floats) -> Floats:
        """[place, channel]: the mean field of the readings that the filter weighs."""
        weights = self._usable / self._sigma**2 * field.clip(max=1)[:, None]
        lit = self._sensitivity.spread_back(weights, squared=True).sum(0)
        share: Floats = lit / self.first.information.sum(0) + 1e-9
        return share

    def _filtered(self) -> Filtered:
        back, weights = self._sensitivity.spread_back, self._free / self._sigma**2
        information = back(weights, squared=True) + 1e-300
        variance = back((weights * self._noise) ** 2, squared=True).sum(0)
        chance = self._sigmas * np.sqrt(variance)
        allowed = chance + back(weights * self._allowance).sum(0)
        threshold = allowed / information.sum(0) * self._excess_scatter() + self._stray
        threshold[allowed == 0] = np.inf
        noise_share = float(np.median(chance / (allowed + 1e-300), axis=0).max())
        return Filtered(back(weights * self._values), information, threshold, noise_share)

    def _excess_scatter(self) -> Floats:
        """Per channel, by how much the usual ray differs more than noise and shape explain."""
        scaled = np.abs(self._values) / self._sigma
        usual = [np.median(np.append(scaled[self._free[:, c], c], 0)) for c in (DELAY, FIELD)]
        excess: Floats = np.maximum(np.array(usual) / special.ndtri(0.75), 1)
        return excess

    def _spot(self, filtered: Filtered, peak: int, channel: int) -> Spot:
        height = filtered.evidence[:, channel] / filtered.evidence[peak, channel]
        nearby = self._bump(complex(self._places_mm[peak]))
        top = np.maximum(np.minimum(height, 1) - 0.9, 0) * (nearby > np.exp(-1))
        wide = np.sum((height > 0.5) & (nearby > np.exp(-8)))
        score = float(filtered.score[peak, channel])
        return Spot(
            complex(np.average(self._places_mm, weights=top)),
            peak,
            channel,
            np.abs(filtered.strength[peak]),
            score,
            2 * np.sqrt(wide / np.pi) * self._sensitivity.grid.pixel_mm,
            score > BEYOND_SHAPE or filtered.agreed_share(peak, channel) > AGREEMENT,
        )

    def _bump(self, place_mm: complex) -> Floats:
        spreads: Floats = np.abs(self._places_mm - place_mm) / self._sensitivity.spread_mm
        return np.exp(-(spreads**2) / 2)
