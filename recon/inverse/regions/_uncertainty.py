"""How far the region fit can be off: by noise, and by what the model leaves out."""

from dataclasses import dataclass

import numpy as np

from ..._common import Floats
from ...measurement import DELAY, LOSS
from ._step import Step

COVERAGE_FACTOR = 2.0
SYSTEMATIC_SHARE = 0.35
"""Of each ray's model error, the part taken to push the result the same way as all the others'."""
USUAL_SCALE = 1.5
"""Residuals scatter by up to this many of their expected sigmas when all is well."""
FEWEST_RAYS = 5
FLOOR = 1e-4
LOSS_ALLOWANCE = 0.3
"""In ln(tau), for what a wrong n or waist may add to a ray's loss."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Expanded, by label; infinite for what no ray determines."""

    n: Floats
    alpha_per_cm: Floats


def uncertainty_of(step: Step, *, distrust: bool = False) -> Uncertainty:
    """With `distrust`, for a drawing that does not fit, all of the misfit counts as systematic."""
    readings, inverse = step.readings, np.linalg.inv(step.solution.hessian)
    group, seen = step.model.patches(readings), np.zeros(len(inverse))
    variance = ((inverse * step.redundancy / step.prior_sigma) ** 2).sum(1)
    # A fitted waist may be making up for errors of the model, the more so the farther it moved.
    waist_error = np.log(step.model.estimate.waist_factor) / 2
    variance += (inverse[:, -1] / inverse[-1, -1] * waist_error) ** 2
    for channel, own in enumerate(step.equations):
        if not len(own.rays):
            continue
        decided, slopes = own.deciding
        influence = inverse[:, decided] @ (slopes * step.solution.weights[channel])
        left_over, scale = own.left_over(step.solution.x), step.solution.scales[channel]
        by_rays = np.einsum("cr,r", influence**2, (scale * own.sigma) ** 2)
        by_groups = [
            np.sum(np.bincount(group[own.rays], row * left_over) ** 2) for row in influence
        ]
        # Scatter well beyond the noise and the model's usual error is not random either.
        error = np.hypot(
            SYSTEMATIC_SHARE * own.model_sigma, own.sigma * max(scale - USUAL_SCALE, 0)
        )
        if distrust:
            error += np.percentile(np.abs(left_over), 85)
        variance += (
            np.maximum(by_rays, by_groups) + np.einsum("cr,r", np.abs(influence), error) ** 2
        )
        if readings.air_count:
            variance += (influence.sum(1) * readings.noise[channel]) ** 2 / readings.air_count
        crossing = np.abs(slopes) > 0.01 * readings.pitch_mm
        seen[decided] += (crossing & (step.solution.weights[channel] > 0)).sum(1)
    expanded = np.hypot(COVERAGE_FACTOR * np.sqrt(variance), FLOOR) + np.abs(step.solution.x)
    if not len(step.equations[DELAY].rays):
        expanded *= 2  # n then rests on slopes found by probing, which are rough.
    by_label = np.zeros((2, len(step.model.estimate.n)))
    by_label[:, step.solid] = np.where(seen >= FEWEST_RAYS, expanded, np.inf)[:-1].reshape(2, -1)
    if not distrust:
        by_label[1, step.solid] = np.minimum(by_label[1, step.solid], _alpha_range(step))
    return Uncertainty(*by_label)


def _alpha_range(step: Step) -> Floats:
    """No region amplifies, so none absorbs more than all the loss along its rays."""
    count, own = len(step.solid), step.equations[LOSS]
    alpha_per_cm, weights = (
        step.model.estimate.alpha_per_cm[step.solid],
        step.solution.weights[LOSS],
    )
    lengths_cm = own.slopes[(count <= own.indices) & (own.indices < 2 * count)]
    loss = np.einsum("cr,c", lengths_cm, alpha_per_cm) + LOSS_ALLOWANCE + 2 * own.model_sigma
    squared = np.einsum("cr,r", lengths_cm**2, weights)
    most = np.einsum("cr,r", np.abs(lengths_cm), weights * loss) / np.maximum(squared, 1e-300)
    seen = np.count_nonzero(lengths_cm * weights, axis=1) >= FEWEST_RAYS
    return np.where(seen, np.maximum(alpha_per_cm, most - alpha_per_cm), np.inf)
