"""One n and alpha for each drawn region: fit, retrace, and repeat until they settle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...forward.rays import USUAL_N, Estimate, RayModel
from ...geometry import Part
from ...measurement import DELAY, LOSS, LineIntegrals
from ._residuals import Residuals
from ._step import Step

SEARCH_RAYS = 3000
MOST_LENGTHS = 4_000_000
MOST_STEPS = 15
MOST_TO_TRY_HOLLOW = 7
GOOD_START_SHARE = 0.05
GOOD_START_SCALE = 5.0
GOOD_BEAM_SCALE = 1.8
"""Of tau. Lenses within lenses can give the right delays with wrong values, but not the focus."""
DENSE_N = 1.7


@dataclass(frozen=True, eq=False)
class RegionFit:
    model: RayModel
    step: Step
    """The last one, from which the uncertainty follows."""
    steps: int


def fit_regions(
    readings: LineIntegrals, model: RayModel, *, search: bool = True, steps: int = MOST_STEPS
) -> RegionFit:
    """From the model's own values, or with `search` from the best of several starts."""
    useful = informative(readings, model)
    if search:
        some = useful.sample(
            max(min(SEARCH_RAYS, model.most_rays // 3), 100 * len(model.part.regions))
        )
        model = _search(some, readings.sample(SEARCH_RAYS), model)
    useful = useful.sample(min(model.most_rays, MOST_LENGTHS // len(model.estimate.n)))
    return _settle(useful, model, steps, tolerance=2e-4)


def informative(readings: LineIntegrals, model: RayModel) -> LineIntegrals:
    near = np.abs(readings.offset_mm) < model.part.radius_mm + 1.2 * model.beam.waist_mm
    return readings.take(np.flatnonzero(near & readings.usable))


def starts(part: Part) -> Iterator[Estimate]:
    """A plastic; then one with denser inserts, foam, ceramic, and each region in turn hollow."""
    solid = np.flatnonzero(part.solid_labels)
    yield Estimate.uniform(part, USUAL_N)
    if len(solid) > 1:
        dense = Estimate.uniform(part, DENSE_N)
        yield replace(dense, n=np.where(np.arange(len(dense.n)) == solid[0], USUAL_N, dense.n))
    for n in (1.05, 2.3):
        yield Estimate.uniform(part, n)
    for label in solid[1:] if len(solid) <= MOST_TO_TRY_HOLLOW else ():
        usual = Estimate.uniform(part, USUAL_N)
        yield replace(usual, n=np.where(np.arange(len(usual.n)) == label, 1.0, usual.n))


def is_beyond_doubt(step: Step, unexplained_share: float) -> bool:
    """The readings are fitted so well that no other start need be tried."""
    explained = (
        unexplained_share <= GOOD_START_SHARE and step.solution.scales[DELAY] <= GOOD_START_SCALE
    )
    focused = step.model.beam.is_thin or step.solution.scales[LOSS] <= GOOD_BEAM_SCALE
    return explained and focused and len(step.equations[DELAY].rays) > 0


def _search(useful: LineIntegrals, probes: LineIntegrals, model: RayModel) -> RayModel:
    trials = []
    # A drawing far larger than the scan is slow to trace, and most likely in the wrong units.
    oversized = model.part.radius_mm > 4 * np.abs(probes.offset_mm).max()
    for start in starts(model.part):
        fit = _settle(useful, model.at(start), 10, tolerance=3e-3)
        residuals = Residuals.of(fit.model, probes)
        trials.append((residuals.misfit, fit.model))
        if oversized or is_beyond_doubt(fit.step, residuals.unexplained_share):
            break
    return min(trials, key=lambda trial: trial[0])[1]


def _settle(readings: LineIntegrals, model: RayModel, steps: int, tolerance: float) -> RegionFit:
    count = 0
    while True:
        step = Step(model, readings)
        model, count = model.at(step.estimate), count + 1
        if step.is_small(tolerance) or count >= steps:
            return RegionFit(model, step, count)
