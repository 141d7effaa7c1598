"""Region values as they may be shown, and the warnings that go with a result."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats, Ints, Mask
from ..parts import Part
from ..rays import Singles
from ..results import Pose, RegionValues
from ..solvers import DELAY, LOSS, Estimate, Readings, Step, uncertainty_of

POOR_FIT_SHARE = 0.2
"""A drawing that leaves more of the rays than this unexplained does not fit."""
WIDE = 0.02, 0.15
MEANINGLESS = 0.5, 1.5
"""Uncertainties, of n and of alpha in 1/cm, past which a value gets a warning, or is withheld."""
WIDEST_GAP_DEG = 25.0
MM_PER_INCH = 25.4

STRAIGHT_RAYS = (
    "No drawing was given, so the rays were taken as straight. "
    "Refraction and reflection losses distort the images of any part that bends them."
)


@dataclass(frozen=True, eq=False)
class Findings:
    regions: tuple[RegionValues, ...]
    integrands: Floats
    spread: Floats
    shown: Mask
    """These three are [label, channel]: the values, their uncertainties, and which are given."""
    fits_drawing: bool
    warnings: list[str]

    @property
    def unknown(self) -> Mask:
        """By label: no value at all was determined."""
        return ~(self.shown[:, DELAY] | self.shown[:, LOSS])

    def painted(self, labels: Ints, detail: Singles) -> Singles:
        """The region values with the pixels' detail; air where a value is withheld."""
        values = self.integrands.astype(np.float32).take(labels, 0)
        return (values + detail) * self.shown.take(labels, 0)


def judge(step: Step, estimate: Estimate, unexplained_share: float, channels: Mask) -> Findings:
    part, fits = step.model.part, unexplained_share <= POOR_FIT_SHARE
    uncertainty = uncertainty_of(step, distrust=not fits)
    values = np.stack([estimate.n, estimate.alpha_per_cm], 1)
    spread = np.stack([uncertainty.n, uncertainty.alpha_per_cm], 1)
    shown = (spread < MEANINGLESS) & channels
    regions, warnings = [], []
    for label, region in enumerate(part.regions, 1):
        n, alpha_per_cm, n_uncertainty, alpha_uncertainty = (
            float(table[label, channel]) if shown[label, channel] else None
            for table in (values, spread)
            for channel in (DELAY, LOSS)
        )
        regions.append(
            RegionValues(
                name=region.name,
                n=n,
                alpha_per_cm=alpha_per_cm,
                n_uncertainty=n_uncertainty,
                alpha_uncertainty_per_cm=alpha_uncertainty,
            )
        )
        if fits:
            warnings += _region_warnings(region.name, spread[label], channels)
    stated_mm = step.model.optics.beam_waist_mm
    if fits and stated_mm and abs(np.log(estimate.waist_factor)) > 0.25:
        warnings.append(
            f"The scan fits a beam waist of {stated_mm * estimate.waist_factor:.1f} mm, "
            f"not the stated {stated_mm:g} mm."
        )
    return Findings(tuple(regions), estimate.integrands, spread, shown, fits, warnings)


def _region_warnings(name: str, spread: Floats, channels: Mask) -> list[str]:
    def named(which: Mask) -> str:
        return " and ".join(np.array(["n", "alpha"])[which & channels])

    warnings = []
    if withheld := named(~(spread < MEANINGLESS)):
        warnings.append(f"Region {name!r}: the usable rays do not determine {withheld}.")
    if wide := named((spread > WIDE) & (spread < MEANINGLESS)):
        warnings.append(f"Region {name!r}: the usable rays determine {wide} only roughly.")
    return warnings


def poor_fit_warning(
    unexplained_share: float, readings: Readings, part: Part, aligned: bool
) -> str:
    advice = "Check that it is the right drawing" + ("." if aligned else ", or try --align.")
    sizes = np.nan_to_num(np.abs(readings.values)) - 5 * readings.noise
    shadowed = readings.missed | (sizes > 0.2 * sizes.max(0, initial=1e-300)).any(1)
    if shadowed.any():
        ratio = np.quantile(np.abs(readings.offset_mm[shadowed]), 0.98) / part.radius_mm
        if not 0.25 < ratio < 4:
            size = (
                f"{ratio:.0f} times as large"
                if ratio > 1
                else f"{1 / max(ratio, 1e-9):.0f} times smaller"
            )
            inches = " Is it in inches?" if 0.6 < ratio / MM_PER_INCH < 1.6 else ""
            advice = f"The scanned part is about {size}: check the drawing's units.{inches}"
    return (
        f"The drawing does not fit the data: it fails to explain {unexplained_share:.0%} of the "
        f"rays through the part, so the values are not reliable. {advice}"
    )


def widest_gap_deg(angle_deg: Floats) -> float:
    """Between the directions seen; a ray and its reverse count as one."""
    folded = np.sort(angle_deg % 180)
    return float(np.diff(folded, append=folded[:1] + 180).max(initial=0) or 180)


def scan_warnings(
    readings: Readings, channels: Mask, pose: Pose | None, remove_drift: bool
) -> list[str]:
    warnings = []
    if not channels[DELAY]:
        warnings.append("The scan has no path differences, so n is not determined.")
    if not channels[LOSS]:
        warnings.append("The scan has no transmission, so alpha is not determined.")
    read = readings.usable | readings.missed
    if (lost := 1 - read.mean()) > 0.1:
        warnings.append(f"{lost:.0%} of the rays have no valid reading.")
    if (gap_deg := widest_gap_deg(np.unique(readings.angle_deg[read]))) > WIDEST_GAP_DEG:
        warnings.append(
            f"The angles leave a gap of {gap_deg:.0f} degrees, which smears the images."
        )
    if remove_drift and not readings.air_count:
        warnings.append("No ray passes through air beside the part, so drift was not removed.")
    if pose is not None and pose.ambiguous:
        warnings.append("The pose is ambiguous: the scan fits the drawing as well at another turn.")
    return warnings
