"""What an inspection rules out: which sizes, and within what height about the slice.

A sphere's signal falls with its height z above the slice as exp(-2 z^2 / w^2), where w is the
beam's waist along the axis. One that scatters r times as much as the smallest that shows in the
slice's plane is therefore found within a layer of height w sqrt(2 ln r).
"""

import math
from dataclasses import replace

import numpy as np

from .._common import BAND_CENTER_GHZ, SMALLEST_DEFECT_MM, wavenumber_per_mm
from ..inverse import Inspection, Reconstruction

CLAIMED_SHARE = 0.99
"""Of the material, in which the claimed sizes would have been found."""
GAP_LENGTH_MM = 5.0
GAP_AREA_SHARE = 0.125
"""A gap matters from this times the square of the smallest defect: 0.1 x 5 mm beside 2 mm."""
MOST_WAISTS_COVERED = 2.0
"""Beyond this a beam's tails are not known well enough to promise anything."""
USUAL_N = 1.55
USUAL_SPHERE_MM = 1.2
"""Before a scan, stands for the smallest void that it will show. Those at -45 dB show 0.8 to 1."""
SPACING_SHARE, LEAST_SPACING_WAISTS, SPACING_STEP_MM = 0.85, 0.5, 0.5
"""The share allows for a stated waist that is wider than the real one."""


def gap_that_matters_mm(smallest_defect_mm: float) -> float:
    return GAP_AREA_SHARE * smallest_defect_mm**2 / GAP_LENGTH_MM


def too_faint(smallest_defect_mm: float, sphere_mm: float, gap_mm: float | None) -> list[str]:
    """Why an inspection that would have found these sizes rules out too little."""
    missed, thinnest_mm = [], gap_that_matters_mm(smallest_defect_mm)
    if not sphere_mm <= smallest_defect_mm:
        missed.append(f"void of {smallest_defect_mm:g} mm")
    if gap_mm is not None and not gap_mm <= thinnest_mm:
        missed.append(f"gap of {thinnest_mm:.2g} x {GAP_LENGTH_MM:g} mm")
    return [
        f"A {what} could go unnoticed in some of the part, with this scan's noise and misfit."
        for what in missed
    ]


def covered_height_mm(signal_ratio: float, waist_z_mm: float) -> float:
    """For a void that scatters this many times as much as the smallest that would show."""
    return waist_z_mm * min(math.sqrt(2 * math.log(max(signal_ratio, 1))), MOST_WAISTS_COVERED)


def slice_spacing_mm(waist_z_mm: float, smallest_defect_mm: float = SMALLEST_DEFECT_MM) -> float:
    """The spacing at which slices of usual quality leave no gap for a void of this size."""
    ratio = void_signal(smallest_defect_mm) / void_signal(USUAL_SPHERE_MM)
    spacing_mm = SPACING_SHARE * covered_height_mm(ratio, waist_z_mm)
    steps = max(spacing_mm, LEAST_SPACING_WAISTS * waist_z_mm) // SPACING_STEP_MM
    return max(steps, 1) * SPACING_STEP_MM


def void_signal(
    diameter_mm: float, n: float = USUAL_N, frequency_ghz: float = BAND_CENTER_GHZ
) -> float:
    """What a void scatters forwards, up to a factor, by van de Hulst's anomalous diffraction.

    It grows with the volume until the phase behind it has turned, and then with the area.
    """
    phase = 1j * max(wavenumber_per_mm(frequency_ghz) * abs(n - 1) * diameter_mm, 1e-2)
    return float(diameter_mm**2 * abs(0.5 + np.exp(-phase) / phase + np.expm1(-phase) / phase**2))


def signal_in(result: Reconstruction, diameter_mm: float) -> float:
    """Of a void in the result's densest material, where its size tells least."""
    n = max((region.n for region in result.regions if region.n), default=USUAL_N)
    return void_signal(diameter_mm, n, result.frequency_ghz)


def waist_z_of(result: Reconstruction) -> float | None:
    """None unless the inspection modelled a beam that is narrow along the axis."""
    method = result.inspection.method if result.inspection else None
    waist_mm = result.diagnostics.get(f"{method}_waist_z_mm")
    return waist_mm if waist_mm and math.isfinite(waist_mm) else None


def for_smallest_defect(result: Reconstruction, size_mm: float | None) -> Reconstruction:
    """The result as if this size had been asked for. Defects that were found stay."""
    before = result.inspection
    if size_mm is None or before is None or size_mm == before.smallest_defect_mm:
        return result
    after = replace(before, smallest_defect_mm=size_mm, covered_height_mm=None)
    if before.smallest_sphere_mm and (waist_mm := waist_z_of(result)):
        ratio = signal_in(result, size_mm) / signal_in(result, before.smallest_sphere_mm)
        after = replace(after, covered_height_mm=covered_height_mm(ratio, waist_mm))
    if before.needs_more_data or (before.conclusive and not before.defects):
        reasons = tuple(_doubts(before, result, size_mm))
        after = replace(
            after, conclusive=not reasons, reasons=reasons, needs_more_data=bool(reasons)
        )
    outdated = [reason[1:] for reason in before.reasons if reason not in after.reasons]
    warnings = tuple(text for text in result.warnings if not text.endswith(tuple(outdated)))
    return replace(result, inspection=after, warnings=warnings)


def _doubts(inspection: Inspection, result: Reconstruction, size_mm: float) -> list[str]:
    if inspection.smallest_sphere_mm is None:
        return [f"The result does not say whether a void of {size_mm:g} mm would have been found."]
    if size_mm <= result.diagnostics.get(f"{inspection.method}_unexplained_mm", 0):
        return [f"What the model leaves unexplained could be a defect of {size_mm:g} mm."]
    return too_faint(size_mm, inspection.smallest_sphere_mm, inspection.smallest_gap_mm)
