"""Drivers for motion controllers."""

from ._pi import PiStage
from ._smc100 import Smc100Stage
from ._zaber import ZaberStage

__all__ = ["PiStage", "Smc100Stage", "ZaberStage"]
