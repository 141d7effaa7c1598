"""From reconstructions to a `Judgement`, and from a published image back to a reconstruction."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from ...recon.geometry import Part
from ...recon.inspection import NOTHING_TO_CHECK, Check, Outcome, judge
from ...recon.inverse import Inspection, Pose, RayCounts, Reconstruction, RegionValues
from ..protocol import Image, Judgement, Value

_SEVERITY = {None: 0, Outcome.PASS: 1, Outcome.INCONCLUSIVE: 2, Outcome.FAIL: 3}


def judgement_of(results: Sequence[Reconstruction], metadata: Mapping[str, Any]) -> Judgement:
    """Of a stack, each value is that of the slice where it is worst."""
    verdict = judge(results, metadata=metadata)
    alike: dict[tuple[str, str], list[Check]] = {}
    for own in verdict.slices or (verdict,):
        for check in own.checks:
            alike.setdefault((check.region, check.quantity), []).append(check)
    return Judgement(
        outcome=verdict.outcome.value,
        reasons=verdict.reasons,
        notes=verdict.notes,
        values=tuple(_value(max(checks, key=_badness)) for checks in alike.values()),
        unchecked=verdict.reasons == (NOTHING_TO_CHECK,),
    )


def _badness(check: Check) -> tuple[int, float]:
    if check.value is None:
        return _SEVERITY[check.outcome], -1.0
    return _SEVERITY[check.outcome], 0.0 if check.nominal is None else abs(
        check.value - check.nominal
    )


def _value(check: Check) -> Value:
    limits: tuple[float | None, float | None] = None, None
    if check.nominal is not None and check.tolerance is not None:
        limits = check.nominal - check.tolerance, check.nominal + check.tolerance
    return Value(
        region=check.region,
        quantity=check.quantity,
        value=check.value,
        uncertainty=check.uncertainty,
        nominal=check.nominal,
        limits=limits,
        outcome=check.outcome.value if check.outcome else None,
        text=check.measured_text,
        nominal_text=None if check.nominal is None else check.nominal_text,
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
    )
