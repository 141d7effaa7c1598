"""Reconstructions, and the files they are kept in."""

from ._file import creator_version, file_contents, read_reconstruction, write_file
from ._result import (
    Defect,
    Inspection,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)
from ._summary import summary
from ._volume import read_volume, write_volume

__all__ = [
    "Defect",
    "Inspection",
    "Pose",
    "RayCounts",
    "Reconstruction",
    "RegionValues",
    "ShapeDeviation",
    "creator_version",
    "file_contents",
    "read_reconstruction",
    "read_volume",
    "summary",
    "write_file",
    "write_volume",
]
