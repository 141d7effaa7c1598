"""From reconstructions to a `Judgement`, and from a published image back to a reconstruction."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from ...recon.geometry import Part
from ...recon.inspection import (
    NOTHING_TO_CHECK,
    Check,
    Outcome,
    alpha_text,
    judge,
    with_uncertainty,
)
from ...recon.inverse import (
    Inspection,
    MeasuredOutline,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
)
from ..protocol import Image, Judgement, Value

_SEVERITY = {None: 0, Outcome.PASS: 1, Outcome.INCONCLUSIVE: 2, Outcome.FAIL: 3}


def judgement_of(results: Sequence[Reconstruction], metadata: Mapping[str, Any]) -> Judgement:
    """Of a stack, each value is that of the slice where it is worst."""
    verdict = judge(results, metadata=metadata)
    alike: dict[tuple[str, str], list[Check]] = {}
    for own in verdict.slices or (verdict,):
        for check in (*own.checks, *own.dimensions):
            alike.setdefault((check.region, check.quantity), []).append(check)
    return Judgement(
        outcome=verdict.outcome.value,
        reasons=verdict.reasons,
        notes=verdict.notes,
        values=tuple(_value(max(checks, key=_badness)) for checks in alike.values()),
        unchecked=verdict.reasons == (NOTHING_TO_CHECK,),
    )


def _badness(check: Check) -> tuple[int, float]:
    if check.quantity == "least_wall_mm" and check.value is not None:
        return _SEVERITY[check.outcome], -check.value
    if check.value is None:
        return _SEVERITY[check.outcome], -1.0
    return _SEVERITY[check.outcome], 0.0 if check.nominal is None else abs(
        check.value - check.nominal
    )


def _value(check: Check) -> Value:
    has_nominal = check.nominal is not None or check.least is not None
    spoken = alpha_text if check.quantity == "alpha_per_cm" else with_uncertainty
    return Value(
        region=check.region,
        quantity=check.quantity,
        value=check.value,
        uncertainty=check.uncertainty,
        nominal=check.nominal,
        limits=check.limits,
        outcome=check.outcome.value if check.outcome else None,
        text=spoken(check.value, check.uncertainty),
        nominal_text=check.nominal_text if has_nominal else None,
    )


def reconstruction_of(image: Image, part: Part | None) -> Reconstruction:
    """As far as the image and its summary tell. `part` is the drawing as it lies in the image."""
    found = image.summary
    inspection = found.get("inspection") and found["inspection"] | {
        key: found[key] for key in ("defects", "deviations")
    }
    return Reconstruction(
        method=found["method"],
        x_mm=image.x_mm,
        y_mm=image.y_mm,
        n=image.n,
        alpha_per_cm=image.alpha_per_cm,
        coverage=image.coverage,
        rays=msgspec.convert(found["rays"], RayCounts),
        regions=msgspec.convert(found["regions"], tuple[RegionValues, ...]),
        part=part,
        pose=msgspec.convert(found["pose"], Pose) if found["pose"] else None,
        inspection=msgspec.convert(inspection, Inspection) if inspection else None,
        fits_drawing=found["fits_drawing"],
        warnings=tuple(found["warnings"]),
        height_mm=image.height_mm,
        frequency_ghz=found["frequency_ghz"],
        diagnostics={
            key: value for key, value in found["diagnostics"].items() if value is not None
        },
        outlines=tuple(map(_outline, found.get("outlines", ()))),
    )


def _outline(found: Mapping[str, Any]) -> MeasuredOutline:
    """Good for drawing it. The summary does not say how the errors of its points go together."""
    return MeasuredOutline(
        name=found["name"],
        points_mm=np.array(found["points_mm"], float),
        deviation_mm=np.array(found["deviation_mm"], float),
        error_modes_mm=np.array(found["uncertainty_mm"], float)[:, None] / 2,
    )
