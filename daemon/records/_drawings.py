"""A drawing as the user specifies it for a scan or a recipe."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...recon import InputError
from ...recon.files import part_to_toml
from ...recon.geometry import Outline, Part, Region, find_material
from ..protocol import MAX_SLICES, ScanRequest, Status

GAUGE_DIAMETER_MM = 10.0
GAUGE_OFFSET_MM = 14.0


def specified(
    part: Part,
    materials: Mapping[str, str],
    nominal: Mapping[str, tuple[float | None, float | None]],
    **limits: float | None,
) -> Part:
    """By region name, a material takes the place of the drawn values, and n and alpha of both.

    `limits` are the fields of `Region` that every region is to have.
    """

    def region_as_specified(region: Region) -> Region:
        if material := materials.get(region.name):
            if material.strip().casefold() != "air" and find_material(material) is None:
                raise InputError(f"material: {material!r} is not in the table of materials")
            region = replace(region, material=material, n=None, alpha_per_cm=None)
        n, alpha = (None, None) if region.is_air else nominal.get(region.name, (None, None))
        given: dict[str, Any] = {key: value for key, value in limits.items() if value}
        if region.is_air:
            given["least_wall_mm"] = None
        return replace(
            region,
            n=region.n if n is None else n,
            alpha_per_cm=region.alpha_per_cm if alpha is None else alpha,
            **given,
        )

    return Part(tuple(map(region_as_specified, part.as_drawn().regions)))


def gapless_heights_mm(
    first_mm: float, last_mm: float, smallest_defect_mm: float, status: Status
) -> list[float]:
    """The fewest evenly spaced slices between which no such defect can hide."""
    from ...recon.inspection import slice_spacing_mm

    if status.waist_z_mm is None:
        raise InputError("heights: the beam's waist along the axis is not known; give the spacing")
    steps = abs(last_mm - first_mm) / slice_spacing_mm(status.waist_z_mm, smallest_defect_mm)
    if not steps <= MAX_SLICES - 1:
        raise InputError(f"heights: would need more than the limit of {MAX_SLICES} slices")
    count = math.ceil(steps - 1e-9)
    return [round(first_mm + (last_mm - first_mm) * i / max(count, 1), 3) for i in range(count + 1)]


def gauge_rod(diameter_mm: float, offset_mm: float) -> Part:
    return Part((Region("rod", Outline.circle((offset_mm, 0.0), diameter_mm / 2)),))


def gauge_request(gauge: Part, *, wait_for_part: bool) -> ScanRequest:
    return ScanRequest(
        name="Beam gauge",
        part_toml=part_to_toml(gauge),
        propose_plan=True,
        measure_beam=True,
        wait_for_part=wait_for_part,
    )
