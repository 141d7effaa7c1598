"""A start for the fit that is in the right wavelength, from the delays of the beams.

The phase at one frequency fits equally well a whole wave further on. The phase difference between
two neighbouring frequencies turns ten times more slowly, and tells these apart.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._common import Floats, Ints
from ._fit import State

STEPS = 8
SETTLED_N = 0.001
TYPICAL_SCATTER_RAD = 0.3
INDEPENDENT_BEAMS = 100


def matched_delays(state: State, tick: Callable[[], None]) -> Floats:
    """Values with n and the pose fitted, for a state of two frequencies on the same beams."""
    model = state.model
    places, unknowns = np.concatenate([model.n, model.pose, [model.axis]]), model.unknowns
    for _ in range(STEPS):
        tick()
        values = state.values.copy()
        values[places] += _step(state, places, unknowns.spread[places])
        values = values.clip(unknowns.lowest, unknowns.highest)
        if np.abs(values - state.values)[model.n].max() < SETTLED_N:
            break
        state = replace(state, values=values)
    return values


def _step(state: State, places: Ints, spread: Floats) -> Floats:
    """Each beam is taken for one path, whose phase grows in proportion to the frequency."""
    low, high = state.comparisons
    beat = high.readings.signal * np.conj(high.signal * low.readings.signal) * low.signal
    turning = sum(
        (c.jacobian()[..., places] * np.conj(c.signal)[..., None]).imag for c in (low, high)
    )
    power = sum(np.abs(c.signal) ** 2 * c.readings.frequency_ghz for c in (low, high))
    apart_ghz = high.readings.frequency_ghz - low.readings.frequency_ghz
    through = low.readings.through
    rows = np.asarray(turning / np.expand_dims(power + 1e-12, -1))[through] * apart_ghz * spread
    lag_rad, strength = np.angle(beat[through]), np.abs(beat[through])
    strength *= INDEPENDENT_BEAMS / (TYPICAL_SCATTER_RAD**2 * (strength.sum() + 1e-12))
    step = np.zeros(len(places))
    for _ in range(10):
        weighted = rows.T * strength / (1 + ((lag_rad - rows @ step) / TYPICAL_SCATTER_RAD) ** 2)
        step[:] = np.linalg.solve(weighted @ rows + np.eye(len(places)), weighted @ lag_rad)
    return step * spread
