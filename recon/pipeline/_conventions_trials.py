"""How well a drawing explains readings that are taken in another way, ray by ray."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._common import Floats
from ..forward.rays import Estimate, Prediction, RayModel
from ..inverse.regions import Residuals, fit_regions
from ..measurement import DELAY, LOSS, LineIntegrals
from ._conventions_signs import Convention
from ._findings import POOR_FIT_SHARE

FIELD_TOLERANCE = 0.02
DELAY_TOLERANCE_WAVELENGTHS = 0.04
TRIAL_STEPS = 3
SUSPECT_SIGMAS, SURE_SIGMAS = 2.0, 3.5
MOST_COST = 5.0
"""Of a ray that is 12 tolerances off, or worse."""
LEAST_GAIN = 0.5
"""Keeps differences far below the tolerances from counting, however steady they are."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The same rays in each trial. `scale` is what each channel was multiplied by."""

    readings: LineIntegrals
    model: RayModel
    scale: tuple[float, float] = (1.0, 1.0)
    conventions: tuple[Convention, ...] = ()

    def rescaled(self, delay: float = 1.0, loss: float = 1.0) -> "Trial":
        old, estimate, factors = self.readings, self.model.estimate, np.array([delay, loss])
        start = Estimate(1 + (estimate.n - 1) * delay, estimate.alpha_per_cm * loss)
        return replace(
            self,
            readings=replace(old, values=old.values * factors, noise=old.noise * factors),
            model=self.model.at(start),
            scale=(self.scale[DELAY] * delay, self.scale[LOSS] * loss),
        )

    def fitted(self, convention: Convention, *, search: bool) -> "Trial":
        model = fit_regions(self.readings, self.model, search=search, steps=TRIAL_STEPS).model
        start = replace(self, conventions=(*self.conventions, convention))
        # The fit may lose a small region that the start had right.
        return min(replace(start, model=model), start, key=lambda trial: trial.costs.sum())

    @cached_property
    def prediction(self) -> Prediction:
        return self.model.predict(self.readings)

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """[ray, solid region]: of d by n, which is the path in it, and of the loss by alpha."""
        slopes = self.prediction.slopes(np.arange(len(self.readings)), None).by_unknown
        count = self.model.part.solid_labels.sum()
        return slopes[DELAY, :count].T, slopes[LOSS, count : 2 * count].T

    def solid_values(self, channel: int) -> Floats:
        """n or alpha of each solid region."""
        estimate = self.model.estimate
        return (estimate.n, estimate.alpha_per_cm)[channel][self.model.part.solid_labels]

    @property
    def waist_factor(self) -> float:
        return (
            self.model.fitted_waist_mm / self.model.beam.waist_mm
            if self.model.beam.waist_mm
            else 1.0
        )

    @cached_property
    def fits(self) -> bool:
        return Residuals.of(self.model, self.readings).unexplained_share <= POOR_FIT_SHARE

    @cached_property
    def costs(self) -> Floats:
        return self._costs(self.prediction.values)

    @cached_property
    def least_costs(self) -> Floats:
        """With the regions' values fitted anew, to first order, which needs no new model."""
        predicted = self.prediction.values.copy()
        for channel in (DELAY, LOSS):
            slopes = self.slopes[channel]
            predicted[:, channel] += slopes @ self._regression(slopes, channel)[0]
        return self._costs(predicted)

    @cached_property
    def surface_share(self) -> tuple[float, float]:
        """How much of the loss that is not absorption shows in tau, and its standard error.

        Surfaces lose what their n makes them lose, whatever alpha is. An amplitude shows half.
        """
        slopes = self.slopes[LOSS]
        surfaces = self.prediction.values[:, LOSS] - slopes @ self.solid_values(LOSS)
        change, spread = self._regression(np.column_stack([slopes, surfaces]), LOSS)
        return 1 + float(change[-1]), float(spread[-1])

    def _regression(self, slopes: Floats, channel: int) -> tuple[Floats, Floats]:
        """The factors of the columns that best make up the residual, and their standard errors."""
        residual = self.readings.values[:, channel] - self.prediction.values[:, channel]
        used = np.isfinite(residual) & self.prediction.reliable & (self.prediction.solid_mm > 0)
        change, sigma = np.zeros(slopes.shape[1]), self.prediction.sigma[used, channel]
        if np.count_nonzero(used) <= 2 * change.size:
            return change, np.full(change.size, np.inf)
        slopes, residual = slopes[used] / sigma[:, None], residual[used] / sigma
        for _ in range(3):
            left_over = np.abs(residual - slopes @ change)
            scale = max(1.5 * float(np.median(left_over)), 1e-3)
            weighted = slopes.T / (1 + (left_over / (2.4 * scale)) ** 2)
            hessian = weighted @ slopes
            covariance = np.linalg.inv(hessian + np.diag(1e-9 * np.diag(hessian) + 1e-12))
            change = covariance @ (weighted @ residual)
        return change, scale * np.sqrt(np.abs(np.diag(covariance)))

    def _costs(self, predicted: Floats) -> Floats:
        """In the file's own terms, so that no trial gains by shrinking the readings."""
        readings, scale = self.readings, np.array(self.scale)
        measured, predicted, noise = (
            readings.values / scale,
            predicted / scale,
            readings.noise / scale,
        )
        field = np.where(readings.missed, 0, np.exp(-measured[:, LOSS] / 2))
        expected = np.exp(-predicted[:, LOSS].clip(-10) / 2)
        length_mm = min(self.model.beam.wavelength_mm, 10 * readings.pitch_mm)
        tolerance = np.hypot(
            [DELAY_TOLERANCE_WAVELENGTHS * length_mm, FIELD_TOLERANCE], noise * [2, 1]
        )
        # The delay of a dim beam hardly counts.
        weight = 1.0 if self.model.beam.is_thin else np.fmin(field, 1)
        departures = [(measured[:, DELAY] - predicted[:, DELAY]) * weight, field - expected]
        squared = (np.nan_to_num(np.array(departures).T / tolerance) ** 2).sum(1)
        costs: Floats = np.where(self.prediction.trapped, MOST_COST, np.log1p(squared)).clip(
            0, MOST_COST
        )
        return costs


def significance(costs: Floats, rival_costs: Floats) -> float:
    """By how many standard errors the rival is the better."""
    gain = costs - rival_costs
    return float(gain.sum() / np.sqrt(gain @ gain + LEAST_GAIN**2))


def is_clearly_better(rival: Trial, trial: Trial, least_lead: float) -> bool:
    is_sure = significance(trial.costs, rival.costs) > SURE_SIGMAS
    return is_sure and _lead(trial.costs, rival.costs) > least_lead


def _lead(costs: Floats, rival_costs: Floats) -> float:
    """From -1 to 1: the rival's gains less its losses, over both. Large differences decide."""
    gain = costs - rival_costs
    return float(gain @ np.abs(gain) / (gain @ gain + LEAST_GAIN**2))
