"""From rough values to a fit of all the chosen frequencies."""

from dataclasses import replace

import numpy as np

from ..._common import InputError
from ...geometry import Part
from ...measurement import Scan
from ._delays import matched_delays
from ._fit import FitState, Tick, fit
from ._model import PartModel
from ._predictors import Solved
from ._readings import BAND_SHARES, FrequencyReadings, chosen_frequencies, readings_at

ASTRAY_SHARE = 0.04
"""With more of the signal unexplained, a fit may have settled a whole wavelength off."""
LEAST_READINGS = 50
HELD_STEPS = 3
SAME_N = 0.006
NEIGHBOUR_SHARE = 0.17
"""Of the band, between the two frequencies whose delay finds the right wavelength."""
ROUGH_TOLERANCE = 20.0
"""The quick model's own error makes a closer fit of it pointless."""


def readings_of(
    scan: Scan, part: Part, shares: tuple[float, ...] = BAND_SHARES
) -> list[FrequencyReadings]:
    indices = chosen_frequencies(scan, shares)
    readings = [readings_at(scan, part, index, turn) for turn, index in enumerate(indices)]
    count = min(int(each.through.sum()) for each in readings)
    if count < LEAST_READINGS:
        raise InputError(
            f"s21: only {count} usable beams cross the part; the wave method needs {LEAST_READINGS}"
        )
    # The beam is wider at low frequencies, which may have no air left to give their noise.
    noisiest = max(readings, key=lambda each: each.air_noise)
    return [
        own if own.saw_air else replace(own, noise=noisiest.noise, air_noise=noisiest.air_noise)
        for own in readings
    ]


def rough_fit(
    scan: Scan, part: Part, model: PartModel, readings: list[FrequencyReadings], tick: Tick
) -> FitState:
    """By the quick model: first at the lowest frequency, which is the most forgiving."""
    start = FitState(model, Solved(model), readings[:1], model.unknowns.expected, robust=False)
    # Free walls would take up a wrong n, and may end half a wave off, where their echoes fit again.
    first = np.concatenate([model.n, model.alpha, model.pose, [model.axis]])
    held = np.delete(np.arange(len(start.values)), first).tolist()
    state = fit(
        fit(start, tick, HELD_STEPS, ROUGH_TOLERANCE, held), tick, tolerance=ROUGH_TOLERANCE
    )
    pair = chosen_frequencies(scan, (BAND_SHARES[0], BAND_SHARES[0] + NEIGHBOUR_SHARE))
    if state.unexplained_share >= ASTRAY_SHARE and len(pair) == 2:
        both = [readings_at(scan, part, index) for index in pair]
        values = matched_delays(replace(start, readings=both), tick)
        if np.abs(values - state.values)[model.n].max() >= SAME_N:
            second = fit(replace(start, values=values), tick, tolerance=ROUGH_TOLERANCE)
            state = min(state, second, key=lambda each: each.chi_squared)
    state = replace(state, readings=readings, robust=True)
    return fit(state, tick, tolerance=ROUGH_TOLERANCE)
