"""Robust Gauss-Newton steps of the model towards the readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._common import Floats, Mask
from ...forward.helmholtz import Waves, in_parallel
from ._measurement import Readings
from ._model import Model, Prediction
from ._voids import Void

OUTLIER_SCALES = 3.0
"""Where Cauchy's loss halves a reading's weight."""
ALIKE_READINGS = 150
"""Misfit beyond the noise is not independent from beam to beam: about this many share it."""
NOISE_MARGIN = 1.04
"""Estimates of the noise and of the misfit differ by this factor by chance."""
LARGEST_STEP_SPREADS = 2.0
DAMPINGS = (0.0, 0.02, 0.3, 4.0)


@dataclass(frozen=True, eq=False)
class Comparison:
    """One frequency's readings beside the model's signal, which has each projection's gain."""

    readings: Readings
    signal: Waves
    jacobian: Callable[[], Waves]
    outlier_scales: float = OUTLIER_SCALES

    @cached_property
    def _weights_and_gain(self) -> tuple[Floats, Floats, Waves]:
        """Also how firmly each gain is held to 1, which is rigidly while the model is far off."""
        readings, gain = self.readings, np.ones(len(self.signal), np.complex64)
        for _ in range(2):
            apart = np.abs(readings.signal - gain[:, None] * self.signal)
            scale = _typical(apart, readings)
            weights = readings.usable / (1 + (apart / (self.outlier_scales * scale)) ** 2)
            variance = readings.noise**2 + _misfit_variance(scale, readings.noise)
            hold = variance / readings.gain_spread**2
            power = (weights * np.abs(self.signal) ** 2).sum(1) + hold
            gain = ((weights * np.conj(self.signal) * readings.signal).sum(1) + hold) / power
        return weights, power, gain.astype(np.complex64)

    @cached_property
    def residual(self) -> Waves:
        gain = self._weights_and_gain[2]
        return (self.readings.signal - gain[:, None] * self.signal) * self.readings.usable

    @cached_property
    def scale(self) -> float:
        return _typical(np.abs(self.residual), self.readings)

    @cached_property
    def chi_squared(self) -> float:
        """Against the noise in air, and so about 1 for each reading that the model explains."""
        return float(np.sum(np.abs(self.residual) ** 2, dtype=float)) / self.readings.noise**2

    def loss(self, scale: float) -> float:
        """The sum of squares, with what lies far beyond the scale counting for less."""
        knee = (self.outlier_scales * scale) ** 2
        return float(knee * np.log1p(np.abs(self.residual) ** 2 / knee).sum(dtype=float))

    def normal_equations(self) -> tuple[Floats, Floats]:
        """Curvature and slope for unit variance, with the gains eliminated."""
        weights, power, gain = self._weights_and_gain
        root = np.sqrt(weights).astype(np.float32)
        jacobian = self.jacobian()
        jacobian *= (root * gain[:, None])[..., None]
        along_gain = (np.conj(root * self.signal)[:, None] @ jacobian)[:, 0]
        along_gain = along_gain / np.sqrt(power)[:, None]
        curvature, slope = -(np.conj(along_gain).T @ along_gain).real, np.zeros(jacobian.shape[-1])
        rows, residual = jacobian.reshape(-1, len(slope)), (root * self.residual).ravel()
        for half in (np.real, np.imag):
            real_rows = half(rows).astype(float)
            curvature += real_rows.T @ real_rows
            slope += half(residual) @ real_rows
        return curvature, slope


def _typical(apart: Floats, readings: Readings) -> float:
    """The rms that Gaussian noise with the same median would have, and at least the noise."""
    through = apart[readings.through]
    median = float(np.median(through)) if through.size else 0.0
    return max(median / np.sqrt(np.log(2)), readings.noise)


def _misfit_variance(scale: float, noise: float) -> float:
    """The independent noise that would mislead the fit as much as the misfit does."""
    return ALIKE_READINGS * max(scale**2 - (NOISE_MARGIN * noise) ** 2, 0)


