"""From the page's form to a scan request."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, field

from ...recon import InputError
from ...recon.files import part_to_toml
from ...recon.files.cad import Model
from ...recon.geometry import Part, Region
from ...recon.pipeline import Settings
from ..acquisition import ScanPlan
from ..protocol import MAX_SLICES, RequestId, RigLimits, ScanRequest, Slice

WIDTH_WITHOUT_PART_MM = 140.0

_Positive = Annotated[float, Meta(gt=0, le=1e3)]
_Height = Annotated[float, Meta(ge=-1e4, le=1e4)]


class Stack(Struct, frozen=True, forbid_unknown_fields=True):
    first_mm: _Height
    last_mm: _Height
    slices: Annotated[int, Meta(ge=2, le=MAX_SLICES)]

    @property
    def heights_mm(self) -> list[float]:
        heights = np.linspace(self.first_mm, self.last_mm, self.slices)
        return [round(float(height), 6) for height in heights]


class PartChoice(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    source: str
    height_mm: _Height | None = None
    """Where a solid is cut; by default half way up."""
    materials: dict[str, str] = field(default_factory=dict)
    """By region name; each takes the place of the region's own material and nominal values."""
    n_tolerance: _Positive | None = None
    alpha_tolerance_per_cm: _Positive | None = None

    def cut(self, model: Model, height_mm: float | None) -> Part:
        part = model.part_at(height_mm if model.is_solid else None).as_drawn()
        return Part(tuple(map(self._specified, part.regions)))

    def _specified(self, region: Region) -> Region:
        if material := self.materials.get(region.name):
            region = replace(region, material=material, n=None, alpha_per_cm=None)
        return replace(
            region,
            n_tolerance=self.n_tolerance or region.n_tolerance,
            alpha_tolerance_per_cm=self.alpha_tolerance_per_cm or region.alpha_tolerance_per_cm,
        )


class Setup(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The limits of the plan are the daemon's to check."""

    request_id: RequestId | None = None
    name: str = ""
    part: PartChoice | None = None
    angles: int
    step_mm: Annotated[float, Meta(ge=0.01, le=100)]
    width_mm: Annotated[float, Meta(gt=0, le=1e4)] | None = None
    """By default what the part needs."""
    sweeps: int
    motion: Literal["stepping", "continuous"]
    align: bool = False
    stop_when_settled: bool = False
    inspection: Literal["none", "wave", "compare"] = "none"
    compare_with: int | None = None
    stack: Stack | None = None


def scan_request(setup: Setup, model: Model | None, limits: RigLimits) -> ScanRequest:
    if setup.inspection == "compare" and setup.compare_with is None:
        raise InputError("Choose the scan of a good part to compare with.")
    if setup.inspection == "wave" and model is None:
        raise InputError("Choose a drawing to look for defects against.")
    is_solid = model is not None and model.is_solid
    heights_mm = setup.stack.heights_mm if setup.stack else []
    cut_mm = _cut_mm(setup, model)

    def drawing(height_mm: float | None) -> str | None:
        return part_to_toml(setup.part.cut(model, height_mm)) if setup.part and model else None

    fits_part = setup.width_mm is None and model is not None
    return ScanRequest(
        name=setup.name.strip(),
        part_toml=None if is_solid and heights_mm else drawing(cut_mm),
        plan=ScanPlan(
            angles=setup.angles,
            offsets=_offsets(setup, fits_part, limits),
            step_mm=setup.step_mm,
            sweeps=setup.sweeps,
            motion=setup.motion,
            # Without a height stage the part is raised by hand, and the height only cuts the solid.
            height_mm=cut_mm if limits.height_mm else None,
        ),
        settings=Settings(
            method="wave" if setup.inspection == "wave" else "auto", align=setup.align
        ),
        compare_with=setup.compare_with if setup.inspection == "compare" else None,
        stop_when_settled=setup.stop_when_settled,
        trim_offsets=fits_part,
        slices=tuple(
            Slice(height_mm=height, part_toml=drawing(height) if is_solid else None)
            for height in heights_mm
        ),
    )


def _cut_mm(setup: Setup, model: Model | None) -> float | None:
    """The height of a single slice through a solid."""
    if setup.stack or not setup.part or not model or model.height_mm is None:
        return None
    return model.height_mm / 2 if setup.part.height_mm is None else setup.part.height_mm


def _offsets(setup: Setup, fits_part: bool, limits: RigLimits) -> int:
    """To fit a part, ask for the whole travel: the daemon cuts it to what the part needs."""
    reach_mm = min(-limits.offset_mm[0], limits.offset_mm[1])
    if not fits_part:
        reach_mm = (setup.width_mm or min(WIDTH_WITHOUT_PART_MM, 2 * reach_mm)) / 2
    each_side = max(math.floor(reach_mm / setup.step_mm + 1e-9), 1)
    return 2 * (min(each_side, 1000) if fits_part else each_side) + 1
