"""Robust Gauss-Newton steps of the model towards the readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._common import Floats, Ints, Mask
from ._arrays import Waves, in_parallel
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
DAMPINGS = (0.0, 0.02, 0.5)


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
            hold = (_effective_noise(scale, readings.noise) / readings.gain_spread) ** 2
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

    @property
    def variance(self) -> float:
        """Of the real or imaginary part of a reading, as the fit should trust it."""
        return _effective_noise(self.scale, self.readings.noise) ** 2 / 2

    @cached_property
    def chi_squared(self) -> float:
        """Against the noise in air, and so about 1 for each reading that the model explains."""
        return float(np.sum(np.abs(self.residual) ** 2, dtype=float)) / self.readings.noise**2

    def cost(self, judged_as: "Comparison") -> float:
        knee = (self.outlier_scales * judged_as.scale) ** 2
        loss = np.log1p(np.abs(self.residual) ** 2 / knee).sum(dtype=float)
        return float(knee * loss / judged_as.variance)

    def normal_equations(self) -> tuple[Floats, Floats]:
        """Curvature and slope for unit variance, with the gains eliminated."""
        weights, power, gain = self._weights_and_gain
        root = np.sqrt(weights).astype(np.float32)
        jacobian = self.jacobian() * (root * gain[:, None])[..., None]
        along_gain = (np.conj(root * self.signal)[:, None] @ jacobian)[:, 0] / np.sqrt(power)[
            :, None
        ]
        rows = jacobian.reshape(-1, jacobian.shape[-1])
        real_rows = np.concatenate([rows.real, rows.imag], dtype=float)
        residual = (root * self.residual).ravel()
        curvature = real_rows.T @ real_rows - (np.conj(along_gain).T @ along_gain).real
        return curvature, np.concatenate([residual.real, residual.imag]) @ real_rows


def _typical(apart: Floats, readings: Readings) -> float:
    """The rms that Gaussian noise with the same median would have, and at least the noise."""
    through = apart[readings.through]
    median = float(np.median(through)) if through.size else 0.0
    return max(median / np.sqrt(np.log(2)), readings.noise)


def _effective_noise(misfit: float, noise: float) -> float:
    return float(
        np.sqrt(noise**2 + ALIKE_READINGS * max(misfit**2 - (NOISE_MARGIN * noise) ** 2, 0))
    )


@dataclass(frozen=True, eq=False)
class State:
    """The model at one set of values, held against the readings. It is solved when first asked."""

    model: Model
    readings: Sequence[Readings]
    values: Floats
    voids: tuple[Void, ...] = ()
    robust: bool = True
    """A void that is being placed needs the very beams that a robust fit passes over."""
    by_beat: bool = False
    """Compare the product of two frequencies, whose phase turns as slowly as their difference."""

    @cached_property
    def predictions(self) -> list[Prediction]:
        return in_parallel(lambda r: self.model.predict(self.values, self.voids, r), self.readings)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        scales = OUTLIER_SCALES * (1 if self.robust else 10)
        each = [
            Comparison(r, p.signal, partial(self.model.jacobian, self.values, r, p), scales)
            for r, p in zip(self.readings, self.predictions, strict=True)
        ]
        return [_beat(*each)] if self.by_beat else each

    @cached_property
    def equations(self) -> list[tuple[Floats, Floats]]:
        return in_parallel(Comparison.normal_equations, self.comparisons)

    @property
    def chi_squared(self) -> float:
        return sum(comparison.chi_squared for comparison in self.comparisons)

    @property
    def excess_chi_squared(self) -> float:
        return max(self.chi_squared - sum(int(r.usable.sum()) for r in self.readings), 0.0)

    def cost(self, judged_as: "State") -> float:
        """A robust chi-squared with the prior, on the scales of another state."""
        pairs = zip(self.comparisons, judged_as.comparisons, strict=True)
        return sum(own.cost(other) for own, other in pairs) + float(np.sum(self._strain**2))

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

    def covariance(self, variances: Sequence[float]) -> Floats:
        spread = self.model.unknowns.spread[: len(self.values)]
        strengths, modes = np.linalg.eigh(self.information(variances)[0])
        return np.asarray((modes / strengths.clip(1)) @ modes.T * np.outer(spread, spread))

    @cached_property
    def unexplained_share(self) -> float:
        """The typical misfit beyond the noise, over the rms signal through the part."""
        excess = sum(c.scale**2 - c.readings.noise**2 for c in self.comparisons)
        power = sum(
            np.sum(np.abs(r.signal[r.through]) ** 2) / max(r.through.sum(), 1)
            for r in (c.readings for c in self.comparisons)
        )
        return float(np.sqrt(excess / max(power, excess, 1e-12)))


def _beat(low: Comparison, high: Comparison) -> Comparison:
    """For two frequencies that were read on the same beams."""
    usable = low.readings.usable & high.readings.usable
    readings = replace(
        low.readings,
        signal=high.readings.signal * np.conj(low.readings.signal),
        usable=usable,
        through=low.readings.through & usable,
    )

    def jacobian() -> Waves:
        by_high = high.jacobian() * np.conj(low.signal)[..., None]
        return by_high + high.signal[..., None] * np.conj(low.jacobian())

    return Comparison(readings, high.signal * np.conj(low.signal), jacobian)


def fit(
    state: State, steps: int, tolerance: float, tick: Callable[[], None], only: Ints | None = None
) -> State:
    """Step until the next step promises to gain less than `tolerance` in chi-squared."""
    for _ in range(steps):
        tick()
        curvature, slope = state.information([c.variance for c in state.comparisons])
        free = _free(state, slope, only)
        curvature, slope = curvature[np.ix_(free, free)], slope[free]
        if slope @ np.linalg.solve(curvature, slope) < tolerance:
            break
        for damping in DAMPINGS:
            step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), slope)
            trial = _stepped(state, free, step)
            gained = state.cost(state) - trial.cost(state)
            if gained > 0:
                state = trial
                break
        if not gained > tolerance:
            break
    return state


def _free(state: State, slope: Floats, only: Ints | None) -> Mask:
    """All but those that press against a bound."""
    unknowns, count = state.model.unknowns, len(state.values)
    pressing = (state.values <= unknowns.lowest[:count]) & (slope < 0)
    pressing |= (state.values >= unknowns.highest[:count]) & (slope > 0)
    return ~pressing if only is None else ~pressing & np.isin(np.arange(count), only)


def _stepped(state: State, free: Mask, step: Floats) -> State:
    unknowns, count = state.model.unknowns, len(state.values)
    values = state.values.copy()
    values[free] += (
        step * unknowns.spread[:count][free] / max(1, np.abs(step).max() / LARGEST_STEP_SPREADS)
    )
    return replace(state, values=values.clip(unknowns.lowest[:count], unknowns.highest[:count]))
