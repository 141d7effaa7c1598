"""How far the region fit can be off: by noise, and by what the model leaves out."""

import numpy as np

from ..._common import Floats, Ints
from ...measurement import DELAY, LOSS
from ._step import Step

COVERAGE_FACTOR = 2.0
SYSTEMATIC_SHARE = 0.45
"""Of each ray's model error, the part that it shares with others. This and the next two were tuned
on the parts of benchmarks/accuracy."""
ALIKE_FACTOR = 2.0
"""Rays whose model sigmas lie within this factor are of one kind."""
COMMON_SHARES = 0.5, 1.2
"""Per channel, the error common to all rays through the part, in least sigmas of the model."""
RANDOM_SHARE = 0.8
USUAL_SCALE = 1.5
"""Residuals scatter by up to this many of their expected sigmas when all is well."""
FEWEST_RAYS = 5
PATH_ALLOWANCE_MM = 0.7
"""By how much a ray's length in a region may differ from the drawn one."""
FLOOR = 1e-4
LOSS_ALLOWANCE = 0.3
"""In ln(tau), for what a wrong n or waist may add to a ray's loss."""


def covariance_of(step: Step, *, distrust: bool = False) -> Floats:
    """Of the step's unknowns. With `distrust`, for a drawing that does not fit, all of the misfit
    counts as systematic."""
    readings, solution = step.readings, step.solution
    inverse, patches = np.linalg.inv(solution.hessian), step.model.patches(readings)
    errors = [inverse * step.prior_sigma / step.held_sigma**2]
    # Scatter well beyond the noise and the model's usual error is not random, in either channel.
    excess = max(max(solution.scales) - USUAL_SCALE, 0)
    for channel, own in enumerate(step.equations):
        if not len(own.rays):
            continue
        (decided, slopes), scale = own.deciding, solution.scales[channel]
        influence = inverse[:, decided] @ (slopes * solution.weights[channel])
        left_over, patch = own.left_over(solution.x), patches[own.rays]
        # These two estimate the same random error, from the sigmas and from the residuals.
        errors += [influence * (RANDOM_SHARE * scale * own.sigma)]
        errors += [_summed(influence * (RANDOM_SHARE * left_over), patch)]
        error = np.hypot(SYSTEMATIC_SHARE * own.model_sigma, own.sigma * excess)
        if distrust:
            error += np.percentile(np.abs(left_over), 85)
        # Rays share the model's error with their neighbours, and with all that suit it alike.
        kind = np.log(own.model_sigma + 1e-9) // np.log(ALIKE_FACTOR)
        errors += [_summed(influence * error, groups) for groups in (patch, kind)]
        if channel in (DELAY, LOSS):
            zero = readings.noise[channel] / np.sqrt(readings.air_count or np.inf)
            common = np.hypot(zero, COMMON_SHARES[channel] * step.model.least_sigma[channel])
            errors.append(common * influence.sum(1, keepdims=True))
    return np.asarray(sum(each @ each.T for each in errors))


def _summed(rows: Floats, groups: Floats | Ints) -> Floats:
    """[row, group]."""
    order = np.argsort(groups, kind="stable")
    return np.add.reduceat(rows[:, order], np.unique(groups[order], return_index=True)[1], axis=1)


def uncertainty_of(step: Step, *, distrust: bool = False) -> Floats:
    """Expanded, as [label, n or alpha]; infinite for what no ray determines."""
    variance = np.diag(covariance_of(step, distrust=distrust))
    seen = np.zeros(len(variance))
    for own, weights in zip(step.equations, step.solution.weights, strict=True):
        decided, slopes = own.deciding
        seen[decided] += ((np.abs(slopes) > 0.01 * step.readings.pitch_mm) & (weights > 0)).sum(1)
    # The last step may not have been the end.
    expanded = np.hypot(np.hypot(COVERAGE_FACTOR * np.sqrt(variance), FLOOR), step.solution.x)
    expanded[seen < FEWEST_RAYS] = np.inf
    if not len(step.equations[DELAY].rays):
        expanded *= 2  # n then rests on slopes found by probing, which are rough.
    by_label = np.zeros((2, len(step.model.estimate.n)))
    by_label[:, step.solid] = expanded[: 2 * len(step.solid)].reshape(2, -1)
    if not distrust:
        by_label[1, step.solid] = np.minimum(by_label[1, step.solid], _alpha_range(step))
    return by_label.T


def dimension_allowance(step: Step) -> Floats:
    """[label, n or alpha]: what dimensions that were taken as drawn may add to the uncertainty."""
    own, weights, estimate = step.equations[DELAY], step.solution.weights[DELAY], step.estimate
    lengths_mm = np.abs(own.slopes[: len(step.solid)])
    allowance = np.stack([estimate.n - 1, estimate.alpha_per_cm], 1)
    per_mm = (lengths_mm @ weights) / np.maximum(lengths_mm**2 @ weights, 1e-300)
    allowance[step.solid] *= np.minimum(PATH_ALLOWANCE_MM * per_mm, 1)[:, None]
    return allowance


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
