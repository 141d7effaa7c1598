"""Sweep processing: raw sweeps to calibrated S21, and from there to tau and d."""

from ._calibration import LOST_BELOW_DB, Calibration
from ._readings import LIGHT_SPEED_MM_GHZ, Averages, Flag, ProcessedSweeps, average

__all__ = [
    "LIGHT_SPEED_MM_GHZ",
    "LOST_BELOW_DB",
    "Averages",
    "Calibration",
    "Flag",
    "ProcessedSweeps",
    "average",
]
