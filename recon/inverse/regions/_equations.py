"""The region fit's equations: the model made linear about its present values.

The unknowns are n of each solid label, then its alpha in 1/cm, then the logarithm of the waist.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._common import Floats, Ints, Mask
from ...forward.rays import MAX_MODEL_SIGMA, BeamRayModel, Prediction, RayModel
from ...measurement import DELAY, LOSS, LineIntegrals
from .. import Equations

WIDENING = 1.02
VERY_DOUBTFUL = 0.4
N_PROBE = 0.01
MOST_PROBED_REGIONS = 12
STEEPEST_PROBE = 15.0
"""A ray whose ln(tau) changes faster with n has jumped to another path."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelEquations(Equations):
    rays: Ints
    model_sigma: Floats


def linearise(model: RayModel, readings: LineIntegrals) -> list[ChannelEquations]:
    """d decides n, and tau decides alpha and the waist, so loss that is not drawn cannot move n."""
    solid = np.flatnonzero(model.part.solid_labels)
    count, prediction = len(solid), model.predict(readings)
    usable = _worth_fitting(prediction, readings.pitch_mm)
    by_n, by_alpha = prediction.slopes[:, 0, solid - 1], prediction.slopes[:, 1, solid - 1]
    blocks, first_columns = [[by_n[DELAY]], [by_alpha[LOSS]]], [0, count]
    if isinstance(model, BeamRayModel):
        widened = model.predict(readings, widening=WIDENING).values - prediction.values
        # Where the strongest arrival changes, d jumps.
        usable &= np.abs(widened[:, DELAY]) < 5 * prediction.model_sigma[:, DELAY]
        by_waist = widened.T[:, None] / np.log(WIDENING)
        blocks = [
            [by_n[channel], by_alpha[channel], by_waist[channel]] for channel in (DELAY, LOSS)
        ]
        first_columns = [0, 0]
    decided = [slice(count), slice(count - first_columns[LOSS], None)]
    if not readings.known[:, DELAY].any() and count <= MOST_PROBED_REGIONS:
        probed = _loss_by_n(model, readings, prediction)
        usable &= (np.abs(probed) < STEEPEST_PROBE).all(0)
        blocks[LOSS] = [probed, *blocks[LOSS][first_columns[LOSS] == 0 :]]
        first_columns[LOSS], decided[LOSS] = 0, slice(None)

    # In a very doubtful beam, an arrival that the model lacks may well be the strongest.
    worse = 1 + np.minimum(prediction.model_sigma[:, LOSS] / VERY_DOUBTFUL, 1.3) ** 4
    sigma, equations = prediction.sigma, []
    for channel in (DELAY, LOSS):
        slopes = np.concatenate(blocks[channel])
        residual = readings.values[:, channel] - prediction.values[:, channel]
        rays = np.flatnonzero(usable & np.isfinite(residual))
        equations.append(
            ChannelEquations(
                slopes.take(rays, 1),
                residual[rays],
                sigma[rays, channel],
                first_columns[channel] + np.arange(len(slopes)),
                decided[channel],
                rays=rays,
                model_sigma=(prediction.model_sigma[:, channel] * worse)[rays],
            )
        )
    return equations


def _loss_by_n(model: RayModel, readings: LineIntegrals, prediction: Prediction) -> Floats:
    """Without delays, n shows only in how it bends the rays and dims them at interfaces."""
    solid = np.flatnonzero(model.part.solid_labels)
    slopes = np.empty((len(solid), len(readings)))
    for column, label in enumerate(solid):
        n = model.estimate.n.copy()
        n[label] += N_PROBE
        probed = model.at(replace(model.estimate, n=n)).predict(readings)
        slopes[column] = (probed.values - prediction.values)[:, LOSS] / N_PROBE
    return slopes


def _worth_fitting(prediction: Prediction, pitch_mm: float) -> Mask:
    """The reliable rays through the part; where there are hardly any, the least doubtful."""
    through = ~prediction.trapped & (prediction.solid_mm > 0.05 * pitch_mm)
    if not through.any():
        return through
    sigma, rank = np.where(through, prediction.model_sigma[:, LOSS], np.inf), through.sum() // 20
    worth: Mask = sigma < np.clip(
        2 * np.partition(sigma, rank)[rank], MAX_MODEL_SIGMA, 4 * MAX_MODEL_SIGMA
    )
    return worth
