"""What was measured, and with which beam: scans, their noise and their drift."""

from ._readings import DELAY, LOSS, Readings, prepare
from ._robust import huber_weights, robust_scale, tukey_weights
from ._scan import Scan
from ._stream import ReadingStream
from ._sweeps import MAX_FREQUENCIES, delay_window_mm, readings_from_sweeps

__all__ = [
    "DELAY",
    "LOSS",
    "MAX_FREQUENCIES",
    "ReadingStream",
    "Readings",
    "Scan",
    "delay_window_mm",
    "huber_weights",
    "prepare",
    "readings_from_sweeps",
    "robust_scale",
    "tukey_weights",
]
