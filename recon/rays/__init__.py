"""Rays and beams through a part, and the pixels that they cross."""

from ._grid import Grid
from ._trace import Polarization, Rays, trace, trace_in_image

__all__ = ["Grid", "Polarization", "Rays", "trace", "trace_in_image"]
