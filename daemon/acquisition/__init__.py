"""Runs the instruments: homing, calibration and scanning. No sockets, no storage."""

from ...drivers.core import RigFault
from ...drivers.sweeps import Flag
from ._configuration import EXAMPLE_RIG_TOML, RigConfiguration
from ._duration import estimate_duration_s
from ._instruments import Instruments
from ._plan import ScanPlan, check_plan
from ._rig import Rig
from ._run import Projection

__all__ = [
    "EXAMPLE_RIG_TOML",
    "Flag",
    "Instruments",
    "Projection",
    "Rig",
    "RigConfiguration",
    "RigFault",
    "ScanPlan",
    "check_plan",
    "estimate_duration_s",
]
