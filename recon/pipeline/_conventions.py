"""The usual suspects, tried before a drawing is blamed or a part passed. None is ever applied.

A screen that reuses the fitted model picks the suspects, and only those are fitted in earnest.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..forward.rays import RayModel, ray_model
from ..geometry import Part
from ..inverse import Reconstruction, RegionValues
from ..inverse.regions import fit_regions
from ..measurement import LineIntegrals, Scan
from ._conventions_senses import other_senses
from ._conventions_signs import Convention, evident_conventions
from ._conventions_trials import TRIAL_STEPS, Trial, is_clearly_better
from ._conventions_values import other_losses, rescaled_delays

SCREEN_RAYS = 600
TRIAL_RAYS = 2500
FEWEST_RAYS = 12
MOST_AT_ONCE = 2
TIE_LEAD = 0.2


@dataclass(frozen=True)
class Suspicion:
    conventions: tuple[Convention, ...]
    trial: Trial | None = None
    """None if the readings alone gave it away."""
    tied: tuple[Convention, ...] = ()

    @property
    def advice(self) -> str:
        findings = "; and ".join(convention.finding for convention in self.conventions)
        options = " and ".join(convention.option for convention in self.conventions)
        opening = (
            "The drawing fits clearly better if" if self.trial else "Check the scan's conventions:"
        )
        rivals = " or ".join(dict.fromkeys(convention.option for convention in self.tied))
        return (
            f"{opening} {findings}. This was not applied, so the values are not reliable. "
            f"If it is so, give {options}."
        ) + f" It fits as well with {rivals}." * bool(rivals)

    def marked(self, result: Reconstruction, symptoms: list[str]) -> Reconstruction:
        """With the advice in place of the warnings it explains, and no claim that it undoes."""
        inspection, explained = result.inspection, symptoms if result.part else []
        if inspection and inspection.method == "wave":
            inspection = replace(inspection, conclusive=False)
        return replace(
            result,
            regions=tuple(self._widened(*each) for each in enumerate(result.regions, 1)),
            inspection=inspection,
            fits_drawing=result.fits_drawing and self.trial is None,
            warnings=(self.advice, *(text for text in result.warnings if text not in explained)),
            suspected_options=tuple(convention.option for convention in self.conventions),
        )

    def _widened(self, label: int, region: RegionValues) -> RegionValues:
        """Each uncertainty takes in the value that the other reading gives."""
        if self.trial is None or label >= len((other := self.trial.model.estimate).n):
            return region

        def widened(value: float | None, spread: float | None, rival: float) -> float | None:
            return None if value is None or spread is None else spread + abs(float(rival) - value)

        return replace(
            region,
            n_uncertainty=widened(region.n, region.n_uncertainty, other.n[label]),
            alpha_uncertainty_per_cm=widened(
                region.alpha_per_cm, region.alpha_uncertainty_per_cm, other.alpha_per_cm[label]
            ),
        )


def suspect_conventions(
    scan: Scan, readings: LineIntegrals, part: Part | None, model: RayModel | None, *, aligned: bool
) -> Suspicion | None:
    """`scan` and `part` are as placed. `model` is the fitted one, if the method has made one."""
    if evident := evident_conventions(scan):
        return Suspicion(evident)
    if part is None or not part.solid_labels.any():
        return None
    near = np.abs(readings.offset_mm) < part.radius_mm + scan.beam.waist_mm
    rays = readings.take(np.flatnonzero(near & (readings.usable | readings.missed)))
    if len(rays) < FEWEST_RAYS or part.radius_mm > 4 * np.abs(scan.offset_mm).max():
        return None
    rays = rays.sample(TRIAL_RAYS)
    model = model or fit_regions(rays, ray_model(part, scan.beam), steps=TRIAL_STEPS).model
    best, tied = Trial(rays, model), list[Convention]()
    for _ in range(MOST_AT_ONCE):
        few = replace(best, readings=best.readings.sample(SCREEN_RAYS))
        better = list(other_senses(scan, best, few, aligned=aligned))
        # Only our own acquisition flags its readings. Its stages may be mounted the other way
        # round, but its tau and d are as we define them.
        if scan.flags is None:
            better += [*rescaled_delays(scan, best, few), *other_losses(scan, best, few)]
        if not better:
            break
        winner = min(better, key=lambda trial: (not trial.fits, trial.costs.sum()))
        # Of those that fit alike, the first is the likeliest.
        best, *others = (
            t
            for t in better
            if not is_clearly_better(winner, t, TIE_LEAD) and t.fits == winner.fits
        )
        tied += [trial.conventions[-1] for trial in others]
    if not (best.conventions and best.fits):
        return None
    return Suspicion(best.conventions, best, tuple(c for c in tied if c not in best.conventions))
