"""From readings to values and images. The methods, which need numba, are in subpackages."""

from ._least_squares import Equations, Solution, cauchy, huber, robust_least_squares, squares, tukey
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
    "MeasuredOutline",
    "Pose",
    "RayCounts",
    "Reconstruction",
    "RegionValues",
    "ShapeDeviation",
    "Solution",
    "Unknowns",
    "cauchy",
    "huber",
    "robust_least_squares",
    "squares",
    "tukey",
]
