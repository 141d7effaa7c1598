"""One frequency's readings beside the model's signal.

Each projection has a complex gain and a sideways shift of its own, for drift and for the stages'
runout. They are solved for here, and so never appear among the parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._common import Floats, Ints
from ...forward.helmholtz import Waves
from ._predictors import Prediction
from ._readings import FrequencyReadings

OUTLIER_SCALES = 3.0
"""Where Cauchy's loss halves a reading's weight."""
ALIKE_READINGS = 150
"""Misfit beyond the noise is not independent from beam to beam: about this many share it."""
LEAST_INDEPENDENT = 20
"""Even a scan with few beams through the part holds this many independent ones."""
NOISE_MARGIN = 1.04
"""Estimates of the noise and of the misfit differ by this factor by chance."""
FAR_OFF = 1.5
"""Within this factor of the noise the readings are trusted in full, or the priors would hold the
fit away from its end."""


class NormalEquations(NamedTuple):
    """For unit variance, over the patterns' terms and then the parameters at `indices`."""

    indices: Ints
    hessian: Floats
    gradient: Floats


class _Projections(NamedTuple):
    weights: Floats
    """[angle, offset]: how far each reading is trusted."""
    basis: Waves
    """[angle, offset, 3]: what the gain's two parts and the shift add."""
    hessian: Floats
    amounts: Floats
    freedom: float
    """How many complex readings they use up."""


@dataclass(frozen=True, eq=False)
class Misfit:
    readings: FrequencyReadings
    prediction: Prediction
    outlier_scales: float = OUTLIER_SCALES

    @cached_property
    def _projections(self) -> _Projections:
        """Gain and shift are held rigidly while the model is far off."""
        readings, signal = self.readings, self.prediction.signal
        basis = np.stack([signal, 1j * signal, self.prediction.response.by_offset], -1)
        spread = np.stack(np.broadcast_arrays(*[readings.gain_spread] * 2, readings.runout_mm), -1)
        apart = left = readings.signal - signal
        for _ in range(2):
            scale = _typical(np.abs(left), readings)
            weights = readings.usable / (1 + (np.abs(left) / (self.outlier_scales * scale)) ** 2)
            variance = readings.noise**2 + misfit_variance(scale, readings)
            hold = variance / spread**2 * [1, 1, 0.5]
            weighted = np.conj(basis).mT * weights[:, None].astype(np.float32)
            hessian = (weighted @ basis).real + hold[..., None] * np.eye(3)
            inverse = np.linalg.inv(hessian)
            amounts = (inverse @ (weighted @ apart[..., None]).real)[..., 0]
            left = apart - (basis @ amounts[..., None].astype(np.complex64))[..., 0]
        freedom = float(np.sum(1 - inverse.diagonal(0, 1, 2) * hold)) / 2
        return _Projections(weights, basis, hessian, amounts, freedom)

    @property
    def measured_shifts(self) -> Floats:
        """Each projection's shift as its own readings give it, and the variance of that."""
        weights, basis, _, amounts, _ = self._projections
        slope = basis[..., 2]
        power = np.vecdot(slope * weights, slope).real + 1e-12
        left_over = np.vecdot(slope * weights, self.residual).real / power
        return np.array([amounts[:, 2] + left_over, self.readings.noise**2 / 2 / power])

    @cached_property
    def residual(self) -> Waves:
        _, basis, _, amounts, _ = self._projections
        own = (basis @ amounts[..., None].astype(np.complex64))[..., 0]
        return np.asarray(
            (self.readings.signal - self.prediction.signal - own) * self.readings.usable
        )

    @cached_property
    def scale(self) -> float:
        return _typical(np.abs(self.residual), self.readings)

    @cached_property
    def chi_squared(self) -> float:
        """Against the noise in air, and so about 1 for each reading that the model explains."""
        return float(np.sum(np.abs(self.residual) ** 2, dtype=float)) / self.readings.noise**2

    @cached_property
    def excess(self) -> float:
        """The chi-squared beyond the noise; by chance it may be negative.

        Neighbouring beams share their misfit but not their noise, so the sum of their products
        shows a far smaller excess than the sum of squares can, whose noise is known only roughly.
        """
        readings, residual = self.readings, self.residual
        shared = np.vdot(residual[:, 1:], residual[:, :-1]).real / readings.noise**2
        surely = self.chi_squared - NOISE_MARGIN**2 * readings.usable.sum()
        overlap = readings.neighbour_overlap
        # Gains and shifts take up some noise, and leave neighbours with opposite residuals.
        shared += overlap * self._projections.freedom * (readings.air_noise / readings.noise) ** 2
        return float(max(surely, shared / max(overlap, 0.5)))

    def loss(self, scale: float) -> float:
        """The sum of squares, with what lies far beyond the scale counting for less."""
        knee = (self.outlier_scales * scale) ** 2
        return float(knee * np.log1p(np.abs(self.residual) ** 2 / knee).sum(dtype=float))

    def weighed(self, columns: Waves, rows: Ints | slice = slice(None)) -> tuple[Waves, Floats]:
        """Patterns [angle, offset, column] of these projections, times the roots of the weights.

        Also what the projections' gains and shifts would take up of them, as [3 x angle, column].
        """
        own = self._projections
        weights, basis, amounts = own.weights[rows], own.basis[rows], own.amounts[rows]
        root, gain = np.sqrt(weights).astype(np.float32), 1 + amounts[:, :1] + 1j * amounts[:, 1:2]
        columns = columns * (root * gain).astype(np.complex64)[..., None]
        shared = (np.conj(basis * root[..., None]).mT @ columns).real
        taken = np.linalg.inv(np.linalg.cholesky(own.hessian[rows])) @ shared
        return columns, taken.reshape(-1, columns.shape[-1])

    @property
    def weighed_residual(self) -> Waves:
        return np.asarray(np.sqrt(self._projections.weights).astype(np.float32) * self.residual)

    def normal_equations(self) -> NormalEquations:
        by_pattern, indices, columns = self.prediction.jacobian()
        jacobian, shared = self.weighed(np.concatenate([by_pattern, columns], -1))
        hessian, gradient = -shared.T @ shared, np.zeros(shared.shape[1])
        rows, residual = jacobian.reshape(-1, len(gradient)), self.weighed_residual.ravel()
        for half in (np.real, np.imag):
            real_rows = half(rows).astype(float)
            hessian += real_rows.T @ real_rows
            gradient += half(residual) @ real_rows
        return NormalEquations(indices, hessian, gradient)


def _typical(apart: Floats, readings: FrequencyReadings) -> float:
    """The rms that Gaussian noise with the same median would have, and at least the noise."""
    through = apart[readings.through]
    median = float(np.median(through)) if through.size else 0.0
    return max(median / np.sqrt(np.log(2)), readings.noise)


def misfit_variance(scale: float, readings: FrequencyReadings) -> float:
    """The independent noise that would mislead the fit as much as the misfit does."""
    alike = min(ALIKE_READINGS, readings.through.sum() / LEAST_INDEPENDENT)
    return float(alike * max(scale**2 - (FAR_OFF * readings.noise) ** 2, 0))
