"""The region fit of a running scan, in pieces of bounded work."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from .._common import Mask
from ..parts import Part
from ..solvers import (
    GOOD_START_SHARE,
    Estimate,
    Model,
    Optics,
    Readings,
    ReadingStream,
    Residuals,
    Step,
    fit_regions,
    informative,
    starts,
)
from ._trust import Findings, judge, widest_gap_deg

THIN_RAYS = 6000
BEAMS = 1500
PROBES = 2000
CONVERGED = 3e-4
FIRST_SEARCH = 8
"""Other starts are tried, if the fit is poor, at this many projections and at each doubling."""
STEPS_PER_SIZE = 10
FEWEST_TO_SETTLE = 24
SETTLED_GAP_DEG = 15.0
SETTLED_N, SETTLED_ALPHA_PER_CM = 0.001, 0.01


class LiveRegions:
    def __init__(self, stream: ReadingStream, part: Part, optics: Optics) -> None:
        self._stream, self._part, self._optics = stream, part, optics
        self.estimate = next(starts(part))
        self.model = Model(part, optics, self.estimate)
        self.findings: Findings | None = None
        self.unexplained_share = 0.0
        self.channels: Mask = np.ones(2, bool)
        self._history: deque[tuple[int, Estimate]] = deque(maxlen=4096)
        self._converged, self._steps_at_this_size = False, 0
        self._next_search, self._starts = FIRST_SEARCH, list[Estimate]()
        self._pieces = self._work()

    @property
    def is_current(self) -> bool:
        """More work would change nothing until another projection arrives."""
        if not self._history or self._history[-1][0] != self._stream.count:
            return False
        return self._converged or self._steps_at_this_size >= STEPS_PER_SIZE

    @property
    def settled(self) -> bool:
        """The values have held over the last third of the scan so far, and all are determined."""
        findings, count = self.findings, self._stream.count
        if findings is None or count < FEWEST_TO_SETTLE or not findings.fits_drawing:
            return False
        if findings.unknown.any() or widest_gap_deg(self._stream.angle_deg) > SETTLED_GAP_DEG:
            return False
        # Noise moves the values too, so they need hold no better than they are known.
        allowed_n = np.maximum(SETTLED_N, findings.spread[:, 0] / 2)
        allowed_alpha = np.maximum(SETTLED_ALPHA_PER_CM, findings.spread[:, 1] / 2)
        for size, earlier in reversed(self._history):
            if (np.abs(earlier.n - self.estimate.n) > allowed_n).any() or (
                np.abs(earlier.alpha_per_cm - self.estimate.alpha_per_cm) > allowed_alpha
            ).any():
                return False
            if size <= 2 * count / 3:
                return True
        return False

    def advance(self) -> None:
        next(self._pieces)

    def search(self) -> bool:
        """Try one other start if the fit is poor; this is longer work, for idle time."""
        count = self._stream.count
        if count >= self._next_search and self.unexplained_share > GOOD_START_SHARE:
            self._next_search, self._starts = 2 * count, list(starts(self._part))
        if not self._starts or self.unexplained_share <= GOOD_START_SHARE:
            return False
        probes, start = self._stream.readings().sample(PROBES), self._starts.pop(0)
        trial = fit_regions(probes, self._part, self._optics, start=start, steps=6).estimate
        model = Model(self._part, self._optics, trial)
        if Residuals.of(model, probes).misfit < 0.9 * Residuals.of(self.model, probes).misfit:
            self.estimate, self.model, self._pieces = trial, model, self._work()
            self._converged, self._steps_at_this_size = False, 0
        return True

    def _sample(self) -> Readings:
        most = THIN_RAYS if self._optics.beam_waist_mm is None else BEAMS
        return informative(
            self._stream.readings().sample(3 * most), self._part, self._optics
        ).sample(most)

    def _work(self) -> Iterator[None]:
        while True:
            count, step = self._stream.count, Step(self.model, self._sample())
            yield
            new = step.solve()
            yield
            probes = self._stream.readings().sample(PROBES)
            self.unexplained_share = Residuals.of(self.model, probes).unexplained_share
            self.findings = judge(step, new, self.unexplained_share, self.channels)
            self.estimate = new
            yield
            # So few projections can lead the fit astray, and then it begins again.
            if count < 2 * FIRST_SEARCH and self.findings.unknown.any():
                self.estimate = next(starts(self._part))
            self.model = Model(self._part, self._optics, self.estimate)
            same_size = bool(self._history) and self._history[-1][0] == count
            self._steps_at_this_size = self._steps_at_this_size + 1 if same_size else 1
            self._converged = step.is_small(CONVERGED)
            self._history.append((count, self.estimate))
            yield
