"""What was measured, and with which beam: scans, their noise and their drift."""

from ._antenna import Antenna, antennas_of, beam_between
from ._beam import (
    COEFFICIENTS,
    POWERS,
    RECEIVER,
    SQUARE,
    SQUARE_Z,
    TERMS,
    TRANSMITTER,
    USUAL_BAND_GHZ,
    Beam,
    Polarization,
    check_polarization,
)
from ._readings import DELAY, LOSS, Readings, prepare
from ._robust import huber_weights, robust_scale, tukey_weights
from ._scan import Scan
from ._stream import ReadingStream
from ._sweeps import MAX_FREQUENCIES, delay_window_mm, readings_from_sweeps

__all__ = [
    "COEFFICIENTS",
    "DELAY",
    "LOSS",
    "MAX_FREQUENCIES",
    "POWERS",
    "RECEIVER",
    "SQUARE",
    "SQUARE_Z",
    "TERMS",
    "TRANSMITTER",
    "USUAL_BAND_GHZ",
    "Antenna",
    "Beam",
    "Polarization",
    "ReadingStream",
    "Readings",
    "Scan",
    "antennas_of",
    "beam_between",
    "check_polarization",
    "delay_window_mm",
    "huber_weights",
    "prepare",
    "readings_from_sweeps",
    "robust_scale",
    "tukey_weights",
]
