"""The field of a part from boundary integrals, and the S21 that it gives."""

from ._arrays import Waves, in_parallel, one_blas_thread
from ._beams import Beams, direction_count, reach_mm
from ._chains import AIR, SHAPE_TOLERANCE_MM, Chain, find_chains
from ._limits import check_model_size
from ._mesh import Curve, Mesh, discretise
from ._solver import BORN, Solution, complex_wavenumbers, reversed_waves, solve
from ._wave_model import WaveModel, wave_sweeps

__all__ = [
    "AIR",
    "BORN",
    "SHAPE_TOLERANCE_MM",
    "Beams",
    "Chain",
    "Curve",
    "Mesh",
    "Solution",
    "WaveModel",
    "Waves",
    "check_model_size",
    "complex_wavenumbers",
    "direction_count",
    "discretise",
    "find_chains",
    "in_parallel",
    "one_blas_thread",
    "reach_mm",
    "reversed_waves",
    "solve",
    "wave_sweeps",
]
