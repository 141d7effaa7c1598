"""One step of the region fit: robust least squares on the rays' lengths, with the paths held."""

from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats, Ints, Mask
from ._model import MAX_DOUBT, Estimate, Model, Prediction, solid_labels
from ._readings import DELAY, LOSS, Readings
from ._robust import huber_weights, robust_scale, tukey_weights

N_RANGE = 1.0, 8.0
ALPHA_RANGE_PER_CM = 0.0, 100.0
LONGEST_N_STEP = 0.4
USUAL_N, N_SIGMA = 1.5, 0.5
USUAL_ALPHA_PER_CM, ALPHA_SIGMA_PER_CM = 0.1, 1.0
"""A wide prior, the same for all regions, holds in place what the rays do not determine."""
INDEPENDENT_BEAMS = 50
"""Beams share the model's errors, so against the prior any number of them counts as this many."""
WAIST_SIGMA = 0.07
"""Of the logarithm of the stated waist, which is taken to be good to 10 %."""
WAIST_FACTOR_RANGE = 0.5, 2.0
WIDENING = 1.02
VERY_DOUBTFUL = 0.4
N_PROBE = 0.01
MOST_PROBED_REGIONS = 12


@dataclass(frozen=True, eq=False)
class Equations:
    """One channel's: `slopes @ change = residual`, for the unknowns `columns`."""

    rays: Ints
    columns: Ints
    slopes: Floats
    """[column, ray]."""
    residual: Floats
    sigma: Floats
    doubt: Floats


