"""The wave method from end to end: fit, search for voids, and say how far the result holds."""

from collections.abc import Sequence

import numpy as np

from .._common import Floats, InputError, Progress
from ..forward.helmholtz import Chain, check_model_size, find_chains, one_blas_thread
from ..geometry import Part
from ..inspection.defects import search
from ..inverse import Reconstruction, RegionValues
from ..inverse.wave import (
    FitState,
    SolidGrid,
    Tick,
    chosen_frequencies,
    fit_in_full,
    sweeps_of,
)
from ..measurement import Scan
from ._settings import SMALLEST_DEFECT_MM
from ._wave_result import wave_result
from ._wave_start import first_fit

NO_DRAWING = "part: the wave method needs a drawing"
TYPICAL_N = 1.6


def check_size(scan: Scan, part: Part | None) -> None:
    """Raises InputError at once if the wave method cannot take this scan and drawing."""
    if part is None:
        raise InputError(NO_DRAWING)
    part = part.as_drawn()
    _check_size(scan, part, find_chains(part), start_values(part, ())[0])


def _check_size(scan: Scan, part: Part, chains: list[Chain], n: Floats) -> None:
    highest_ghz = sweeps_of(scan)[1][chosen_frequencies(scan)].max()
    check_model_size(chains, n, part.radius_mm, scan.beam, highest_ghz)


def refine(
    scan: Scan,
    start: Reconstruction,
    *,
    smallest_defect_mm: float = SMALLEST_DEFECT_MM,
    progress: Progress | None = None,
    state: FitState | None = None,
) -> Reconstruction:
    """Fit the wave model to the scan's sweeps, from a ray result whose drawing is placed.

    A `state` of that drawing and scan takes the place of the first fit.
    """
    if start.part is None:
        raise InputError(NO_DRAWING)
    part = start.part.as_drawn()
    chains, (n, alpha_per_cm) = find_chains(part), start_values(part, start.regions)
    _check_size(scan, part, chains, n)
    with one_blas_thread():
        tick = ticks(progress, "wave: first fit", 0, 0.2)
        state = state or first_fit(scan, part, n, alpha_per_cm, tick)
        state = fit_in_full(state, ticks(progress, "wave: fitting all frequencies", 0.2, 0.55))
        tick = ticks(progress, "wave: looking for voids", 0.55, 1)
        tick()
        grid = SolidGrid.within(state.model.curves(state.values), scan.beam.wavelength_mm)
        result = wave_result(start, part, search(state, grid, tick), smallest_defect_mm)
    if progress:
        progress("wave: done", 1.0)
    return result


def start_values(part: Part, regions: Sequence[RegionValues]) -> tuple[Floats, Floats]:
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


def ticks(progress: Progress | None, name: str, first: float, last: float) -> Tick:
    """For a step of unknown length: each call covers a share of what is left of it."""
    left = last - first

    def tick() -> None:
        nonlocal left
        if progress:
            progress(name, last - left)
        left *= 0.8

    return tick
