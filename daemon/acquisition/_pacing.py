"""How densely and how fast a continuous pass takes its sweeps."""

import math
from dataclasses import dataclass

from ._configuration import RigConfiguration
from ._plan import ScanPlan

LAG_CHECKS = (0, 32, 128)
"""The projections of a continuous scan that are measured in both directions."""

_MARGIN_PITCHES = 1.5
_SWEEP_SHARE = 0.8


@dataclass(frozen=True)
class Pacing:
    plan: ScanPlan
    rig: RigConfiguration

    @property
    def pitch_mm(self) -> float:
        return self.plan.pitch_mm(self.rig)

    @property
    def spacing_mm(self) -> float:
        """From one sweep to the next. Fewer than two in a pitch could not be resampled."""
        return self.pitch_mm / max(self.plan.sweeps, 2)

    @property
    def cruise_mm(self) -> float:
        """The stretch at full speed, which reaches a little past the first and last offsets."""
        return (self.plan.offsets - 1) * self.plan.step_mm + 2 * _MARGIN_PITCHES * self.pitch_mm

    def speed_mm_per_s(self, travel_mm: tuple[float, float], sweep_s: float) -> float:
        """The fastest pass that has time for its sweeps, and room to reach its speed."""
        mechanics, center_mm = self.rig.translation.mechanics, self.plan.center_mm
        run_up_mm = min(center_mm - travel_mm[0], travel_mm[1] - center_mm) - self.cruise_mm / 2
        return min(
            mechanics.speed,
            _SWEEP_SHARE * self.spacing_mm / sweep_s,
            math.sqrt(2 * mechanics.acceleration * max(run_up_mm, 0.0)),
        )
