"""The 2D wave model of a part: its S21, and the fit that finds materials and voids with it."""

from ._forward import WaveModel, wave_sweeps
from ._refine import check_size, refine

__all__ = ["WaveModel", "check_size", "refine", "wave_sweeps"]
