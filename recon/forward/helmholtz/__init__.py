"""The field of a part from boundary integrals, and the S21 that it gives."""

from ._arrays import Waves, in_parallel, one_blas_thread
from ._chains import AIR, SHAPE_TOLERANCE_MM, Chain, find_chains
from ._illumination import direction_count, reach_mm, width_mm
from ._limits import check_model_size
from ._media import AXIAL_COUNT, Media, axial_rule, complex_wavenumbers
from ._mesh import Curve, Mesh, discretise, labels_within
from ._mie import rod_coefficients, sphere_amplitudes
from ._response import POINTS_AT_ONCE, Response, solutions_for
from ._scatterers import LocalFields, Sphere, harmonic_orders, rod_coupling, sphere_coupling
from ._solver import BORN, Solution, reversed_waves, solve
from ._wave_model import WaveModel

__all__ = [
    "AIR",
    "AXIAL_COUNT",
    "BORN",
    "POINTS_AT_ONCE",
    "SHAPE_TOLERANCE_MM",
    "Chain",
    "Curve",
    "LocalFields",
    "Media",
    "Mesh",
    "Response",
    "Solution",
    "Sphere",
    "WaveModel",
    "Waves",
    "axial_rule",
    "check_model_size",
    "complex_wavenumbers",
    "direction_count",
    "discretise",
    "find_chains",
    "harmonic_orders",
    "in_parallel",
    "labels_within",
    "one_blas_thread",
    "reach_mm",
    "reversed_waves",
    "rod_coefficients",
    "rod_coupling",
    "solutions_for",
    "solve",
    "sphere_amplitudes",
    "sphere_coupling",
    "width_mm",
]