@dataclass(frozen=True, eq=False)
class State:
    """The model at one set of values, held against the readings. It is solved when first asked."""

    model: Model
    readings: Sequence[Readings]
    values: Floats
    voids: tuple[Void, ...] = ()
    robust: bool = True
    """A model that is far off learns most from the very beams that a robust fit passes over."""

    @cached_property
    def predictions(self) -> list[Prediction]:
        return in_parallel(lambda r: self.model.predict(self.values, self.voids, r), self.readings)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        scales = OUTLIER_SCALES * (1 if self.robust else 10)
        return [
            Comparison(r, p.signal, partial(self.model.jacobian, self.values, r, p), scales)
            for r, p in zip(self.readings, self.predictions, strict=True)
        ]

    @cached_property
    def equations(self) -> list[tuple[Floats, Floats]]:
        return in_parallel(Comparison.normal_equations, self.comparisons)

    @property
    def chi_squared(self) -> float:
        return sum(comparison.chi_squared for comparison in self.comparisons)

    @property
    def reading_count(self) -> int:
        return sum(int(readings.usable.sum()) for readings in self.readings)

    @property
    def excess_chi_squared(self) -> float:
        return max(self.chi_squared - self.reading_count, 0.0)

    def cost(self, judged_as: "State") -> float:
        """A robust chi-squared with the prior, on the scales of another state."""
        each = zip(self.comparisons, judged_as.comparisons, judged_as.variances, strict=True)
        misfit = sum(own.loss(other.scale) / variance for own, other, variance in each)
        return misfit + float(np.sum(self._strain**2))

    @cached_property
    def variances(self) -> list[float]:
        """Of the real or imaginary part of a reading, as the fit should trust each frequency.

        The misfit is pooled, or a frequency that happens to fit would overrule the others.
        """
        misfit = np.mean([_misfit_variance(c.scale, c.readings.noise) for c in self.comparisons])
        return [float(c.readings.noise**2 + misfit) / 2 for c in self.comparisons]

    @property
    def _strain(self) -> Floats:
        unknowns, count = self.model.unknowns, len(self.values)
        return (self.values - unknowns.expected[:count]) / unknowns.spread[:count]

    def information(self, variances: Sequence[float]) -> tuple[Floats, Floats]:
        """Curvature and slope of the cost, in units of each parameter's prior spread."""
        spread = self.model.unknowns.spread[: len(self.values)]
        curvature, slope = np.eye(len(spread)), -self._strain
        for (own_curvature, own_slope), variance in zip(self.equations, variances, strict=True):
            curvature += own_curvature * np.outer(spread, spread) / variance
            slope += own_slope * spread / variance
        return curvature, slope

    def covariance(self, variances: Sequence[float], known: Sequence[int] = ()) -> Floats:
        """Of all parameters, were those at the places `known` held fixed."""
        spread = self.model.unknowns.spread[: len(self.values)]
        free = ~np.isin(np.arange(len(spread)), known)
        strengths, modes = np.linalg.eigh(self.information(variances)[0] * np.outer(free, free))
        return np.asarray((modes / strengths.clip(1)) @ modes.T * np.outer(spread, spread))

    @cached_property
    def unexplained_share(self) -> float:
        """The rms misfit beyond the noise, over the rms signal through the part."""
        excess = power = 0.0
        for comparison in self.comparisons:
            readings = comparison.readings
            noise_power = readings.noise**2 * readings.through.sum()
            excess += np.sum(np.abs(comparison.residual[readings.through]) ** 2)
            excess -= NOISE_MARGIN**2 * noise_power
            power += np.sum(np.abs(readings.signal[readings.through]) ** 2) - noise_power
        return float(np.sqrt(max(excess, 0) / max(power, excess, 1e-12)))


def fit(state: State, steps: int, tolerance: float, tick: Callable[[], None]) -> State:
    """Step until the next step promises to gain less than `tolerance` in chi-squared."""
    for _ in range(steps):
        tick()
        curvature, slope = state.information(state.variances)
        free = _free(state, slope)
        curvature, slope = curvature[np.ix_(free, free)], slope[free]
        if slope @ np.linalg.solve(curvature, slope) < tolerance:
            break
        for damping in DAMPINGS:
            step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), slope)
            trial = _stepped(state, free, step.astype(float))
            gained = state.cost(state) - trial.cost(state)
            if gained > 0:
                state = trial
                break
        if not gained > tolerance:
            break
    return state


def _free(state: State, slope: Floats) -> Mask:
    """All but those that press against a bound."""
    unknowns, count = state.model.unknowns, len(state.values)
    pressing = (state.values <= unknowns.lowest[:count]) & (slope < 0)
    pressing |= (state.values >= unknowns.highest[:count]) & (slope > 0)
    return ~pressing


def _stepped(state: State, free: Mask, step: Floats) -> State:
    unknowns, count = state.model.unknowns, len(state.values)
    values = state.values.copy()
    values[free] += (
        step * unknowns.spread[:count][free] / max(1, np.abs(step).max() / LARGEST_STEP_SPREADS)
    )
    return replace(state, values=values.clip(unknowns.lowest[:count], unknowns.highest[:count]))
