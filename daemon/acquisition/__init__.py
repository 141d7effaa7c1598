"""Runs the instruments: homing, calibration and scanning. No sockets, no storage."""

from ...drivers.core import RigFault
from ._configuration import EXAMPLE_RIG_TOML, RigConfiguration
from ._duration import estimate_duration_s
from ._plan import ScanPlan, check_plan

__all__ = [
    "EXAMPLE_RIG_TOML",
    "RigConfiguration",
    "RigFault",
    "ScanPlan",
    "check_plan",
    "estimate_duration_s",
]
