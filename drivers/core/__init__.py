"""What every driver builds on: settings, a clock, links, faults and the device interfaces."""

from ._bracket import Bracket
from ._channel import NUMBER, Channel
from ._clock import Clock
from ._devices import (
    Burst,
    BurstFrontEnd,
    Device,
    Floats,
    FrontEnd,
    Samples,
    Stage,
    StageState,
    Sweeps,
)
from ._errors import BadReply, FaultKind, RigFault
from ._exchange_log import ExchangeLog
from ._link import Link
from ._settings import DeviceSettings, Finite, FrontEndSettings, Positive, StageSettings

__all__ = [
    "NUMBER",
    "BadReply",
    "Bracket",
    "Burst",
    "BurstFrontEnd",
    "Channel",
    "Clock",
    "Device",
    "DeviceSettings",
    "ExchangeLog",
    "FaultKind",
    "Finite",
    "Floats",
    "FrontEnd",
    "FrontEndSettings",
    "Link",
    "Positive",
    "RigFault",
    "Samples",
    "Stage",
    "StageSettings",
    "StageState",
    "Sweeps",
]
