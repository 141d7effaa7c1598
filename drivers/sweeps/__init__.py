"""Sweep processing: raw sweeps to calibrated S21, and from there to tau and d."""

from ._calibration import Calibration
from ._readings import Averages, Flag, ProcessedSweeps, average

__all__ = ["Averages", "Calibration", "Flag", "ProcessedSweeps", "average"]
