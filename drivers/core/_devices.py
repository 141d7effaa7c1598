"""What a stage and a front end must do. Built-in and plug-in drivers derive from these."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ._errors import RigFault
from ._link import Link
from ._settings import FrontEndSettings, StageSettings

Floats = NDArray[np.float64]
Samples = NDArray[np.inexact[Any]]


class Device(ABC):
    """A driver sends nothing before `connect`, and raises `RigFault` when it cannot go on."""

    default_baud: ClassVar[int] = 115_200
    xonxoff: ClassVar[bool] = False

    def __init__(self, link: Link) -> None:
        self.link = link

    @abstractmethod
    def connect(self) -> str:
        """Return the identity. Runs on an open link, again after every loss, and moves nothing."""


@dataclass(frozen=True, kw_only=True)
class StageState:
    position: float
    moving: bool
    homed: bool
    fault: RigFault | None = None


class Stage(Device):
    """One axis, in the controller's own coordinate but in mm or degrees.

    Limits, backlash, waiting and checking the arrival are the caller's business.
    """

    reports_reference: ClassVar[bool] = False
    """True if `homed` is the controller's own word. A restart then need not home it again."""

    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link)
        self.settings = settings

    @abstractmethod
    def limits(self) -> tuple[float, float]: ...

    @abstractmethod
    def set_motion(self, speed: float, acceleration: float) -> None: ...

    @abstractmethod
    def start_homing(self) -> None:
        """Also clears earlier faults."""

    @abstractmethod
    def start_move(self, position: float) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Send the order and wait for nothing, so that it also works when replies are lost."""

    @abstractmethod
    def state(self) -> StageState: ...

    def position(self) -> float:
        """Override with a single exchange: continuous scans time this call."""
        return self.state().position

    def homing_reach(self) -> tuple[float, float]:
        """The lowest and highest position that homing may go to, beside where it starts."""
        return self.limits()

    def enable_motion_output(self, line: int) -> None:
        """Make that digital output rise as each move starts, if the controller must be told."""
        return


@dataclass(frozen=True, eq=False)
class Sweeps:
    """`samples[sweep, point]` from the start of the band to its stop, both ends included.

    They are raw S21, or beat samples (real or complex) as shares of the converter's full scale.
    NaN marks what the instrument disowned.
    """

    samples: Samples
    saturated: NDArray[np.bool_]

    def only(self, kept: NDArray[np.bool_]) -> "Sweeps":
        return Sweeps(self.samples[kept], self.saturated[kept])


class FrontEnd(Device):
    delivers_beat: ClassVar[bool] = False
    """True for FMCW beat samples, whose frequency axis is found from the empty reference."""

    def __init__(self, link: Link, settings: FrontEndSettings) -> None:
        super().__init__(link)
        self.settings = settings

    @abstractmethod
    def measure(self, count: int) -> Sweeps:
        """Take `count` fresh sweeps now."""


@dataclass(frozen=True, eq=False)
class Burst:
    sweeps: Sweeps
    time_s: Floats
    """The middle of each sweep: on the link's clock, or since a trigger that came by wire."""
    doubt_s: float = 0.0
    """How much more than usual the host may be wrong about those times."""


class BurstFrontEnd(FrontEnd):
    """One that times a series of sweeps by itself, and so lets the stage move faster."""

    shortest_period_s: float
    """From the start of one sweep to that of the next."""

    @abstractmethod
    def start_burst(self, count: int, period_s: float) -> None:
        """Begin now or, if `settings.trigger` is "stage", when the translation next moves."""

    @abstractmethod
    def read_burst(self) -> Burst:
        """Wait for the burst's end and fetch it."""
