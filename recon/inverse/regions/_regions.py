"""One n and alpha for each drawn region: fit, retrace, and repeat until they settle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...forward.rays import Estimate, Model, Optics
from ...geometry import Part
from ...measurement import DELAY, Readings
from ._residuals import Residuals
from ._step import USUAL_N, Step

SEARCH_RAYS = 3000
MOST_THIN_RAYS = 60_000
MOST_BEAMS = 12_000
MOST_LENGTHS = 4_000_000
MOST_STEPS = 15
MOST_TO_TRY_HOLLOW = 7
GOOD_START_SHARE = 0.05
GOOD_START_SCALE = 5.0


@dataclass(frozen=True, eq=False)
class RegionFit:
    estimate: Estimate
    step: Step
    """The last one, from which the uncertainty follows."""
    steps: int
    converged: bool


def fit_regions(
    readings: Readings,
    part: Part,
    optics: Optics,
    *,
    start: Estimate | None = None,
    steps: int = MOST_STEPS,
) -> RegionFit:
    """Without a `start`, several are tried. The drawing's nominal values play no part."""
    useful = informative(readings, part, optics)
    if start is None:
        some = useful.sample(max(SEARCH_RAYS, 100 * len(part.regions)))
        start = _search(some, readings.sample(SEARCH_RAYS), part, optics)
    most = MOST_THIN_RAYS if optics.beam_waist_mm is None else MOST_BEAMS
    useful = useful.sample(min(most, MOST_LENGTHS // len(start.n)))
    return _settle(useful, part, optics, start, steps, tolerance=2e-4)


def informative(readings: Readings, part: Part, optics: Optics) -> Readings:
    near = np.abs(readings.offset_mm) < part.radius_mm + (optics.beam_waist_mm or 0)
    return readings.take(np.flatnonzero(near & readings.usable))


def starts(part: Part) -> Iterator[Estimate]:
    """A plastic; then foam, ceramic, and a plastic with each region in turn left hollow."""
    for n in (USUAL_N, 1.05, 2.3):
        yield Estimate.uniform(part, n)
    solid = np.flatnonzero(part.solid_labels)
    for label in solid[1:] if len(solid) <= MOST_TO_TRY_HOLLOW else ():
        usual = Estimate.uniform(part, USUAL_N)
        yield replace(usual, n=np.where(np.arange(len(usual.n)) == label, 1.0, usual.n))


def is_beyond_doubt(step: Step, unexplained_share: float) -> bool:
    """The delays are fitted so well that no other start need be tried."""
    explained = unexplained_share <= GOOD_START_SHARE and step.scales[DELAY] <= GOOD_START_SCALE
    return explained and len(step.equations[DELAY].rays) > 0


def _search(useful: Readings, probes: Readings, part: Part, optics: Optics) -> Estimate:
    trials = []
    # A drawing far larger than the scan is slow to trace, and most likely in the wrong units.
    oversized = part.radius_mm > 4 * np.abs(probes.offset_mm).max()
    for start in starts(part):
        fit = _settle(useful, part, optics, start, 10, tolerance=3e-3)
        residuals = Residuals.of(Model(part, optics, fit.estimate), probes)
        trials.append((residuals.misfit, fit.estimate))
        if oversized or is_beyond_doubt(fit.step, residuals.unexplained_share):
            break
    return min(trials, key=lambda trial: trial[0])[1]


def _settle(
    readings: Readings, part: Part, optics: Optics, estimate: Estimate, steps: int, tolerance: float
) -> RegionFit:
    count = 0
    while True:
        step = Step(Model(part, optics, estimate), readings)
        estimate, count = step.solve(), count + 1
        converged = step.is_small(tolerance)
        if converged or count >= steps:
            return RegionFit(estimate, step, count, converged)
