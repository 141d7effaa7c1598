from ._common import InputError
from .cad import read_part
from .parts import Outline, Part, Region, part_to_toml
from .pipeline import LiveReconstructor, Settings, reconstruct
from .reporting import Check, Criteria, Outcome, Verdict, judge, report_html, save_picture
from .results import (
    Defect,
    Inspection,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
    read_metadata,
    read_reconstruction,
    read_volume,
    summary,
    write_file,
)
from .scans import Scan, read_scan
from .wave import WaveModel

__all__ = [
    "Check",
    "Criteria",
    "Defect",
    "InputError",
    "Inspection",
    "LiveReconstructor",
    "Outcome",
    "Outline",
    "Part",
    "Pose",
    "RayCounts",
    "Reconstruction",
    "Region",
    "RegionValues",
    "Scan",
    "Settings",
    "ShapeDeviation",
    "Verdict",
    "WaveModel",
    "judge",
    "part_to_toml",
    "read_metadata",
    "read_part",
    "read_reconstruction",
    "read_scan",
    "read_volume",
    "reconstruct",
    "report_html",
    "save_picture",
    "summary",
    "write_file",
]
