"""What every driver builds on: settings, a clock, links and faults."""

from ._clock import Clock
from ._errors import BadReply, FaultKind, RigFault
from ._settings import DeviceSettings, Finite, FrontEndSettings, Positive, StageSettings

__all__ = [
    "BadReply",
    "Clock",
    "DeviceSettings",
    "FaultKind",
    "Finite",
    "FrontEndSettings",
    "Positive",
    "RigFault",
    "StageSettings",
]
