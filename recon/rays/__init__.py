"""Rays and beams through a part, and the pixels that they cross."""

from ..grids import Grid
from ._beam import BeamModel, Beams
from ._crossings import Singles
from ._rows import PixelRows
from ._trace import Polarization, Rays, trace, trace_in_image

__all__ = [
    "BeamModel",
    "Beams",
    "Grid",
    "PixelRows",
    "Polarization",
    "Rays",
    "Singles",
    "trace",
    "trace_in_image",
]
