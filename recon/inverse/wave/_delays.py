"""A start for the fit that is in the right wavelength, from the delays of the beams.

The phase at one frequency fits equally well a whole wave further on. The phase difference between
two neighbouring frequencies turns ten times more slowly, and tells these apart.
"""

from dataclasses import replace

import numpy as np

from ..._common import Floats, Ints
from ._fit import FitState, Tick

STEPS = 8
SETTLED_N = 0.001
TYPICAL_SCATTER_RAD = 0.3
INDEPENDENT_BEAMS = 100


def matched_delays(state: FitState, tick: Tick) -> Floats:
    """Values with n and the pose fitted, for a state of two frequencies on the same beams."""
    model = state.model
    indices, unknowns = np.concatenate([model.n, model.pose, [model.axis]]), model.unknowns
    for _ in range(STEPS):
        tick()
        values = state.values.copy()
        values[indices] += _step(state, indices, unknowns.spread[indices])
        values = values.clip(unknowns.lowest, unknowns.highest)
        if np.abs(values - state.values)[model.n].max() < SETTLED_N:
            break
        state = replace(state, values=values)
    return values


def _step(state: FitState, indices: Ints, spread: Floats) -> Floats:
    """Each beam is taken for one path, whose phase grows in proportion to the frequency."""
    low, high = state.misfits
    beat = high.readings.signal * np.conj(high.prediction.signal * low.readings.signal)
    beat *= low.prediction.signal
    turning, power = np.zeros((*beat.shape, len(indices))), np.zeros(beat.shape)
    for each in (low, high):
        signal, (_, known, columns) = each.prediction.signal, each.prediction.jacobian()
        turning += (columns @ (known[:, None] == indices) * np.conj(signal)[..., None]).imag
        power += np.abs(signal) ** 2 * each.readings.frequency_ghz
    apart_ghz = high.readings.frequency_ghz - low.readings.frequency_ghz
    through = low.readings.through
    rows = np.asarray(turning / np.expand_dims(power + 1e-12, -1))[through] * apart_ghz * spread
    lag_rad, strength = np.angle(beat[through]), np.abs(beat[through])
    strength *= INDEPENDENT_BEAMS / (TYPICAL_SCATTER_RAD**2 * (strength.sum() + 1e-12))
    step = np.zeros(len(indices))
    for _ in range(10):
        weighted = rows.T * strength / (1 + ((lag_rad - rows @ step) / TYPICAL_SCATTER_RAD) ** 2)
        step[:] = np.linalg.solve(weighted @ rows + np.eye(len(indices)), weighted @ lag_rad)
    return step * spread
