"""The flaws that a search has found so far, and how strong each must be to stay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._common import Complexes
from ...forward.helmholtz import AIR, Curve
from ...inverse.wave import (
    FINE_AXIAL_COUNT,
    Channel,
    FitState,
    Flaw,
    Patches,
    Ripples,
    Tick,
    fit,
    fit_in_full,
    with_patches,
)
from ._hypotheses import cost
from ._imaging import MisfitImage, misfit_image

TRIAL_SHARE = 0.8
"""Of the noise level. A trial at a peak of the noise costs only time, in a few parts of 100."""
ECHO_PEAK_SHARE, RINGING_PEAK_SHARE = 0.05, 0.25
"""Of the strongest flaw: the model of that one leaves peaks of up to this height, and of up to
the second where it has proved to set a smooth wall ringing."""
LOCAL_SHARE = 0.05
"""Of the misfit's energy. A crack puts more than this into one peak, and a sphere about half."""
CHANCE_FACTOR = 2.0
"""A flaw is free in size and kind as well as place, so noise helps it more than it lifts a peak."""
MIMICKED_SHARE = 0.1
"""Misfit of unknown cause may put this share of its energy into the pattern of one flaw."""
MIMICKED_WAVELENGTHS = 2.0
"""In a small part it is more: one flaw stands for this many square wavelengths of it."""
SKIN_MM = 0.5
"""What stays nearer than this to the air may be a dent in the outline, not a defect within."""
PATCH_RIM_SHARE = 0.15
"""Of their strength, smooth patches leave this much at a rim that is really sharp."""


@dataclass(frozen=True, eq=False)
class SearchResult:
    state: FitState
    image: MisfitImage
    """Of what is still unexplained."""
    strengths: dict[Flaw, float]
    """Of each flaw but patches and ripples: the root of the chi-squared that it alone explains."""

    patch_strength: float = 0.0
    contests: int = 0
    missed: tuple[complex, ...] = ()
    """The peaks at which no flaw helped."""

    @property
    def mimicked_share(self) -> float:
        grid, wavelength_mm = self.image.grid, self.state.model.start_beam.wavelength_mm
        wavelengths = grid.solid.sum() * (grid.step_mm / wavelength_mm) ** 2
        return float(np.clip(MIMICKED_WAVELENGTHS / max(wavelengths, 1e-9), MIMICKED_SHARE, 1))

    @property
    def chance(self) -> float:
        """The chi-squared that a flaw gains from noise alone, in one part of a thousand."""
        return CHANCE_FACTOR * self.image.noise_level**2

    @property
    def threshold(self) -> float:
        """The strength that a flaw needs, against chance, unknown misfit and patches' rims."""
        rims = (PATCH_RIM_SHARE * self.patch_strength) ** 2
        return float(np.sqrt(self.chance + self.mimicked_share * self.state.cautious_excess + rims))

    @property
    def trial_level(self) -> float:
        """The height from which a peak is tried; the fit may have hidden most of a flaw."""
        chance = TRIAL_SHARE * self.image.noise_level
        return max(chance, self.threshold / 4, PATCH_RIM_SHARE * self.patch_strength / 2)

    @cached_property
    def curves(self) -> list[Curve]:
        """The fitted interfaces, without the flaws."""
        return self.state.model.curves(self.state.values)

    @cached_property
    def surface(self) -> Complexes:
        """Dense points of the walls that face the air."""
        outer = (each for each in self.curves if each.right == AIR)
        return np.concatenate([each.point(each.samples()) for each in outer])

    @cached_property
    def has_defect(self) -> bool:
        """Surely. A flaw that may yet prove a deviation of shape must not shorten the search."""
        strong = (flaw for flaw, strength in self.strengths.items() if strength > self.threshold)
        return any(
            np.abs(self.places(flaw)[:, None] - self.surface).min(1).max() > SKIN_MM
            for flaw in strong
            if not isinstance(flaw, Channel)
        )

    @property
    def stray_level(self) -> float:
        """Once a defect has settled the verdict, peaks up to this are not worth a trial: noise may
        well have made them, or whatever the model of that flaw leaves."""
        stray = self.image.noise_level**2 + LOCAL_SHARE * self.state.cautious_excess
        return float(np.sqrt(stray)) * self.has_defect

    @property
    def echo_level(self) -> float:
        """The height of the peaks that the strongest flaw leaves."""
        rings = self.state.may_ring and self.state.axial_count == FINE_AXIAL_COUNT
        return (RINGING_PEAK_SHARE if rings else ECHO_PEAK_SHARE) * max(
            self.strengths.values(), default=0
        )

    @property
    def has_more(self) -> bool:
        """Misfit remains, beyond what the models of the flaws leave."""
        return self.state.has_clear_excess and self.state.excess > (2 * self.echo_level) ** 2

    @property
    def is_local(self) -> bool:
        """The misfit comes from one place, as the model's own errors seldom do."""
        return bool(self.image.strength.max() ** 2 > self.chance + LOCAL_SHARE * self.state.excess)

    @property
    def patches(self) -> Patches | None:
        return next((flaw for flaw in self.state.flaws if isinstance(flaw, Patches)), None)

    def places(self, flaw: Flaw) -> Complexes:
        return flaw.places(self.curves, self.state.values)

    def unweighted(self, tick: Tick) -> FitState:
        """Trials must heed the readings that a robust fit passes over, and gain nothing by it."""
        return fit(replace(self.state, robust=False), tick, 2)

    def at(self, state: FitState) -> "SearchResult":
        return replace(self, state=state, image=misfit_image(state, self.image.grid))

    def adopting(self, trial: FitState, tick: Tick) -> "SearchResult":
        """Flaws that are new in the trial each get all that it gains; pruning shares that out."""
        state = fit_in_full(replace(trial, robust=True), tick, self.state.axial_count)
        is_patched = self.patches is None and any(isinstance(flaw, Patches) for flaw in state.flaws)
        if is_patched:
            # Their prior was learnt while the walls still stood in for them.
            state = fit_in_full(with_patches(state, self.image.grid)[0], tick)
        strength = float(np.sqrt(max(cost(self.state) - cost(state), 0)))
        local = [flaw for flaw in state.flaws if not isinstance(flaw, Patches | Ripples)]
        return replace(
            self.at(state),
            strengths={flaw: self.strengths.get(flaw, strength) for flaw in local},
            patch_strength=strength if is_patched else self.patch_strength,
        )

    def pruned(self, tick: Tick) -> "SearchResult":
        """A flaw stays if it passes the threshold, and nothing else can stand in for its size."""
        sureness = size_over_sigma(self.state, list(self.strengths)) if self.strengths else {}
        strengths = {flaw: min(own, sureness[flaw]) for flaw, own in self.strengths.items()}
        if weak := [flaw for flaw, strength in strengths.items() if strength <= self.threshold]:
            return self.adopting(self.state.without(*weak), tick).pruned(tick)
        return replace(self, strengths=strengths)


def size_over_sigma(state: FitState, flaws: Sequence[Flaw]) -> dict[Flaw, float]:
    """On the scale of a strength, with the part and the beam free to stand in for each flaw."""
    known = [index for flaw in flaws for index in flaw.indices if index != flaw.size_index]
    spread = np.sqrt(np.diag(state.covariance([each.noise**2 for each in state.readings], known)))
    return {f: float(abs(state.values[f.size_index]) / spread[f.size_index]) for f in flaws}
