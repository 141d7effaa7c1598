"""From sweeps taken on the move to the grid of offsets."""

import numpy as np
from numpy.typing import NDArray

from ...drivers.core import Floats, Samples, Sweeps
from ...drivers.sweeps import Averages

_CUBIC_TERMS = 4
_FEWEST_NEIGHBOURS = 5


def _neighbours(
    position_mm: Floats, grid_mm: Floats, pitch_mm: float
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """A local cubic through about two pitches of sweeps, since a plain mean would blur edges.

    For each offset: the sweeps' indices, their powers of distance, and the fit's matrix.
    """
    order = np.argsort(position_mm)
    per_pitch = pitch_mm / np.median(np.diff(position_mm[order]))
    count = min(max(_FEWEST_NEIGHBOURS, 2 * round(per_pitch) + 1), order.size)
    first = np.searchsorted(position_mm[order], grid_mm) - count // 2
    index = order[np.clip(first, 0, order.size - count)[:, None] + np.arange(count)]
    distance = (position_mm[index] - grid_mm[:, None]) / pitch_mm
    powers = distance[:, :, None] ** np.arange(_CUBIC_TERMS)
    return index, powers, np.linalg.solve(powers.mT @ powers, powers.mT)


def interpolate(rows: Samples, position_mm: Floats, grid_mm: Floats, pitch_mm: float) -> Samples:
    index, _, fit = _neighbours(position_mm, grid_mm, pitch_mm)
    values: Samples = (fit[:, :1] @ rows[index])[:, 0]
    return values


def resample(sweeps: Sweeps, position_mm: Floats, grid_mm: Floats, pitch_mm: float) -> Averages:
    """Raw samples are linear in S21, so they can be interpolated before any processing."""
    index, powers, fit = _neighbours(position_mm, grid_mm, pitch_mm)
    near = sweeps.samples[index]
    cubics = fit.astype(near.dtype) @ near
    misfit = np.abs(near - powers.astype(near.dtype) @ cubics) ** 2
    return Averages(
        samples=cubics[:, 0],
        count=1 / np.sum(fit[:, 0] ** 2, axis=1),
        scatter=misfit.mean(axis=2).sum(axis=1) / (index.shape[1] - _CUBIC_TERMS),
        saturated=np.count_nonzero(sweeps.saturated[index], axis=1) > 0,
    )


def uncovered(position_mm: Floats, grid_mm: Floats, pitch_mm: float) -> NDArray[np.bool_]:
    """The offsets that do not lie between two sweeps at most a pitch apart."""
    if position_mm.size < _FEWEST_NEIGHBOURS:
        return np.ones(grid_mm.size, bool)
    edges = np.concatenate([[-np.inf], np.sort(position_mm), [np.inf]])
    after = np.searchsorted(edges, grid_mm)
    gaps: NDArray[np.bool_] = edges[after] - edges[after - 1] > pitch_mm
    return gaps
