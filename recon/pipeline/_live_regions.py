"""The region fit of a running scan, in pieces of bounded work."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from .._common import Mask
from ..forward.rays import Estimate, RayModel
from ..inverse.regions import Residuals, Step, fit_regions, informative, is_beyond_doubt, starts
from ..measurement import LineIntegralStream
from ._findings import Findings
from ._warnings import widest_gap_deg

PROJECTIONS = 72
PROBES = 1500
CONVERGED = 3e-4
FIRST_SEARCH = 8
"""Other starts are tried, if the fit is poor, at this many projections and at each doubling."""
MOST_STEPS = 10
GROWTH = 1.04
"""A fit that has converged rests until the scan has grown by this factor."""
FEWEST_TO_SETTLE = 24
SETTLED_GAP_DEG = 15.0
SETTLED_N, SETTLED_ALPHA_PER_CM = 0.001, 0.01


class LiveRegions:
    def __init__(self, stream: LineIntegralStream, model: RayModel) -> None:
        self._stream, self._part, self.model = stream, model.part, model
        self.findings: Findings | None = None
        self._in_doubt = False
        self.channels: Mask = np.ones(2, bool)
        self._history: deque[tuple[int, Estimate]] = deque(maxlen=4096)
        self._converged, self._steps_left, self._fitted = False, MOST_STEPS, 0
        self._next_search, self._starts = FIRST_SEARCH, list[Estimate]()
        self._pieces = self._work()
        deque(model.stages(), maxlen=0)

    @property
    def is_current(self) -> bool:
        """More work would change nothing until another projection arrives."""
        recent = self._stream.count <= self._fitted * GROWTH
        return recent and (self._converged or self._steps_left <= 0)

    @property
    def settled(self) -> bool:
        """The values have held over the last third of the scan so far, and all are determined."""
        findings, count = self.findings, self._stream.count
        if findings is None or count < FEWEST_TO_SETTLE or not findings.fits_drawing:
            return False
        if findings.unknown.any() or widest_gap_deg(self._stream.angle_deg) > SETTLED_GAP_DEG:
            return False
        # Noise moves the values too, so those that are poorly known get more room.
        allowed_n = np.clip(findings.spread[:, 0] / 2, SETTLED_N, 2 * SETTLED_N)
        allowed_alpha = np.clip(
            findings.spread[:, 1] / 2, SETTLED_ALPHA_PER_CM, 2 * SETTLED_ALPHA_PER_CM
        )
        for size, earlier in reversed(self._history):
            if (np.abs(earlier.n - findings.estimate.n) > allowed_n).any() or (
                np.abs(earlier.alpha_per_cm - findings.estimate.alpha_per_cm) > allowed_alpha
            ).any():
                return False
            if size <= 2 * count / 3:
                return True
        return False

    def advance(self) -> None:
        if not self.is_current:
            next(self._pieces)

    def search(self) -> bool:
        """Try one other start if the fit is poor; this is longer work, for idle time."""
        count = self._stream.count
        if count >= self._next_search and self._in_doubt:
            self._next_search, self._starts = 2 * count, list(starts(self._part))
        if not self._starts or not self._in_doubt:
            return False
        probes, start = self._stream.sample(PROJECTIONS, PROBES), self._starts.pop(0)
        model = fit_regions(probes, self.model.at(start), search=False, steps=6).model
        if Residuals.of(model, probes).misfit < 0.9 * Residuals.of(self.model, probes).misfit:
            self.model, self._pieces, self._fitted = model, self._work(), 0
        return True

    def _work(self) -> Iterator[None]:
        most = self.model.most_live_rays
        while True:
            count, model = self._stream.count, self.model
            sample = informative(self._stream.sample(PROJECTIONS, 3 * most), model)
            step = Step(model, sample.sample(most))
            yield
            estimate = step.estimate
            yield
            probes = self._stream.sample(PROJECTIONS, PROBES)
            residuals = Residuals.of(model, probes)
            self.findings = Findings.of(step, residuals, self.channels)
            self._in_doubt = not is_beyond_doubt(step, residuals.unexplained_share)
            self._history.append((count, estimate))
            self._converged = step.is_small(CONVERGED)
            self._steps_left = (
                self._steps_left - 1 if count <= self._fitted * GROWTH else MOST_STEPS
            )
            self._fitted = count
            yield
            if not self._converged:
                # So few projections can lead the fit astray, and then it begins again.
                if count < 2 * FIRST_SEARCH and self.findings.unknown.any():
                    estimate = next(starts(self._part))
                model = model.at(estimate)
                yield from model.stages()
                self.model = model
                yield
