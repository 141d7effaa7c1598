"""A reconstruction's findings without its images, as strict JSON values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...geometry import matching
from ...inspection import Profile, covered_spans, gaps_between, stack_defects, survey
from ...inverse import MeasuredOutline, Reconstruction, RegionValues
from ._volume import lowest_first

SUMMARY_FORMAT_VERSION = 1
"""Keys may be added within a version. It rises when one goes, or changes its meaning."""
OUTLINE_DECIMALS = 4
_OUTLINE_KEYS = "points_mm", "deviation_mm", "uncertainty_mm"
_PROFILE_KEYS = "deviation_mm", "wall_mm", "wall_uncertainty_mm"
_INSPECTION_FACTS = (
    "method",
    "conclusive",
    "reasons",
    "smallest_defect_mm",
    "smallest_sphere_mm",
    "smallest_gap_mm",
    "covered_height_mm",
    "reference",
    "reference_verdict",
)


def summary(reconstruction: Reconstruction) -> dict[str, Any]:
    """What was not determined is None, never NaN. "defects" appears once they were looked for."""
    result, rays = reconstruction, reconstruction.rays
    profiles = {profile.name: profile for profile in survey(result).profiles}
    fields: dict[str, Any] = {
        "format_version": SUMMARY_FORMAT_VERSION,
        "method": result.method,
        "regions": [
            asdict(region) | {"materials": material_names(result, region)}
            for region in result.regions
        ],
        "outlines": [_outline(each, profiles.get(each.name)) for each in result.outlines],
        "dimensions": [asdict(dimension) for dimension in survey(result).dimensions],
        "fits_drawing": result.fits_drawing,
        "warnings": result.warnings,
        "suspected_options": result.suspected_options,
        "rays": vars(rays) | {"share_used": rays.used / max(rays.total, 1)},
        "pose": result.pose and asdict(result.pose),
        "frequency_ghz": result.frequency_ghz,
        "height_mm": result.height_mm,
        "pixel_mm": result.pixel_mm,
        "scale_known": result.scale_known,
        "settings": result.settings,
        "diagnostics": result.diagnostics,
    }
    if inspection := result.inspection:
        fields |= {
            "inspection": {name: getattr(inspection, name) for name in _INSPECTION_FACTS},
            "defects": [asdict(defect) for defect in inspection.defects],
            "deviations": [asdict(deviation) for deviation in inspection.deviations],
        }
    return {name: _strict(value) for name, value in fields.items()}


def volume_summary(slices: Sequence[Reconstruction]) -> dict[str, Any]:
    """What a stack adds to its slices' summaries: nothing, unless defects were looked for.

    Slices are counted from the lowest, as in the volume's file.
    """
    if not any(result.inspection for result in slices):
        return {}
    slices = lowest_first(slices)
    return {
        "defects": _strict([asdict(defect) for defect in stack_defects(slices)]),
        "covered_mm": _strict(covered_spans(slices)),
        "gaps_mm": _strict(gaps_between(slices)),
    }


def _outline(outline: MeasuredOutline, profile: Profile | None) -> dict[str, Any]:
    arrays = {key: getattr(outline, key) for key in _OUTLINE_KEYS}
    if profile:
        arrays |= {key: getattr(profile, key) for key in _PROFILE_KEYS}
    rounded = {key: values.round(OUTLINE_DECIMALS) for key, values in arrays.items()}
    return {"name": outline.name, **rounded, **({"visible": profile.visible} if profile else {})}


def material_names(result: Reconstruction, region: RegionValues) -> list[str]:
    """None fits a region whose values rest on a drawing that the data contradict."""
    return [material.name for material in matching(region)] if result.fits_drawing else []


def _strict(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
