"""Rays and beams through a part, and the pixels that they cross."""

from ._beam_model import BeamRayModel
from ._beam_table import BeamTable
from ._choice import USUAL_N, ray_model
from ._crossings import Singles
from ._model import MAX_MODEL_SIGMA, Estimate, Prediction, RayModel
from ._rows import PixelRows
from ._trace import Rays, trace, trace_in_image

__all__ = [
    "MAX_MODEL_SIGMA",
    "USUAL_N",
    "BeamRayModel",
    "BeamTable",
    "Estimate",
    "PixelRows",
    "Prediction",
    "RayModel",
    "Rays",
    "Singles",
    "ray_model",
    "trace",
    "trace_in_image",
]
