"""Rays and beams through a part, and the pixels that they cross."""

from ._beam_model import BeamModel, Beams
from ._crossings import Singles
from ._model import MAX_DOUBT, Estimate, Model, Optics, Prediction, floored_noise
from ._rows import PixelRows
from ._trace import Rays, trace, trace_in_image

__all__ = [
    "MAX_DOUBT",
    "BeamModel",
    "Beams",
    "Estimate",
    "Model",
    "Optics",
    "PixelRows",
    "Prediction",
    "Rays",
    "Singles",
    "floored_noise",
    "trace",
    "trace_in_image",
]
