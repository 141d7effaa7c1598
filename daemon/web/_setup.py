"""From the page's form to a scan request, a recipe's request, or a second look."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct, structs

from ...recon import InputError
from ...recon.files import part_to_toml
from ...recon.pipeline import Settings
from ..acquisition import ScanPlan
from ..client._client import Client
from ..protocol import (
    MAX_SLICES,
    RequestId,
    RigLimits,
    ScanId,
    ScanInfo,
    ScanRequest,
    Slice,
    Status,
)
from ..records import gapless_heights_mm
from ._drawings import Drawing, DrawingCache, Height, PartChoice

WIDTH_WITHOUT_PART_MM = 140.0


class Stack(Struct, frozen=True, forbid_unknown_fields=True):
    first_mm: Height
    last_mm: Height
    slices: Annotated[int, Meta(ge=2, le=MAX_SLICES)] | None = None
    """By default so many that they leave no gap."""

    def heights_mm(self, smallest_defect_mm: float, status: Status) -> list[float]:
        if self.slices is None:
            return gapless_heights_mm(self.first_mm, self.last_mm, smallest_defect_mm, status)
        heights = np.linspace(self.first_mm, self.last_mm, self.slices)
        return [round(float(height), 6) for height in heights]


class OwnPlan(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Its limits are the daemon's to check."""

    angles: int
    step_mm: Annotated[float, Meta(ge=0.01, le=100)]
    width_mm: Annotated[float, Meta(gt=0, le=1e4)] | None = None
    """By default what the part needs."""
    sweeps: int
    motion: Literal["stepping", "continuous"]
    stop_when_settled: bool = False


class Setup(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    request_id: RequestId | None = None
    name: str = ""
    serial: str = ""
    lot: str = ""
    operator: str = ""
    note: str = ""
    wait_for_part: bool = True
    based_on: str | None = None
    """The recipe that is being changed. What the form does not show stays as it is there."""
    part: PartChoice | None = None
    plan: OwnPlan | Literal["proposed", "kept"] = "proposed"
    align: bool = False
    inspection: Literal["none", "wave", "compare"] = "none"
    smallest_defect_mm: Annotated[float, Meta(gt=0, le=100)] = Settings().smallest_defect_mm
    compare_with: ScanId | None = None
    stack: Stack | None = None


class SecondLook(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    request_id: RequestId | None = None
    part: PartChoice | None = None
    recipe: str | None = None
    beam_id: ScanId | None = None
    operator: str = ""
    note: str = ""


def scan_request(setup: Setup, drawings: DrawingCache, client: Client) -> ScanRequest:
    if setup.inspection == "compare" and setup.compare_with is None:
        raise InputError("Choose the scan of a good part to compare with.")
    drawing = drawings.get(setup.part, client) if setup.part else None
    base = client.recipe(setup.based_on).request if setup.based_on else ScanRequest()
    status, size_mm = client.status(), setup.smallest_defect_mm
    heights_mm = setup.stack.heights_mm(size_mm, status) if setup.stack else []
    limits, cut_mm = status.limits, None if heights_mm else _cut_mm(drawing)
    if setup.plan == "kept":
        heights_mm = [layer.height_mm for layer in base.slices]
    else:
        # Without a height stage the part is raised by hand, and the height only cuts the solid.
        height_mm = base.plan.height_mm if cut_mm is None else cut_mm
        height_mm = height_mm if limits.height_mm and not heights_mm else None
        base = structs.replace(base, **_plan_fields(setup, height_mm, limits))
    rays_method = (
        "auto"
        if base.settings.method == "wave" or setup.inspection == "compare"
        else base.settings.method
    )
    method = "wave" if setup.inspection == "wave" else rays_method
    return structs.replace(
        base,
        **{
            key: getattr(setup, key).strip()
            for key in ("name", "serial", "lot", "operator", "note")
        },
        **_drawing_fields(drawing, heights_mm, cut_mm),
        wait_for_part=setup.wait_for_part,
        settings=structs.replace(
            base.settings,
            method=method,
            align=setup.align,
            smallest_defect_mm=setup.smallest_defect_mm,
        ),
        compare_with=setup.compare_with if setup.inspection == "compare" else None,
        first_angles=base.first_angles if method == "wave" else None,
    )


def take_second_look(
    scan_id: int, form: SecondLook, drawings: DrawingCache, client: Client
) -> ScanInfo:
    changes = {}
    if form.part:
        drawing, request = drawings.get(form.part, client), client.snapshot(scan_id).request
        heights_mm = [layer.height_mm for layer in request.slices]
        cut_mm = form.part.height_mm if request.plan.height_mm is None else request.plan.height_mm
        changes = _drawing_fields(drawing, heights_mm, cut_mm)
    return client.reevaluate(
        scan_id,
        recipe=form.recipe,
        beam_id=form.beam_id,
        operator=form.operator,
        note=form.note,
        request_id=form.request_id,
        **changes,
    )


def _drawing_fields(
    drawing: Drawing | None, heights_mm: list[float], cut_mm: float | None
) -> dict[str, Any]:
    if drawing and heights_mm and drawing.varies_with_height:
        cuts = (Slice(height_mm=z, part_toml=part_to_toml(drawing.cut(z))) for z in heights_mm)
        return {"part_toml": None, "slices": tuple(cuts)}
    return {
        "part_toml": drawing and part_to_toml(drawing.cut(cut_mm)),
        "slices": tuple(Slice(height_mm=z) for z in heights_mm),
    }


def _cut_mm(drawing: Drawing | None) -> float | None:
    """The height of a single slice through a solid."""
    if drawing is None or drawing.model.height_mm is None:
        return None
    chosen_mm = drawing.choice.height_mm
    return drawing.model.height_mm / 2 if chosen_mm is None else chosen_mm


def _plan_fields(setup: Setup, height_mm: float | None, limits: RigLimits) -> dict[str, Any]:
    own, fresh = setup.plan, {"first_angles": None, "stop_when_settled": False}
    if not isinstance(own, OwnPlan):
        return fresh | {"plan": ScanPlan(height_mm=height_mm), "propose_plan": True}
    fits_part = own.width_mm is None and setup.part is not None
    plan = ScanPlan(
        angles=own.angles,
        offsets=_offsets(own, fits_part, limits),
        step_mm=own.step_mm,
        sweeps=own.sweeps,
        motion=own.motion,
        height_mm=height_mm,
    )
    return fresh | {
        "plan": plan,
        "trim_offsets": fits_part,
        "stop_when_settled": own.stop_when_settled,
    }


def _offsets(own: OwnPlan, fits_part: bool, limits: RigLimits) -> int:
    """To fit a part, ask for the whole travel: the daemon cuts it to what the part needs."""
    reach_mm = min(-limits.offset_mm[0], limits.offset_mm[1])
    if not fits_part:
        reach_mm = (own.width_mm or min(WIDTH_WITHOUT_PART_MM, 2 * reach_mm)) / 2
    each_side = max(math.floor(reach_mm / own.step_mm + 1e-9), 1)
    return 2 * (min(each_side, 1000) if fits_part else each_side) + 1
