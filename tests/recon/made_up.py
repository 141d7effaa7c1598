"""Reconstructions written down by hand, so that each test states what it shows or judges."""

from dataclasses import replace

import numpy as np

from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse import (
    Inspection,
    MeasuredOutline,
    RayCounts,
    Reconstruction,
    RegionValues,
)

AXIS_MM = np.arange(-45.0, 46.0)
BODY = Outline.polygon([(-28, -21), (32, -21), (32, 19), (-28, 19)])
INSERT = Outline.polygon([(-20, -4), (0, -4), (0, 10), (-20, 10)])
BLOCK = Part(
    (
        Region("body", BODY, n=1.53, alpha_per_cm=0.04),
        Region("insert", INSERT, n=1.73, alpha_per_cm=0.4),
    )
)


def made_up(part=BLOCK, *, truth=None, **changes):
    """A perfect result for `part`, whose regions really are as in `truth`."""
    regions = (truth or part).regions
    labels = part.labels(AXIS_MM, AXIS_MM[:, None])
    values = [
        RegionValues(
            name=region.name,
            n=region.n or 1.0,
            alpha_per_cm=region.alpha_per_cm or 0.0,
            n_uncertainty=0.004,
            alpha_uncertainty_per_cm=0.02,
        )
        for region in regions
    ]
    result = Reconstruction(
        method="auto",
        x_mm=AXIS_MM,
        y_mm=AXIS_MM,
        n=np.float32([1, *(value.n for value in values)])[labels],
        alpha_per_cm=np.float32([0, *(value.alpha_per_cm for value in values)])[labels],
        coverage=np.full(labels.shape, 50, np.float32),
        rays=RayCounts(total=1000, used=620, left_out={"too_weak": 380}),
        regions=tuple(values),
        part=part,
    )
    return replace(result, **changes)


def searched(*defects, height_mm=None, **changes):
    """The block after a wave inspection with a waist of 5 mm."""
    claim = {"smallest_defect_mm": 2, "smallest_sphere_mm": 0.95, "smallest_gap_mm": 0.035}
    claim |= {"conclusive": True, "covered_height_mm": 9.95}
    return made_up(
        method="wave",
        height_mm=height_mm,
        inspection=Inspection(method="wave", defects=defects, **claim | changes),
        diagnostics={"wave_waist_z_mm": 5.0},
    )


def measured(drawing, *outlines, sigma_mm=0.01, **changes):
    """A result whose regions were made with these outlines, each with one error of size."""
    found = []
    for number, (region, outline) in enumerate(zip(drawing.regions, outlines, strict=True)):
        points = outline.edges.divided(np.ceil(outline.edges.length_mm / 0.4).astype(int)).start
        apart_mm = region.outline.edges.distance_mm(points[:, None]).min(1)
        found.append(
            MeasuredOutline(
                name=region.name,
                points_mm=np.column_stack([points.real, points.imag]),
                deviation_mm=np.where(region.outline.contains(points), -apart_mm, apart_mm),
                error_modes_mm=np.outer(
                    np.ones(len(points)), sigma_mm * np.eye(len(outlines))[number]
                ),
            )
        )
    return made_up(drawing, outlines=tuple(found), **changes)


def box(x_min, y_min, x_max, y_max):
    return Outline.polygon([(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)])


TUBE = Part(
    (
        Region("wall", Outline.circle((0, 0), 20), n=1.52, alpha_per_cm=0.02),
        Region("bore", Outline.circle((0, 0), 16), "air"),
    )
)
ECCENTRIC = Outline.circle((0, 0), 20.1), Outline.circle((0.3, 0.4), 15.8)
