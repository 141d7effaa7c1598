"""A simulated rig, served over the real wire protocols."""

from ._control import Control, RigState
from ._faults import Fault
from ._process import SimulatorProcess
from ._settings import AxisSettings, FrontEndSettings, SimulatorSettings, Wiring, read_settings

__all__ = [
    "AxisSettings",
    "Control",
    "Fault",
    "FrontEndSettings",
    "RigState",
    "SimulatorProcess",
    "SimulatorSettings",
    "Wiring",
    "read_settings",
]
