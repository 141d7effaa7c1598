"""A projection measured stop and go."""

from ...drivers.sweeps import Averages, average
from ._axis import faults_of
from ._instruments import FRONT_END, Instruments
from ._plan import ScanPlan


def step_through(
    instruments: Instruments, plan: ScanPlan, angle_deg: float, next_angle_deg: float | None
) -> Averages:
    """Returns with both stages on their way to the next projection."""
    translation, rotation = instruments.translation, instruments.rotation
    offsets = plan.offset_mm.tolist()
    translation.start_towards(offsets[0])
    rotation.go_to(angle_deg)
    positions = []
    for offset_mm in offsets:
        translation.go_to(offset_mm)
        with faults_of(FRONT_END):
            positions.append(instruments.front_end.measure(plan.sweeps))
    instruments.leave(next_angle_deg)
    if next_angle_deg is not None:
        translation.start_towards(offsets[0])
    return average(positions)
