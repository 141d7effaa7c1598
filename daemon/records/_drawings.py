"""A drawing as the user specifies it for a scan or a recipe."""

from collections.abc import Mapping
from dataclasses import replace

from ...recon import InputError
from ...recon.files import part_to_toml
from ...recon.geometry import Outline, Part, Region, find_material
from ..protocol import ScanRequest

GAUGE_DIAMETER_MM = 10.0
GAUGE_OFFSET_MM = 14.0


def specified(
    part: Part,
    materials: Mapping[str, str],
    nominal: Mapping[str, tuple[float | None, float | None]],
    n_tolerance: float | None,
    alpha_tolerance_per_cm: float | None,
) -> Part:
    """By region name, a material takes the place of the drawn values, and n and alpha of both."""

    def region_as_specified(region: Region) -> Region:
        if material := materials.get(region.name):
            if material.strip().casefold() != "air" and find_material(material) is None:
                raise InputError(f"material: {material!r} is not in the table of materials")
            region = replace(region, material=material, n=None, alpha_per_cm=None)
        n, alpha = (None, None) if region.is_air else nominal.get(region.name, (None, None))
        return replace(
            region,
            n=region.n if n is None else n,
            alpha_per_cm=region.alpha_per_cm if alpha is None else alpha,
            n_tolerance=n_tolerance or region.n_tolerance,
            alpha_tolerance_per_cm=alpha_tolerance_per_cm or region.alpha_tolerance_per_cm,
        )

    return Part(tuple(map(region_as_specified, part.as_drawn().regions)))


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
