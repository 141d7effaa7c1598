"""What a wave inspection rules out, and why it may rule out too little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..inspection import CLAIMED_SHARE, covered_height_mm, too_faint
from ..inspection.defects import SearchResult, Sensitivity
from ..inverse.wave import ASTRAY_SHARE
from ..measurement import antennas_of
from ._settings import LARGEST_DEFECT_MM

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
        return float(np.quantile(self.sensitivity.gaps_mm, CLAIMED_SHARE))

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
        return covered_height_mm(spare, self.waist_z_mm)

    @property
    def too_faint(self) -> list[str]:
        return too_faint(self.smallest_defect_mm, self.sphere_mm, self.gap_mm)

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
            "(--align), the beam, and that the sweeps' gate cuts off no late echoes."
        ]
