"""The prior of the patches, learnt from the scan.

The bumps' heights are spread x envelope x smoothing x parameters of unit variance. With that
matrix A, and the readings' Hessian H and gradient g, the logarithm of the evidence is

    (A'g)' (1 + A'HA)^-1 (A'g) / 2 - ln det(1 + A'HA) / 2.

Spread and smoothing are chosen for n and for alpha apart. They share the envelope, which MacKay's
rule draws in round the places where either departs.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_solve, solve_triangular

from ..._common import Complexes, Floats, Ints

SPREADS = (np.geomspace(1e-5, 0.1, 9), np.geomspace(1e-4, 1.0, 9))
"""Of n, and of alpha in 1/cm."""
SMOOTHINGS_PITCHES = ((0.0, 0.6, 1.2), (0.9, 1.5))
"""Alpha acts far more weakly than n, and finer detail in it is diffraction at the rims of n."""
ENVELOPE_PITCHES = 0.8
ENVELOPE_ROUNDS = 6
LEAST_ENVELOPE = 0.01
MISFIT_WIDENING = 4.0
"""Of the noise's variance, for the errors of Born's approximation, which would paint lobes."""


class Likeliest(NamedTuple):
    mixing: Floats
    """A, as [n or alpha, bump, parameter]."""
    parameters: Floats
    smoothing_mm: float
    """The wider of the two."""
    evidence: float


@dataclass(frozen=True, eq=False)
class PatchPrior:
    hessian: Floats
    gradient: Floats
    centers: Complexes
    labels: Ints
    pitch_mm: float

    def likeliest(self) -> Likeliest:
        smoothing = cache(self._smoothing)
        choice = [(float(s[4]), w[0]) for s, w in zip(SPREADS, SMOOTHINGS_PITCHES, strict=True)]
        envelope = np.ones(len(self.centers))

        def mixing(choice: list[tuple[float, float]]) -> Floats:
            return np.array([s * envelope[:, None] * smoothing(width) for s, width in choice])

        for is_last in (False, True):
            for channel, spreads in enumerate(SPREADS):
                near = spreads[np.argsort(abs(np.log(spreads / choice[channel][0])))]
                others = choice[:channel], choice[channel + 1 :]
                tried = product(
                    near[: 3 if is_last else None],
                    SMOOTHINGS_PITCHES[channel][: None if is_last else 1],
                )
                choice = max(
                    ([*others[0], each, *others[1]] for each in tried),
                    key=lambda each: self._evidence(mixing(each), MISFIT_WIDENING),
                )
            for _ in range(0 if is_last else ENVELOPE_ROUNDS):
                envelope = self._drawn_in(envelope, mixing(choice))
        widest_mm = self.pitch_mm * max(width for _, width in choice)
        # The fit knows only the noise, so a narrower prior stands for the wider variance.
        best = mixing(choice) / np.sqrt(MISFIT_WIDENING)
        lower, gradient = self._posterior(best, 1.0)
        return Likeliest(
            best, cho_solve((lower, True), gradient), widest_mm, self._evidence(best, 1.0)
        )

    def _smoothing(self, width_pitches: float) -> Floats:
        """Within each region, and keeping the variance."""
        apart = np.abs(self.centers[:, None] - self.centers) / (
            width_pitches * self.pitch_mm + 1e-9
        )
        weights = np.exp(-(apart**2) / 2) * (self.labels[:, None] == self.labels)
        return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))

    def _posterior(self, mixing: Floats, widening: float) -> tuple[Floats, Floats]:
        """The Cholesky factor of the parameters' Hessian, and their gradient."""
        both = block_diag(*mixing)
        hessian = both.T @ self.hessian @ both / widening + np.eye(len(both))
        return np.linalg.cholesky(hessian).astype(float), both.T @ self.gradient / widening

    def _evidence(self, mixing: Floats, widening: float) -> float:
        lower, gradient = self._posterior(mixing, widening)
        pull = solve_triangular(lower, gradient, lower=True)
        return float(pull @ pull / 2 - np.log(np.diag(lower)).sum())

    def _drawn_in(self, envelope: Floats, mixing: Floats) -> Floats:
        lower, gradient = self._posterior(mixing, MISFIT_WIDENING)
        covariance = cho_solve((lower, True), np.eye(len(lower)))
        found, determined = (
            self._smoothing(ENVELOPE_PITCHES) @ each.reshape(2, -1).sum(0)
            for each in ((covariance @ gradient) ** 2, 1 - np.diag(covariance))
        )
        envelope = envelope * np.sqrt(found / (determined + 1e-9))
        return np.asarray(envelope.clip(LEAST_ENVELOPE * envelope.max() + 1e-9))
