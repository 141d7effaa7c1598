"""From readings to values and images. The methods, which need numba, are in subpackages."""

from ._least_squares import (
    Equations,
    LinearFit,
    cauchy,
    huber,
    robust_least_squares,
    solve_within,
    squares,
    tukey,
)
from ._result import (
    Defect,
    Inspection,
    MeasuredOutline,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)
from ._unknowns import Unknowns

__all__ = [
    "Defect",
    "Equations",
    "Inspection",
    "LinearFit",
    "MeasuredOutline",
    "Pose",
    "RayCounts",
    "Reconstruction",
    "RegionValues",
    "ShapeDeviation",
    "Unknowns",
    "cauchy",
    "huber",
    "robust_least_squares",
    "solve_within",
    "squares",
    "tukey",
]
