"""Reconstructions written down by hand, so that each test states what it shows or judges."""

from dataclasses import replace

import numpy as np

from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse import RayCounts, Reconstruction, RegionValues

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
