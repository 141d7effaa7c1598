"""What a user must be told about the scan and the drawing."""

import numpy as np

from .._common import Floats, Mask
from ..inverse import Pose
from ..measurement import DELAY, LOSS, LineIntegrals
from ._findings import POOR_FIT_SHARE, Findings

WIDEST_GAP_DEG = 25.0
MM_PER_INCH = 25.4
LOOSE_AXIS_PITCHES = 0.25

BEAM_CHANGED = "The scan no longer agrees with the measured beam. Measure the beam again."
STRAIGHT_RAYS = (
    "No drawing was given, so the rays were taken as straight. "
    "Refraction and reflection losses distort the images of any part that bends them."
)


def poor_fit_warning(findings: Findings, readings: LineIntegrals, aligned: bool) -> str:
    cause = f"it fails to explain {findings.unexplained_share:.0%} of the rays through the part"
    if findings.unexplained_share <= POOR_FIT_SHARE:
        way = "outside" if findings.outline_error_mm > 0 else "inside"
        cause = (
            f"the part's shadow ends {abs(findings.outline_error_mm):.1f} mm {way} the drawn one"
        )
    advice = "Check that it is the right drawing" + ("." if aligned else ", or try --align.")
    if findings.beam.is_thin:
        advice += " If the scan was made with a beam, state its waist."
    ratio = _shadow_reach_mm(readings) / findings.part.radius_mm
    if ratio > 4 or 0 < ratio < 0.25:
        size = f"{ratio:.0f} times larger" if ratio > 1 else f"{1 / ratio:.0f} times smaller"
        inches = " Is it in inches?" if 0.6 < ratio / MM_PER_INCH < 1.6 else ""
        advice = f"The scanned part is about {size}: check the drawing's units.{inches}"
    return f"The drawing does not fit the data: {cause}, so the values are not reliable. {advice}"


def _shadow_reach_mm(readings: LineIntegrals) -> float:
    sizes = np.nan_to_num(np.abs(readings.values)) - 5 * readings.noise
    shadowed = readings.missed | (sizes > 0.2 * sizes.max(0, initial=1e-300)).any(1)
    return float(np.quantile(np.abs(readings.offset_mm[shadowed]), 0.98)) if shadowed.any() else 0.0


def widest_gap_deg(angle_deg: Floats) -> float:
    """Between the directions seen; a ray and its reverse count as one."""
    folded = np.sort(angle_deg % 180)
    return float(np.diff(folded, append=folded[:1] + 180).max(initial=0) or 180)


def scan_warnings(
    readings: LineIntegrals, channels: Mask, pose: Pose | None, remove_drift: bool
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
    if (
        pose is not None
        and (pose.axis_uncertainty_mm or 0) > LOOSE_AXIS_PITCHES * readings.pitch_mm
    ):
        warnings.append(
            f"The rotation axis is known only to ± {pose.axis_uncertainty_mm:.2g} mm, since too "
            "few projections have their opposite. Scan more than half a turn, or give the drawing."
        )
    if pose is not None and pose.ambiguous:
        warnings.append("The pose is ambiguous: the scan fits the drawing as well at another turn.")
    return warnings
