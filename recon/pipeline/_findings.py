"""Region values as they may be shown: with their uncertainty, with a warning, or not at all."""

from dataclasses import dataclass, replace

import numpy as np

from .._common import MM_PER_CM, Floats, Ints, Mask
from ..forward.rays import Estimate, Singles
from ..geometry import Part
from ..inverse import RegionValues
from ..inverse.regions import Residuals, Step, uncertainty_of
from ..measurement import DELAY, LOSS, Beam

POOR_FIT_SHARE = 0.15
"""A drawing that leaves more of the rays than this unexplained does not fit."""
SHADOW_WAVELENGTHS, SHADOW_WAISTS = (-0.12, 0.38), 0.04
"""How far diffraction moves a shadow's edge: inwards at a corner, outwards at a round side."""
# Each of these has an entry for n and for alpha in 1/cm.
WIDE = 0.02, 0.15
"""An uncertainty past which a value gets a warning."""
MEANINGLESS = 0.5, 1.5
"""An uncertainty past which a value is withheld."""
UNEVEN = 0.005, 0.03
"""A root mean square of a region's pixels about its value past which it gets a warning."""
UNDRAWN_FACTOR = 2.5
WAIST_MISMATCH = 0.3


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables are [label, channel], in n and in alpha per cm."""

    part: Part
    estimate: Estimate
    beam: Beam
    channels: Mask
    unexplained_share: float
    outline_error_mm: float
    """How much farther out than drawn the outline lies; 0 if diffraction can account for it."""
    spread: Floats
    unevenness: Floats

    @classmethod
    def of(cls, step: Step, residuals: Residuals, channels: Mask) -> "Findings":
        part, beam, estimate = step.model.part, step.model.beam, step.estimate
        share, excess_mm = residuals.unexplained_share, residuals.outline_excess_mm
        least_mm, most_mm = np.multiply(SHADOW_WAVELENGTHS, beam.wavelength_mm)
        slack_mm = SHADOW_WAISTS * beam.waist_mm
        error_mm = 0.0 if least_mm - slack_mm < excess_mm < most_mm + slack_mm else excess_mm
        uncertainty = uncertainty_of(step, distrust=share > POOR_FIT_SHARE)
        spread = np.stack([uncertainty.n, uncertainty.alpha_per_cm], 1)
        # A part of another size gives the same readings with values in inverse proportion.
        spread += np.abs(estimate.integrands * [1, MM_PER_CM] * 2 * error_mm / part.radius_mm)
        if share > POOR_FIT_SHARE:
            # The less is explained, the nearer the values come to meaning nothing.
            spread = np.maximum(spread, np.outer(spread[:, DELAY] > 0, MEANINGLESS) * share**2)
        return cls(part, estimate, beam, channels, share, error_mm, spread, np.zeros_like(spread))

    @property
    def fits_drawing(self) -> bool:
        return self.unexplained_share <= POOR_FIT_SHARE and not self.outline_error_mm

    def with_detail(self, labels: Ints, detail: Singles) -> "Findings":
        """One value for a region is no surer than the region is uniform."""
        if not detail.any():
            return self
        flat, count = labels.ravel(), len(self.spread)
        squares = [
            np.bincount(flat, detail[..., channel].ravel() ** 2, count) for channel in (DELAY, LOSS)
        ]
        pixels = np.maximum(np.bincount(flat, minlength=count), 1)
        return replace(self, unevenness=np.sqrt(squares / pixels).T * [1, MM_PER_CM])

    @property
    def shown(self) -> Mask:
        return (self.spread < MEANINGLESS) & self.channels

    @property
    def unknown(self) -> Mask:
        """By label: no value at all was determined."""
        return ~(self.shown[:, DELAY] | self.shown[:, LOSS])

    def measured(self, labels: Ints) -> Mask:
        """The pixels that may be shown. Around a drawing that does not fit, air is only a guess."""
        measured: Mask = ~self.unknown[labels] & (self.fits_drawing | (labels > 0))
        return measured

    def painted(self, labels: Ints, detail: Singles) -> Singles:
        """The region values with the pixels' detail; air where a value is withheld."""
        values = self.estimate.integrands.astype(np.float32).take(labels, 0)
        return (values + detail) * self.shown.take(labels, 0)

    @property
    def uncertainty(self) -> Floats:
        """What is not drawn also lies on the rays through other regions, and shows only in part."""
        worst = self.unevenness.max(0)
        shared = np.where(worst > UNEVEN, UNDRAWN_FACTOR * worst, 0) * (self.spread > 0)
        uncertainty: Floats = np.hypot(self.spread, self.unevenness) + shared
        return uncertainty

    @property
    def regions(self) -> tuple[RegionValues, ...]:
        values = np.stack([self.estimate.n, self.estimate.alpha_per_cm], 1)
        table = np.hstack([values, self.uncertainty]).astype(object)
        table[~np.tile(self.shown, 2)] = None
        return tuple(
            RegionValues(
                name=region.name,
                n=n,
                alpha_per_cm=alpha,
                n_uncertainty=n_spread,
                alpha_uncertainty_per_cm=alpha_spread,
            )
            for region, (n, alpha, n_spread, alpha_spread) in zip(
                self.part.regions, table[1:], strict=True
            )
        )

    @property
    def warnings(self) -> list[str]:
        """About single regions and the waist; they say nothing if the drawing does not fit."""
        if not self.fits_drawing:
            return []
        shown, warnings = self.shown, []
        for doubted, text in (
            (~shown & self.channels, "the usable rays do not determine {}."),
            (shown & (self.spread > WIDE), "the usable rays determine {} only roughly."),
            (
                shown & (self.unevenness > UNEVEN),
                "not uniform in {}; the part is misplaced, or holds something that is not drawn.",
            ),
        ):
            for label in np.flatnonzero(doubted.any(1)):
                names = " and ".join(np.array(["n", "alpha"])[doubted[label]])
                warnings.append(
                    f"Region {self.part.regions[label - 1].name!r}: {text.format(names)}"
                )
        stated_mm, factor = self.beam.waist_mm, self.estimate.waist_factor
        if stated_mm and abs(np.log(factor)) > WAIST_MISMATCH:
            warnings.append(
                f"The scan fits a beam waist of {stated_mm * factor:.1f} mm, "
                f"not the stated {stated_mm:g} mm."
            )
        return warnings
