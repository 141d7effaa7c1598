"""How far the region fit can be off: by noise, and by what the model leaves out."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats, Ints
from ._model import Optics
from ._readings import DELAY, Readings
from ._step import Step

COVERAGE_FACTOR = 2.0
SYSTEMATIC_SHARE = 0.35
"""Of each ray's model error, the part taken to push the result the same way as all the others'."""
FEWEST_RAYS = 5
FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Expanded, by label; infinite for what no ray determines."""

    n: Floats
    alpha_per_cm: Floats


def patches(readings: Readings, optics: Optics) -> Ints:
    """Number the groups of rays that see much the same, and so share their errors.

    A ray and its reverse fall in one group.
    """
    width_mm, width_deg = 6 * readings.pitch_mm, 6.0
    if optics.beam_waist_mm is not None:
        width_mm, width_deg = 2 * optics.beam_waist_mm, 20.0
    half_turns, angle_deg = np.divmod(readings.angle_deg + width_deg / 2, 180)
    column = np.round(readings.offset_mm * (1 - 2 * (half_turns % 2)) / width_mm)
    return np.asarray(column % 512 * 32 + angle_deg // width_deg, np.int64)


def uncertainty_of(step: Step, *, distrust: bool = False) -> Uncertainty:
    """With `distrust`, for a drawing that does not fit, all of the misfit counts as systematic."""
    readings, covariance = step.readings, np.linalg.inv(step.normal)
    group = patches(readings, step.model.optics)
    variance, scatter = np.diag(covariance).copy(), np.zeros(len(covariance))
    variance += ((covariance * step.prior * step.prior_sigma) ** 2).sum(1)
    # A fitted waist may be making up for errors of the model, the more so the farther it moved.
    waist_error = np.log(step.model.estimate.waist_factor) / 2
    variance += (covariance[-1] / covariance[-1, -1] * waist_error) ** 2
    seen = np.zeros(len(covariance))
    for channel, own in enumerate(step.equations):
        if not len(own.rays):
            continue
        influence = covariance[:, own.columns] @ (own.slopes * step.weights[channel])
        left_over, own_group = step.left_over(channel), group[own.rays]
        scatter += [np.sum(np.bincount(own_group, row * left_over) ** 2) for row in influence]
        scale = step.scales[channel]
        # Scatter well beyond the noise and the model's usual error is not random either.
        unexplained = own.sigma * np.sqrt(max(scale**2 - 1.5, 0)) * min(scale / 10, 1)
        error = SYSTEMATIC_SHARE * np.hypot(own.doubt, unexplained)
        if distrust:
            error += np.percentile(np.abs(left_over), 85)
        variance += np.einsum("cr,r", np.abs(influence), error) ** 2
        if readings.air_count:
            variance += (influence.sum(1) * readings.noise[channel]) ** 2 / readings.air_count
        crossing = np.abs(own.slopes) > 0.01 * readings.pitch_mm
        seen[own.columns] += (crossing & (step.weights[channel] > 0)).sum(1)
    expanded = np.hypot(COVERAGE_FACTOR * np.sqrt(variance + scatter), FLOOR) + np.abs(step.change)
    if not len(step.equations[DELAY].rays):
        expanded *= 2  # n then rests on slopes found by probing, which are rough.
    by_label = np.zeros((2, len(step.model.estimate.n)))
    by_label[:, step.solid] = np.where(seen >= FEWEST_RAYS, expanded, np.inf)[:-1].reshape(2, -1)
    return Uncertainty(*by_label)
