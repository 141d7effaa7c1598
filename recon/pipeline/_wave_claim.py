"""What a wave inspection rules out, and why it may rule out too little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..inspection import (
    CLAIMED_SHARE,
    covered_height_mm,
    gap_that_matters_mm,
    too_faint,
    void_signal,
)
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
    has_defects: bool

    @cached_property
    def sphere_mm(self) -> float:
        return self.sensitivity.worst(self.sensitivity.sphere_mm, CLAIMED_SHARE)

    @cached_property
    def gap_mm(self) -> float:
        """Joints take up no area, but are where gaps most often lie, so they count apart."""
        return max(float(np.quantile(each, CLAIMED_SHARE)) for each in self.sensitivity.gaps_mm)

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
        model = self.found.state.model
        densest = float(self.found.state.values[model.n].max()), model.center_ghz
        spare = void_signal(self.smallest_defect_mm, *densest) / void_signal(
            self.sphere_mm, *densest
        )
        return covered_height_mm(spare, self.waist_z_mm)

    @property
    def too_faint(self) -> list[str]:
        return too_faint(self.smallest_defect_mm, self.sphere_mm, self.gap_mm)

    @cached_property
    def unexplained_mm(self) -> float:
        """The largest defect that what is still unexplained could stand for, as a void's diameter.

        A gap that matters may add far less than the void does, so a misfit that comes from one
        place is held against that too, unless a defect accounts for it.
        """
        found, state = self.found, self.found.state
        if state.has_clear_excess and state.unexplained_share > ASTRAY_SHARE:
            return LARGEST_DEFECT_MM
        peak = found.image.strength.max()
        strength = max(
            np.sqrt(state.excess) * state.has_clear_excess, 2 * peak * (peak > found.threshold)
        )
        void_mm = self.sensitivity.diameter_mm(strength / np.sqrt(MISFIT_SHARE))
        if self.has_defects or not (state.has_clear_excess and found.is_local):
            return void_mm
        width_mm = self.sensitivity.width_mm(np.sqrt(state.excess), found.image.peaks(0)[0])
        return max(
            void_mm, min(float(np.sqrt(width_mm / gap_that_matters_mm(1))), LARGEST_DEFECT_MM)
        )

    @property
    def unexplained(self) -> list[str]:
        found, state = self.found, self.found.state
        peaks = found.image.peaks(0 if found.is_local else found.threshold)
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
