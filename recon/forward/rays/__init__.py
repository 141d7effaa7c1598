"""Rays and beams through a part, and the pixels that they cross."""

from ._beam_model import BeamRayModel
from ._beam_table import BeamTable
from ._choice import USUAL_N, ray_model
from ._coupling import Coupling, Lattice
from ._crossings import Singles
from ._model import MAX_MODEL_SIGMA, Estimate, Prediction, RayModel
from ._rows import PixelRows
from ._trace import Rays, trace, trace_in_image
from ._wall_modes import WallModes

__all__ = [
    "MAX_MODEL_SIGMA",
    "USUAL_N",
    "BeamRayModel",
    "BeamTable",
    "Coupling",
    "Estimate",
    "Lattice",
    "PixelRows",
    "Prediction",
    "RayModel",
    "Rays",
    "Singles",
    "WallModes",
    "ray_model",
    "trace",
    "trace_in_image",
]
