"""Runs the instruments: homing, calibration and scanning. No sockets, no storage."""

from ...drivers.core import RigFault
from ...drivers.sweeps import Flag
from ._configuration import RigConfiguration
from ._duration import estimate_duration_s
from ._example import EXAMPLE_RIG_TOML
from ._homing import homing_objection
from ._instruments import Instruments
from ._plan import ScanPlan, check_plan
from ._repeat import RepeatCheck
from ._rig import EXCHANGE_FOLDER, Rig
from ._run import Projection

__all__ = [
    "EXAMPLE_RIG_TOML",
    "EXCHANGE_FOLDER",
    "Flag",
    "Instruments",
    "Projection",
    "RepeatCheck",
    "Rig",
    "RigConfiguration",
    "RigFault",
    "ScanPlan",
    "check_plan",
    "estimate_duration_s",
    "homing_objection",
]
