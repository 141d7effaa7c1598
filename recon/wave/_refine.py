"""The wave method from end to end: fit, search for voids, and say how far the result holds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._common import Floats, InputError, Progress
from ..parts import Part
from ..results import Reconstruction
from ..scans import Scan
from ._arrays import one_blas_thread
from ._chains import find_chains
from ._fit import State, fit
from ._imaging import Grid
from ._limits import check_model_size
from ._measurement import BAND_SHARES, Readings, chosen_frequencies, readings_at, sweeps_of
from ._model import Model
from ._report import report
from ._search import STEPS, TOLERANCE, search

TYPICAL_N = 1.6
LEAST_READINGS = 200
ASTRAY_SHARE = 0.25
"""With more than this unexplained, the first fit may have settled a whole wavelength off."""
BEAT_SHARE = 0.17
"""Of the band, between the two frequencies whose beat finds the right wavelength."""


def check_size(scan: Scan, part: Part | None) -> None:
    """Raises InputError at once if the wave method cannot take this scan and drawing."""
    if part is None:
        raise InputError("the wave method needs the part's drawing")
    _, frequency_ghz, waist_mm = sweeps_of(scan)
    part, highest_ghz = part.as_drawn(), frequency_ghz[chosen_frequencies(scan)].max()
    n = np.append(1, np.full(len(part.regions), TYPICAL_N))
    check_model_size(find_chains(part), n, part.radius_mm, waist_mm, highest_ghz)


def refine(
    scan: Scan, start: Reconstruction, *, progress: Progress | None = None
) -> Reconstruction:
    """Fit the wave model to the scan's sweeps, from a ray result whose drawing is placed."""
    check_size(scan, start.part)
    assert start.part is not None
    part, (_, _, waist_mm) = start.part.as_drawn(), sweeps_of(scan)
    indices = chosen_frequencies(scan)
    readings = [readings_at(scan, part, index, turn) for turn, index in enumerate(indices)]
    count = min(int(each.through.sum()) for each in readings)
    if count < LEAST_READINGS:
        raise InputError(
            f"s21: only {count} usable beams cross the part; the wave method needs {LEAST_READINGS}"
        )
    n, alpha_per_cm = _start_values(part, start)
    model = Model(find_chains(part), n, alpha_per_cm, waist_mm, scan.center_frequency_ghz)
    check_model_size(
        [w.chain for w in model.shape.walls], n, part.radius_mm, waist_mm, readings[0].frequency_ghz
    )
    with one_blas_thread():
        state = _first_fit(
            scan, part, model, readings[0], _ticks(progress, "wave: first fit", 0, 0.2)
        )
        tick = _ticks(progress, "wave: fitting all frequencies", 0.2, 0.55)
        state = fit(replace(state, readings=readings), STEPS, TOLERANCE, tick)
        tick = _ticks(progress, "wave: looking for voids", 0.55, 1)
        tick()
        x_mm, y_mm, turn_rad = state.values[model.pose]
        placed = part.moved((x_mm, y_mm), np.degrees(turn_rad))
        grid = Grid.over(placed, model.by_label(state.values[model.n], 1), model.center_ghz)
        result = report(start, part, search(state, grid, tick))
    if progress:
        progress("wave: done", 1.0)
    return result


def _start_values(part: Part, start: Reconstruction) -> tuple[Floats, Floats]:
    """n and alpha by label: from the rays, else from the drawing, else those of a plastic."""
    found = {region.name: (region.n, region.alpha_per_cm) for region in start.regions}
    rows = [(1.0, 0.0)]
    for region in part.regions:
        n, alpha_per_cm = found.get(region.name, (None, None))
        n = _first_known(n, region.n, TYPICAL_N)
        rows.append((max(n, 1.0), max(_first_known(alpha_per_cm, region.alpha_per_cm, 0.1), 0.0)))
    n_by_label, alpha_by_label = np.array(rows).T
    return n_by_label, alpha_by_label


def _first_known(*values: float | None) -> float:
    return next(value for value in values if value is not None and np.isfinite(value))


def _first_fit(
    scan: Scan, part: Part, model: Model, lowest: Readings, tick: Callable[[], None]
) -> State:
    """At the lowest frequency, which is the cheapest and the most forgiving."""
    start = State(model, [lowest], model.unknowns.expected)
    direct = fit(start, STEPS, TOLERANCE, tick)
    pair = chosen_frequencies(scan, (BAND_SHARES[0], BAND_SHARES[0] + BEAT_SHARE))
    if direct.unexplained_share < ASTRAY_SHARE or len(pair) < 2:
        return direct
    beat = replace(start, readings=[lowest, readings_at(scan, part, pair[1])], by_beat=True)
    coarse = np.concatenate([model.n, model.alpha, model.pose, [model.axis]])
    values = fit(beat, 2 * STEPS, TOLERANCE / 20, tick, only=coarse).values
    second = fit(replace(start, values=values), 2 * STEPS, TOLERANCE / 4, tick)
    return min(direct, second, key=lambda state: state.unexplained_share)


def _ticks(progress: Progress | None, name: str, first: float, last: float) -> Callable[[], None]:
    """For a step of unknown length: each call covers a share of what is left of it."""
    left = last - first

    def tick() -> None:
        nonlocal left
        if progress:
            progress(name, last - left)
        left *= 0.8

    return tick
