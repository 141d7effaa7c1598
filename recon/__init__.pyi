from ._common import InputError
from .files import beam_to_toml, part_to_toml, read_beam
from .files.cad import read_part
from .files.results import read_metadata, read_reconstruction, read_volume, summary, write_file
from .files.scans import read_scan
from .forward.helmholtz import WaveModel
from .geometry import Outline, Part, Region
from .inspection import Check, Criteria, Outcome, Verdict, judge
from .inverse import (
    Defect,
    Inspection,
    MeasuredOutline,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)
from .measurement import Beam, Scan
from .pipeline import BeamMeasurement, LiveReconstructor, Settings, measure_beam, reconstruct
from .reporting import report_html, save_picture

__all__ = [
    "Beam",
    "BeamMeasurement",
    "Check",
    "Criteria",
    "Defect",
    "InputError",
    "Inspection",
    "LiveReconstructor",
    "MeasuredOutline",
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
    "beam_to_toml",
    "judge",
    "measure_beam",
    "part_to_toml",
    "read_beam",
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
