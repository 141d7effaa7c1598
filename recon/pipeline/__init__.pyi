from ._gauge import BeamMeasurement, measure_beam
from ._inspector import Inspector
from ._live import LiveReconstructor
from ._reconstruct import reconstruct
from ._settings import Method, Settings
from ._size import check_size
from ._warm_up import warm_up

__all__ = [
    "BeamMeasurement",
    "Inspector",
    "LiveReconstructor",
    "Method",
    "Settings",
    "check_size",
    "measure_beam",
    "reconstruct",
    "warm_up",
]
