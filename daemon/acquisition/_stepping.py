"""A projection measured stop and go."""

from ...drivers.core import Floats
from ...drivers.sweeps import Averages, average
from ._axis import faults_of
from ._instruments import FRONT_END, Instruments
from ._plan import ScanPlan


def measure_at(instruments: Instruments, offset_mm: Floats, sweeps: int) -> Averages:
    positions = []
    for offset in offset_mm.tolist():
        instruments.translation.go_to(offset)
        with faults_of(FRONT_END):
            positions.append(instruments.front_end.measure(sweeps))
    return average(positions)


def step_through(
    instruments: Instruments, plan: ScanPlan, angle_deg: float, next_angle_deg: float | None
) -> Averages:
    """Returns with both stages on their way to the next projection."""
    first_mm = float(plan.offset_mm[0])
    instruments.translation.start_towards(first_mm)
    instruments.rotation.go_to(angle_deg)
    averages = measure_at(instruments, plan.offset_mm, plan.sweeps)
    instruments.leave(next_angle_deg)
    if next_angle_deg is not None:
        instruments.translation.start_towards(first_mm)
    return averages
