"""A reconstruction's findings without its images, as strict JSON values."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ...geometry import matching
from ...inverse import Reconstruction, RegionValues

SUMMARY_FORMAT_VERSION = 1
OUTLINE_DECIMALS = 4
_OUTLINE_KEYS = "points_mm", "deviation_mm", "uncertainty_mm"
_INSPECTION_FACTS = (
    "method",
    "conclusive",
    "reasons",
    "smallest_defect_mm",
    "smallest_sphere_mm",
    "smallest_gap_mm",
    "covered_height_mm",
)


def summary(reconstruction: Reconstruction) -> dict[str, Any]:
    """What was not determined is None, never NaN. "defects" appears once they were looked for."""
    result, rays = reconstruction, reconstruction.rays
    fields: dict[str, Any] = {
        "format_version": SUMMARY_FORMAT_VERSION,
        "method": result.method,
        "regions": [
            asdict(region) | {"materials": material_names(result, region)}
            for region in result.regions
        ],
        "outlines": [
            {"name": outline.name}
            | {key: getattr(outline, key).round(OUTLINE_DECIMALS) for key in _OUTLINE_KEYS}
            for outline in result.outlines
        ],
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
