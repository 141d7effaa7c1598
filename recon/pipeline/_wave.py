"""The wave method from end to end: fit, search for voids, and say how far the result holds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._common import Floats, InputError, Progress
from ..forward.helmholtz import Chain, check_model_size, find_chains, one_blas_thread
from ..geometry import Part
from ..inspection.defects import STEPS, TOLERANCE, Grid, search
from ..inverse import Reconstruction, RegionValues
from ..inverse.wave import (
    BAND_SHARES,
    Model,
    Readings,
    State,
    chosen_frequencies,
    fit,
    matched_delays,
    readings_at,
    sweeps_of,
)
from ..measurement import Scan
from ._wave_result import ASTRAY_SHARE, report

NO_DRAWING = "part: the wave method needs a drawing"
TYPICAL_N = 1.6
LEAST_READINGS = 200
SAME_N = 0.006
NEIGHBOUR_SHARE = 0.17
"""Of the band, between the two frequencies whose delay finds the right wavelength."""


def check_size(scan: Scan, part: Part | None) -> None:
    """Raises InputError at once if the wave method cannot take this scan and drawing."""
    if part is None:
        raise InputError(NO_DRAWING)
    part = part.as_drawn()
    _check_size(scan, part, find_chains(part), _start_values(part, ())[0])


def _check_size(scan: Scan, part: Part, chains: list[Chain], n: Floats) -> None:
    _, frequency_ghz, waist_mm = sweeps_of(scan)
    highest_ghz = frequency_ghz[chosen_frequencies(scan)].max()
    check_model_size(chains, n, part.radius_mm, waist_mm, highest_ghz)


def refine(
    scan: Scan, start: Reconstruction, *, progress: Progress | None = None
) -> Reconstruction:
    """Fit the wave model to the scan's sweeps, from a ray result whose drawing is placed."""
    if start.part is None:
        raise InputError(NO_DRAWING)
    part, (_, _, waist_mm) = start.part.as_drawn(), sweeps_of(scan)
    chains, (n, alpha_per_cm) = find_chains(part), _start_values(part, start.regions)
    _check_size(scan, part, chains, n)
    indices = chosen_frequencies(scan)
    readings = [readings_at(scan, part, index, turn) for turn, index in enumerate(indices)]
    count = min(int(each.through.sum()) for each in readings)
    if count < LEAST_READINGS:
        raise InputError(
            f"s21: only {count} usable beams cross the part; the wave method needs {LEAST_READINGS}"
        )
    model = Model(chains, n, alpha_per_cm, waist_mm, scan.center_frequency_ghz)
    with one_blas_thread():
        state = _first_fit(
            scan, part, model, readings[0], _ticks(progress, "wave: first fit", 0, 0.2)
        )
        tick = _ticks(progress, "wave: fitting all frequencies", 0.2, 0.55)
        state = fit(replace(state, readings=readings, robust=True), STEPS, TOLERANCE, tick)
        tick = _ticks(progress, "wave: looking for voids", 0.55, 1)
        tick()
        x_mm, y_mm, turn_rad = state.values[model.pose]
        placed = part.moved((x_mm, y_mm), np.degrees(turn_rad))
        grid = Grid.over(placed, model.by_label(state.values[model.n], 1), model.center_ghz)
        result = report(start, part, search(state, grid, tick))
    if progress:
        progress("wave: done", 1.0)
    return result


def _start_values(part: Part, regions: Sequence[RegionValues]) -> tuple[Floats, Floats]:
    """n and alpha by label: from the rays, else from the drawing, else those of a plastic."""
    found = {region.name: (region.n, region.alpha_per_cm) for region in regions}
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
    start = State(model, [lowest], model.unknowns.expected, robust=False)
    direct = fit(start, STEPS, TOLERANCE, tick)
    pair = chosen_frequencies(scan, (BAND_SHARES[0], BAND_SHARES[0] + NEIGHBOUR_SHARE))
    if direct.unexplained_share < ASTRAY_SHARE or len(pair) < 2:
        return direct
    both = [lowest, readings_at(scan, part, pair[1])]
    values = matched_delays(replace(start, readings=both), tick)
    if np.abs(values - direct.values)[model.n].max() < SAME_N:
        return direct
    second = fit(replace(start, values=values), STEPS, TOLERANCE, tick)
    return min(direct, second, key=lambda state: state.chi_squared)


def _ticks(progress: Progress | None, name: str, first: float, last: float) -> Callable[[], None]:
    """For a step of unknown length: each call covers a share of what is left of it."""
    left = last - first

    def tick() -> None:
        nonlocal left
        if progress:
            progress(name, last - left)
        left *= 0.8

    return tick
