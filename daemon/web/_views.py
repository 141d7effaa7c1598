"""What the page shows of a drawing, a slice and an image, ready to be drawn."""

from functools import lru_cache
from typing import Any

from ...recon import reporting
from ...recon.files import part_from_toml
from ...recon.geometry import Part, nominal
from ...recon.inspection import (
    defect_line,
    describe_defects,
    describe_inspection,
    describe_pose,
    describe_rays,
    describe_resolution,
    describe_shape,
)
from ...recon.inverse import Inspection
from ..judging import judgement_of, reconstruction_of
from ..protocol import Image, ScanInfo, ScanRequest, Snapshot, Value
from ._drawings import LIMITS
from ._encoding import packed
from ._panels import panels_of


def drawing_view(part: Part) -> dict[str, Any]:
    x_min, y_min, x_max, y_max = part.bounds_mm
    return {
        "box": reporting.part_box(part),
        "size_mm": (x_max - x_min, y_max - y_min),
        "radius_mm": part.radius_mm,
        "lines": packed(reporting.boundary_lines(part)),
        "labels": reporting.label_places(part, [(0, 0, 0)]),
        "regions": [
            {
                "name": region.name,
                "material": region.material,
                "is_air": region.is_air,
                "fill": reporting.region_fill(region, index),
                "outline": packed(region.outline.polyline()),
                **nominal(region)._asdict(),
                **{key: getattr(region, key) for key in LIMITS},
            }
            for index, region in enumerate(part.regions)
        ],
    }


def slice_view(snapshot: Snapshot) -> dict[str, Any]:
    request, image = snapshot.request, snapshot.image
    part = _part(request.part_toml_of(snapshot.slice_index))
    return {
        "scan": snapshot.scan,
        "plan": request.plan,
        "heights_mm": request.heights_mm,
        "slice_index": snapshot.slice_index,
        "angle_deg": snapshot.angle_deg.tolist(),
        "offset_mm": snapshot.offset_mm.tolist(),
        "tau": packed(snapshot.tau),
        "d_mm": packed(snapshot.d_mm),
        "drawing": part
        and {"box": reporting.part_box(part), "lines": packed(reporting.boundary_lines(part))},
        "image": image and image_view(image, request, snapshot.scan),
    }


def image_view(image: Image, request: ScanRequest, scan: ScanInfo) -> dict[str, Any]:
    """The verdict is withheld until the scan has ended: nothing is judged on a passing value."""
    part = _part(image.placed_part_toml or request.part_toml_of(image.slice_index))
    result = reconstruction_of(image, part)
    metadata = {"complete": scan.ending != "aborted", "inspection": scan.inspection}
    # Live images, and the results of the first release, come without a judgement.
    verdict = image.judgement or judgement_of([result], metadata)
    is_judged = image.final and scan.state.is_final and not scan.measure_beam
    inspection, dimensions = (
        result.inspection,
        [v for v in verdict.values if v.quantity.endswith("_mm")],
    )
    has_outlines = bool(result.outlines and result.fits_drawing)
    return {
        "projections": image.projections,
        "final": image.final,
        "grid": result.n.shape,
        "box": reporting.image_box(result),
        "view": reporting.view_box([result]),
        "lines": part and packed(reporting.lines_of(result)),
        "panels": panels_of(image, result),
        "regions": _region_rows(
            [value for value in verdict.values if value not in dimensions], image.summary, is_judged
        ),
        "dimensions": [
            {"region": value.region, "quantity": value.quantity} | _cell(value, is_judged)
            for value in dimensions
        ],
        "has_outlines": has_outlines,
        "part_was_found": result.part_was_found,
        "verdict": {key: getattr(verdict, key) for key in ("outcome", "reasons", "notes")}
        if is_judged
        else None,
        "inspection": inspection and _inspection_view(inspection),
        "warnings": result.warnings,
        "facts": [
            describe_rays(result.rays),
            *filter(None, (describe_pose(result), describe_resolution(result))),
        ],
    }


@lru_cache(maxsize=8)
def _part(toml: str | None) -> Part | None:
    return part_from_toml(toml).as_drawn() if toml else None


def _region_rows(
    values: list[Value], summary: dict[str, Any], is_judged: bool
) -> list[dict[str, Any]]:
    fits = {region["name"]: region["materials"] for region in summary["regions"]}
    rows: dict[str, dict[str, Any]] = {}
    for value in values:
        name = value.region
        row = rows.setdefault(name, {"name": name, "fits": fits.get(name, []), "values": {}})
        row["values"][value.quantity] = _cell(value, is_judged)
    return list(rows.values())


def _cell(value: Value, is_judged: bool) -> dict[str, Any]:
    outcome = value.outcome if is_judged else None
    return {"measured": value.text, "nominal": value.nominal_text, "outcome": outcome}


def _inspection_view(inspection: Inspection) -> dict[str, Any]:
    return {
        "conclusive": inspection.conclusive,
        "defects": [vars(each) | {"line": defect_line(each)} for each in inspection.defects],
        "deviations": inspection.deviations,
        "headline": describe_inspection(inspection),
        "details": [
            *describe_defects(inspection),
            *([describe_shape(inspection.deviations)] if inspection.deviations else []),
        ],
    }
