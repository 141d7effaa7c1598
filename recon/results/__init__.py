"""Reconstructions, and the files they are kept in."""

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
