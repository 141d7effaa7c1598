"""A simulated rig, served over the real wire protocols."""

from ._control import Control, RigState
from ._faults import Fault
from ._process import SimulatorProcess
from ._settings import (
    AxisSettings,
    Crack,
    FrontEndSettings,
    SimulatorSettings,
    Sphere,
    Wiring,
    read_settings,
)

__all__ = [
    "AxisSettings",
    "Control",
    "Crack",
    "Fault",
    "FrontEndSettings",
    "RigState",
    "SimulatorProcess",
    "SimulatorSettings",
    "Sphere",
    "Wiring",
    "read_settings",
]
