"""The fit of the wave model to a scan's sweeps."""

from ._delays import matched_delays
from ._deviations import Placement, deviation, outline_findings
from ._fit import NOISE_MARGIN, Comparison, State, fit
from ._glitches import without_glitches
from ._measurement import BAND_SHARES, Readings, chosen_frequencies, readings_at, sweeps_of
from ._model import Model, Prediction
from ._voids import Void

__all__ = [
    "BAND_SHARES",
    "NOISE_MARGIN",
    "Comparison",
    "Model",
    "Placement",
    "Prediction",
    "Readings",
    "State",
    "Void",
    "chosen_frequencies",
    "deviation",
    "fit",
    "matched_delays",
    "outline_findings",
    "readings_at",
    "sweeps_of",
    "without_glitches",
]
