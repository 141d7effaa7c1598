"""Region values as they may be shown: with their uncertainty, with a warning, or not at all."""

from dataclasses import dataclass, replace

import numpy as np

from .._common import MM_PER_CM, Floats, Ints, Mask
from ..forward.rays import Estimate, Singles
from ..geometry import Part
from ..inverse import RegionValues
from ..inverse.regions import Residuals, Step, dimension_allowance, uncertainty_of
from ..measurement import DELAY, LOSS, Beam
from ._outcome import without_gain

POOR_FIT_SHARE = 0.15
"""A drawing that leaves more of the rays than this unexplained does not fit."""
SHADOW_MM, SHADOW_WAISTS = 0.7, 0.04
"""A shadow that ends farther from the drawn outline is that of another part."""
# Each of these has an entry for n and for alpha in 1/cm.
WIDE = 0.02, 0.15
"""An uncertainty past which a value gets a warning."""
MEANINGLESS = 0.5, 1.5
"""An uncertainty past which a value is withheld."""
UNEVEN = 0.005, 0.03
"""A root mean square of a region's pixels about its value past which it gets a warning."""
UNDRAWN_FACTOR = 2.5
WAIST_MISMATCH = 0.3


def outline_error_mm(residuals: Residuals) -> float:
    """How much farther out than drawn the outline lies; 0 for as little as a made part may."""
    excess_mm = residuals.outline_excess_mm
    allowed_mm = SHADOW_MM + SHADOW_WAISTS * residuals.model.beam.waist_mm
    return excess_mm if abs(excess_mm) > allowed_mm else 0.0


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables are [label, channel], in n and in alpha per cm."""

    part: Part
    estimate: Estimate
    beam: Beam
    fitted_waist_mm: float
    channels: Mask
    unexplained_share: float
    outline_error_mm: float
    spread: Floats
    allowance: Floats
    """For dimensions that were not fitted."""
    unevenness: Floats

    @classmethod
    def of(
        cls, step: Step, residuals: Residuals, channels: Mask, spread: Floats | None = None
    ) -> "Findings":
        """`spread` is that of a fit with free dimensions, if there was one."""
        part, beam, estimate = step.model.part, step.model.beam, step.estimate
        share, error_mm = residuals.unexplained_share, outline_error_mm(residuals)
        allowance = dimension_allowance(step) * (spread is None)
        if spread is None:
            spread = uncertainty_of(step, distrust=share > POOR_FIT_SHARE)
        # A part of another size gives the same readings with values in inverse proportion.
        spread = spread + np.abs(
            estimate.integrands * [1, MM_PER_CM] * 2 * error_mm / part.radius_mm
        )
        if share > POOR_FIT_SHARE:
            # The less is explained, the nearer the values come to meaning nothing.
            spread = np.maximum(spread, np.outer(spread[:, DELAY] > 0, MEANINGLESS) * share**2)
        return cls(
            part,
            estimate,
            beam,
            residuals.model.fitted_waist_mm,
            channels,
            share,
            error_mm,
            spread,
            allowance,
            np.zeros_like(spread),
        )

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
        return without_gain(values + detail) * self.shown.take(labels, 0)

    @property
    def uncertainty(self) -> Floats:
        """What is not drawn also lies on the rays through other regions, and shows only in part."""
        worst = self.unevenness.max(0)
        shared = np.where(worst > UNEVEN, UNDRAWN_FACTOR * worst, 0) * (self.spread > 0)
        uncertainty: Floats = (
            np.sqrt(self.spread**2 + self.allowance**2 + self.unevenness**2) + shared
        )
        return uncertainty

    @property
    def _uneven(self) -> Mask:
        return self.shown & (self.unevenness > UNEVEN)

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
                is_uniform=not is_uneven,
            )
            for region, (n, alpha, n_spread, alpha_spread), is_uneven in zip(
                self.part.regions, table[1:], map(np.any, self._uneven[1:]), strict=True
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
                self._uneven,
                "not uniform in {}; the part is misplaced, or holds something that is not drawn.",
            ),
        ):
            for label in np.flatnonzero(doubted.any(1)):
                names = " and ".join(np.array(["n", "alpha"])[doubted[label]])
                warnings.append(
                    f"Region {self.part.regions[label - 1].name!r}: {text.format(names)}"
                )
        stated_mm, fitted_mm = self.beam.waist_mm, self.fitted_waist_mm
        if stated_mm and abs(np.log(fitted_mm / stated_mm)) > WAIST_MISMATCH:
            warnings.append(
                f"The scan fits a beam waist of {fitted_mm:.1f} mm, "
                f"not the stated {stated_mm:g} mm."
            )
        return warnings
