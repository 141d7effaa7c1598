"""The one world that all emulated instruments share: a clock, the axes and the beam."""

from ._axis import Axis, AxisEvent
from ._clock import Clock
from ._rig import Rig

__all__ = ["Axis", "AxisEvent", "Clock", "Rig"]
