"""What a wave inspection rules out, and why it may rule out too little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..inspection.defects import GAP_LENGTH_MM, SearchResult, Sensitivity
from ..inverse.wave import ASTRAY_SHARE
from ..measurement import antennas_of
from ._settings import LARGEST_DEFECT_MM

CLAIMED_SHARE = 0.99
"""Of the solid, in which the claimed sizes would have been found."""
GAP_AREA_SHARE = 0.125
"""A gap matters from this times the square of the smallest defect: 0.1 x 5 mm beside 2 mm."""
MISFIT_SHARE = 0.25
"""Of the energy that the smallest defect adds. So much misfit could be a defect of another kind."""


@dataclass(frozen=True, eq=False)
class Claim:
    found: SearchResult
    sensitivity: Sensitivity
    smallest_defect_mm: float

    @cached_property
    def sphere_mm(self) -> float:
        return self.sensitivity.worst(self.sensitivity.sphere_mm, CLAIMED_SHARE)

    @cached_property
    def gap_mm(self) -> float:
        return self.sensitivity.worst(self.sensitivity.gap_mm, CLAIMED_SHARE)

    @property
    def waist_z_mm(self) -> float:
        """A sphere's signal falls with its height z as exp(-2 z^2 / this^2)."""
        state = self.found.state
        waists_mm = [each.waist_z_mm for each in antennas_of(state.model.fitted_beam(state.values))]
        return float(np.mean(np.power(waists_mm, -2.0)) ** -0.5)

    @property
    def covered_height_mm(self) -> float | None:
        """Within which, about the slice, the smallest defect would still have been found."""
        if self.found.state.model.start_beam.is_sheet:
            return None
        spare = self.sensitivity.volume_mm3(self.smallest_defect_mm)
        spare /= self.sensitivity.volume_mm3(self.sphere_mm)
        # Beyond this a beam's tails are not known well enough to promise anything.
        return float(self.waist_z_mm * min(np.sqrt(2 * np.log(max(spare, 1))), 2))

    @property
    def too_faint(self) -> list[str]:
        reasons, gap_mm = [], GAP_AREA_SHARE * self.smallest_defect_mm**2 / GAP_LENGTH_MM
        if self.sphere_mm > self.smallest_defect_mm:
            reasons.append(
                f"A void of {self.smallest_defect_mm:g} mm could go unnoticed in some of the part, "
                "with this scan's noise and misfit."
            )
        if self.gap_mm > gap_mm:
            reasons.append(
                f"A gap of {gap_mm:.2g} x {GAP_LENGTH_MM:g} mm could go unnoticed in some of the "
                "part, with this scan's noise and misfit."
            )
        return reasons

    @cached_property
    def unexplained_mm(self) -> float:
        """The diameter of the largest void that what is still unexplained could stand for."""
        found, state = self.found, self.found.state
        if state.has_clear_excess and state.unexplained_share > ASTRAY_SHARE:
            return LARGEST_DEFECT_MM
        peak = found.image.strength.max()
        strength = max(
            np.sqrt(state.excess) * state.has_clear_excess, 2 * peak * (peak > found.threshold)
        )
        return self.sensitivity.diameter_mm(strength / np.sqrt(MISFIT_SHARE))

    @property
    def unexplained(self) -> list[str]:
        state, peaks = self.found.state, self.found.image.peaks(self.found.threshold)
        if self.unexplained_mm < self.smallest_defect_mm:
            return []
        where = (
            f", most of it near x = {peaks[0].real:.0f}, y = {peaks[0].imag:.0f} mm"
            if peaks
            else ""
        )
        return [
            f"The wave model leaves {100 * state.unexplained_share:.1f} % of the signal "
            f"unexplained{where}, which could be a defect. Check the drawing, its placement "
            "(--align) and the beam."
        ]
