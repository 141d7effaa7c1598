"""From readings to values and images. The methods, which need numba, are in subpackages."""

from ._result import (
    Defect,
    Inspection,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)

__all__ = [
    "Defect",
    "Inspection",
    "Pose",
    "RayCounts",
    "Reconstruction",
    "RegionValues",
    "ShapeDeviation",
]
