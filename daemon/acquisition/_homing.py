"""Which axes must be homed, in what order, and whether they may be."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...drivers.core import RigFault
from ._axis import Axis
from ._configuration import LinearAxis, RotaryAxis
from ._instruments import Instruments

_DOUBTS_FOLDER = "needs-homing"


class Homing:
    """A controller that has lost steps still claims its reference, so doubts outlive a restart.

    Each is an empty file in the data folder, named after the axis.
    """

    def __init__(self, instruments: Instruments, data_folder: Path | None) -> None:
        self._instruments = instruments
        self._folder = data_folder and data_folder / _DOUBTS_FOLDER
        for role, axis in instruments.axes.items():
            with suppress(OSError):
                if self._folder and (self._folder / role).exists():
                    axis.distrust()

    def distrust_all(self) -> None:
        for axis in self._instruments.axes.values():
            axis.distrust()
        self.save_doubts()

    def check_allowed(self, axes: Iterable[Axis]) -> None:
        for axis in axes:
            settings = self._instruments.configuration.axes[axis.role]
            objection = homing_objection(axis, settings)
            if objection and settings.allow_homing_outside_travel is False:
                raise objection

    def home_where_needed(self) -> bool:
        """Returns whether any axis was homed. Nothing moves unless all that must home may."""
        configuration = self._instruments.configuration
        ordered = (self._instruments.axes[role] for role in configuration.axes_in_homing_order)
        needy = [axis for axis in ordered if not (axis.homed and axis.still_homed())]
        self.check_allowed(needy)
        if needy:
            self.save_doubts()
        for axis in needy:
            axis.home()
            # The next axis must not swing the part while this one stands outside its travel.
            axis.return_to_travel()
            self.save_doubts()
        return bool(needy)

    def save_doubts(self) -> None:
        if self._folder is None:
            return
        for role, axis in self._instruments.axes.items():
            with suppress(OSError):
                if axis.in_doubt:
                    self._folder.mkdir(parents=True, exist_ok=True)
                    (self._folder / role).touch()
                else:
                    (self._folder / role).unlink(missing_ok=True)


def homing_objection(axis: Axis, settings: LinearAxis | RotaryAxis) -> RigFault | None:
    """Set if homing would leave the configured travel, and the configuration does not allow it."""
    if axis.homing_reach is None or settings.allow_homing_outside_travel:
        return None
    (first, last), (low, high) = axis.homing_reach, axis.mechanics.travel
    slack = axis.mechanics.tolerance
    if axis.unit == "deg" and high - low >= 360:
        return None
    turns = (0, -360, 360) if axis.unit == "deg" else (0,)
    if any(low - slack <= first + turn and last + turn <= high + slack for turn in turns):
        return None
    where = f"goes to {first:g}" if first == last else f"may go anywhere from {first:g} to {last:g}"
    return RigFault(
        "configuration",
        f"homing {where} {axis.unit}, outside travel_{axis.unit}, {low:g} to {high:g} {axis.unit}",
        remedy="Make sure that nothing is in the way there, then set "
        f"allow_homing_outside_travel = true in [rig.{axis.role}].",
        device=axis.role,
    )