class Step:
    """The unknowns are n and alpha in 1/cm of each solid label, then the logarithm of the waist."""

    def __init__(self, model: Model, readings: Readings) -> None:
        self.model, self.readings = model, readings
        self.solid = np.flatnonzero(solid_labels(model.part))
        self.equations = self._linearise()
        self._redundancy = 1.0
        if model.optics.beam_waist_mm is not None:
            rays = max(len(own.rays) for own in self.equations)
            self._redundancy = max(rays / INDEPENDENT_BEAMS, 1.0)
        counts, old = [len(self.solid), len(self.solid), 1], model.estimate
        present = [old.n[self.solid], old.alpha_per_cm[self.solid], [np.log(old.waist_factor)]]
        self._to_usual = np.repeat([USUAL_N, USUAL_ALPHA_PER_CM, 0], counts) - np.concatenate(
            present
        )
        self._least = np.repeat(
            [N_RANGE[0], ALPHA_RANGE_PER_CM[0], -np.inf], counts
        ) - np.concatenate(present)
        self.prior_sigma = np.repeat([N_SIGMA, ALPHA_SIGMA_PER_CM, WAIST_SIGMA], counts)
        self.prior = self._redundancy / self.prior_sigma**2
        self.change: Floats = np.zeros(len(self.prior))
        self.weights = [np.empty(0), np.empty(0)]
        self.scales = [1.0, 1.0]
        """Per channel, the scatter of the residuals over their expected sigma."""

    def solve(self) -> Estimate:
        # Huber's loss is convex, so it finds the way; Tukey's then ignores what is left over.
        for weigh in (huber_weights,) * 4 + (tukey_weights,) * 3:
            right, self.normal = self.prior * self._to_usual, np.diag(self.prior)
            for channel, own in enumerate(self.equations):
                scaled = self.left_over(channel) / own.sigma
                self.scales[channel] = scale = max(robust_scale(scaled), 0.5)
                self.weights[channel] = weigh(scaled / scale) / (scale * own.sigma) ** 2
                weighted = own.slopes * self.weights[channel]
                self.normal[np.ix_(own.columns, own.columns)] += weighted @ own.slopes.T
                right[own.columns] += np.einsum("cr,r", weighted, own.residual)
            self.normal += 1e-12 * np.diag(np.diag(self.normal))
            self.change = _solve_above(self.normal, right, self._least)
        return self._moved()

    def is_small(self, tolerance: float) -> bool:
        """Whether the change is below `tolerance` in n, or well within the values' scatter."""
        scatter = np.sqrt(self._redundancy * np.diag(np.linalg.inv(self.normal)))
        allowed = np.repeat([1, 10, 25], [len(self.solid), len(self.solid), 1]) * tolerance
        return bool((np.abs(self.change) < np.maximum(allowed, scatter / 2)).all())

    def left_over(self, channel: int) -> Floats:
        own = self.equations[channel]
        left: Floats = own.residual - np.einsum("cr,c", own.slopes, self.change[own.columns])
        return left

    def _moved(self) -> Estimate:
        old, (n_change, alpha_change) = self.model.estimate, self.change[:-1].reshape(2, -1)
        n, alpha_per_cm = old.n.copy(), old.alpha_per_cm.copy()
        n_change = np.clip(n_change, -LONGEST_N_STEP, LONGEST_N_STEP)
        n[self.solid] = np.clip(n[self.solid] + n_change, *N_RANGE)
        alpha_per_cm[self.solid] = np.clip(
            alpha_per_cm[self.solid] + alpha_change, *ALPHA_RANGE_PER_CM
        )
        waist_factor = old.waist_factor * np.exp(np.clip(self.change[-1], -0.1, 0.1))
        return Estimate(n, alpha_per_cm, float(np.clip(waist_factor, *WAIST_FACTOR_RANGE)))

    def _linearise(self) -> list[Equations]:
        readings, count = self.readings, len(self.solid)
        prediction = self.model.predict(readings)
        usable = _worth_fitting(prediction, readings.pitch_mm)
        slopes = np.zeros((2, 2 * count + 1, len(readings)))
        slopes[:, :-1] = prediction.slopes[:, :, self.solid - 1].reshape(slopes[:, :-1].shape)
        if self.model.optics.beam_waist_mm is not None:
            widened = self.model.predict(readings, widening=WIDENING).values - prediction.values
            # The waist moves d by no more than the model's own error, so only tau tells it.
            slopes[LOSS, -1] = widened[:, LOSS] / np.log(WIDENING)
        if not readings.known[:, LOSS].any():
            slopes[:, count:-1] = 0
        if not readings.known[:, DELAY].any() and count <= MOST_PROBED_REGIONS:
            slopes[LOSS, :count], smooth = self._loss_by_n(prediction)
            usable &= smooth
        residual, sigma, equations = readings.values - prediction.values, prediction.sigma, []
        # In a very doubtful beam, an arrival that the model lacks may well be the strongest.
        doubt = prediction.doubt * (
            1 + np.minimum(prediction.doubt[:, [LOSS]] / VERY_DOUBTFUL, 1.3) ** 4
        )
        for channel in (DELAY, LOSS):
            rays = np.flatnonzero(usable & np.isfinite(residual[:, channel]))
            columns = np.flatnonzero(slopes[channel].any(1))
            own = (values[:, channel][rays] for values in (residual, sigma, doubt))
            equations.append(Equations(rays, columns, slopes[channel, columns].take(rays, 1), *own))
        return equations

    def _loss_by_n(self, prediction: Prediction) -> tuple[Floats, Mask]:
        """Without delays, n shows only in how it bends the rays and dims them at interfaces."""
        model, slopes = self.model, np.empty((len(self.solid), len(self.readings)))
        smooth = np.ones(len(self.readings), bool)
        for column, label in enumerate(self.solid):
            n = model.estimate.n.copy()
            n[label] += N_PROBE
            probed = Model(model.part, model.optics, replace(model.estimate, n=n)).predict(
                self.readings
            )
            slopes[column] = (probed.values - prediction.values)[:, LOSS] / N_PROBE
            smooth &= ~probed.trapped & (np.abs(slopes[column]) < 15)
        return slopes, smooth


def _worth_fitting(prediction: Prediction, pitch_mm: float) -> Mask:
    """The reliable rays through the part; where there are hardly any, the least doubtful."""
    through = ~prediction.trapped & (prediction.solid_mm > 0.05 * pitch_mm)
    doubt = np.where(through, prediction.doubt[:, LOSS], np.inf)
    if not through.any():
        return through
    among_best = np.partition(doubt, through.sum() // 20)[through.sum() // 20]
    worth: Mask = doubt < np.clip(2 * among_best, MAX_DOUBT, 4 * MAX_DOUBT)
    return worth


def _solve_above(normal: Floats, right: Floats, least: Floats) -> Floats:
    """Least squares in which whatever would fall below its bound is held there."""
    held = np.zeros(len(right), bool)
    while True:
        change, free = np.where(held, least, 0), ~held
        change[free] = np.linalg.solve(normal[free][:, free], (right - normal @ change)[free])
        if not (change < least).any():
            return change
        held[np.argmin((change - least) * np.sqrt(np.diag(normal)))] = True
