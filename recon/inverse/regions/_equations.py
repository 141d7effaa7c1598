"""The region fit's equations: the model made linear about its present values.

The unknowns are n of each solid label, then its alpha in 1/cm, then the modes of the beam,
then those of the dimensions, if they are fitted, and last the biases.
"""

from dataclasses import replace

import numpy as np

from ..._common import Floats, Ints, Mask
from ...forward.rays import MAX_MODEL_SIGMA, Prediction, RayModel
from ...measurement import DELAY, LOSS, LineIntegrals
from ._channel import ChannelEquations
from ._sizes import MOST_PROBED_SOLIDS, N_PROBE, Sizes, insert_equations

BIASES, EDGE_BIAS = 2, (0.5, 2.0)
"""For beams, the last unknowns are each channel's bias, in this many of its model sigmas."""
TRUSTED = 0.2
"""Past this model sigma a beam's slopes by the walls are mostly wrong, and it hardly counts."""
VERY_DOUBTFUL = 0.4
STEEPEST_PROBE = 15.0
"""A ray whose ln(tau) changes faster with n has jumped to another path."""


def linearise(
    model: RayModel, readings: LineIntegrals, sizes: Sizes | None
) -> list[ChannelEquations]:
    """d decides n, and tau decides alpha, so loss that is not drawn cannot move n."""
    count, prediction = int(model.part.solid_labels.sum()), model.predict(readings)
    rays = np.flatnonzero(_worth_fitting(prediction, readings.pitch_mm) | prediction.grazing)
    slopes, sigma = _slopes_and_sigma(model, prediction, rays, sizes)
    unknown, usable = np.arange(slopes.shape[1]), np.ones((2, len(rays)), bool)
    decides = np.array([(unknown < count) | (unknown >= 2 * count), unknown >= count])
    # A size trades against n in both channels, so then neither may take n as given.
    decides |= sizes is not None
    if not readings.known[:, DELAY].any() and count <= MOST_PROBED_SOLIDS:
        probed = _loss_by_n(model, readings.take(rays), prediction.values[rays, LOSS])
        usable &= (np.abs(probed) < STEEPEST_PROBE).all(0)
        slopes[LOSS, :count], decides[LOSS] = probed, True
    usable[DELAY] &= ~prediction.grazing[rays]

    # In a very doubtful beam, an arrival that the model lacks may well be the strongest.
    model_sigma = prediction.model_sigma[rays].T
    model_sigma = model_sigma * (1 + np.minimum(model_sigma[LOSS] / VERY_DOUBTFUL, 1.3) ** 4)
    equations = []
    for channel, residual in enumerate((readings.values - prediction.values)[rays].T):
        kept = np.flatnonzero(usable[channel] & np.isfinite(residual))
        columns = np.flatnonzero(decides[channel] | slopes[channel].any(1))
        equations.append(
            ChannelEquations(
                slopes[channel].take(columns, 0).take(kept, 1),
                residual[kept],
                sigma[channel, kept],
                columns,
                np.flatnonzero(decides[channel, columns]),
                rays=rays[kept],
                model_sigma=model_sigma[channel, kept],
            )
        )
    if sizes and not model.beam.is_thin and sizes.probed.slopes.any():
        first = len(unknown) - len(sizes.present) - BIASES
        equations.append(insert_equations(prediction, readings, sizes.probed, first))
    return equations


def _slopes_and_sigma(
    model: RayModel, prediction: Prediction, rays: Ints, sizes: Sizes | None
) -> tuple[Floats, Floats]:
    """[channel, unknown, ray] and [channel, ray]."""
    own = prediction.slopes(rays, sizes.walls if sizes else None)
    slopes, sigma = own.by_unknown, np.hypot(prediction.sigma[rays].T, own.runout)
    if model.beam.is_thin:
        if sizes is None:
            return slopes, sigma
        if (by_n := sizes.probed.by_n) is not None:
            slopes[:, : by_n.shape[1]] = by_n[..., rays]
        slopes = np.concatenate([slopes, sizes.probed.slopes[..., rays]], 1)
        return slopes, np.hypot(sigma, sizes.probed.sigma[:, rays])
    excess = (prediction.model_sigma[rays] - model.least_sigma).T * ~prediction.grazing[rays]
    if sizes is not None:
        sigma *= 1 + (excess[LOSS] / TRUSTED) ** 2
    # Diffraction errs the same way at most edges, which would pass for another beam or size.
    return np.concatenate([slopes, np.diag(EDGE_BIAS)[..., None] * excess], 1), sigma


def _loss_by_n(model: RayModel, readings: LineIntegrals, loss: Floats) -> Floats:
    """Without delays, n shows only in how it bends the rays and dims them at interfaces."""
    solid = np.flatnonzero(model.part.solid_labels)
    slopes = np.empty((len(solid), len(readings)))
    for column, label in enumerate(solid):
        n = model.estimate.n.copy()
        n[label] += N_PROBE
        probed = model.at(replace(model.estimate, n=n)).predict(readings)
        slopes[column] = (probed.values[:, LOSS] - loss) / N_PROBE
    return slopes


def _worth_fitting(prediction: Prediction, pitch_mm: float) -> Mask:
    """The reliable rays through the part; where there are hardly any, the least doubtful."""
    through = ~prediction.trapped & (prediction.solid_mm > 0.05 * pitch_mm)
    if not through.any():
        return through
    sigma, rank = np.where(through, prediction.model_sigma[:, LOSS], np.inf), through.sum() // 20
    limit = np.clip(2 * np.partition(sigma, rank)[rank], MAX_MODEL_SIGMA, 4 * MAX_MODEL_SIGMA)
    worth: Mask = sigma < limit
    return worth
