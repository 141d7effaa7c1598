"""What was measured, and with which beam: scans, their noise and their drift."""

from ._antenna import Antenna, antennas_of, beam_between
from ._beam import (
    COEFFICIENTS,
    LINEAR,
    POWERS,
    RECEIVER,
    SQUARE,
    SQUARE_Z,
    TERMS,
    TRANSMITTER,
    USUAL_BAND_GHZ,
    USUAL_RUNOUT_MM,
    Beam,
    Polarization,
    check_polarization,
    usual_modes,
    waist_modes,
)
from ._drift import estimate_noise
from ._line_integrals import DELAY, LOSS, LineIntegrals, prepare
from ._robust import robust_scale, spread_sample
from ._scan import Scan
from ._stream import LineIntegralStream
from ._sweep_drift import sweep_levels
from ._sweeps import MAX_FREQUENCIES, delay_window_mm, readings_from_sweeps

__all__ = [
    "COEFFICIENTS",
    "DELAY",
    "LINEAR",
    "LOSS",
    "MAX_FREQUENCIES",
    "POWERS",
    "RECEIVER",
    "SQUARE",
    "SQUARE_Z",
    "TERMS",
    "TRANSMITTER",
    "USUAL_BAND_GHZ",
    "USUAL_RUNOUT_MM",
    "Antenna",
    "Beam",
    "LineIntegralStream",
    "LineIntegrals",
    "Polarization",
    "Scan",
    "antennas_of",
    "beam_between",
    "check_polarization",
    "delay_window_mm",
    "estimate_noise",
    "prepare",
    "readings_from_sweeps",
    "robust_scale",
    "spread_sample",
    "sweep_levels",
    "usual_modes",
    "waist_modes",
]
