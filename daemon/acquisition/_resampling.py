"""From sweeps taken on the move to the grid of offsets, and the lag between directions."""

import numpy as np
from numpy.typing import NDArray

from ...drivers.core import Floats, Samples, Sweeps
from ...drivers.sweeps import Averages

_FEWEST_NEIGHBOURS = 5
_LAG_CANDIDATES = 25
_CLEAR_MINIMUM = 0.25


def _neighbours(position_mm: Floats, grid_mm: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Indices and weights [offset, neighbour] of a local parabola through about two steps.

    A plain mean would blur the edges of the part, and a parabola needs no even spacing.
    """
    order = np.argsort(position_mm)
    per_step = (grid_mm[1] - grid_mm[0]) / np.median(np.diff(position_mm[order]))
    count = min(max(_FEWEST_NEIGHBOURS, 2 * round(per_step) + 1), order.size)
    first = np.searchsorted(position_mm[order], grid_mm) - count // 2
    index = order[np.clip(first, 0, order.size - count)[:, None] + np.arange(count)]
    distance = (position_mm[index] - grid_mm[:, None]) / (grid_mm[1] - grid_mm[0])
    powers = distance[:, None, :] ** np.arange(3)[:, None]
    return index, np.linalg.solve(powers @ powers.transpose(0, 2, 1), powers)[:, 0]


def _weighted(values: Samples, index: NDArray[np.int64], weight: Floats) -> Samples:
    total: Samples = np.zeros((len(index), values.shape[1]), values.dtype)
    for column in range(index.shape[1]):
        total = total + weight[:, column, None] * values[index[:, column]]
    return total


def resample(sweeps: Sweeps, position_mm: Floats, grid_mm: Floats) -> Averages:
    """Raw samples are linear in S21, so they can be interpolated before any processing."""
    index, weight = _neighbours(position_mm, grid_mm)
    return Averages(
        _weighted(sweeps.samples, index, weight),
        1 / np.sum(weight**2, axis=1),
        np.count_nonzero(sweeps.saturated[index], axis=1) > 0,
    )


def uncovered(position_mm: Floats, grid_mm: Floats) -> NDArray[np.bool_]:
    """The offsets that do not lie between two sweeps at most a step apart."""
    if position_mm.size < _FEWEST_NEIGHBOURS:
        return np.ones(grid_mm.size, bool)
    edges = np.concatenate([[-np.inf], np.sort(position_mm), [np.inf]])
    after = np.searchsorted(edges, grid_mm)
    gaps: NDArray[np.bool_] = edges[after] - edges[after - 1] > grid_mm[1] - grid_mm[0]
    return gaps


def find_lag_mm(
    forward: tuple[Floats, Samples],
    backward: tuple[Floats, Samples],
    grid_mm: Floats,
    reach_mm: float,
) -> float | None:
    """How far the part is ahead of its assigned position, from two passes at one angle.

    Each pass is (positions, S21). None if no lag within `reach_mm` clearly makes them agree.
    """
    kept = grid_mm[(grid_mm >= grid_mm[0] + reach_mm) & (grid_mm <= grid_mm[-1] - reach_mm)]
    if kept.size < 2:
        return None

    def mismatch(lag_mm: float) -> float:
        there, back = (
            _weighted(s21, *_neighbours(position_mm + direction * lag_mm, kept))
            for direction, (position_mm, s21) in ((1, forward), (-1, backward))
        )
        return float(np.nansum(np.abs(there - back) ** 2))

    lags = np.linspace(-reach_mm, reach_mm, _LAG_CANDIDATES)
    costs = np.array([mismatch(lag) for lag in lags])
    best = int(np.argmin(costs))
    if best in (0, lags.size - 1) or not costs[best] < _CLEAR_MINIMUM * costs.max():
        return None
    fine = np.linspace(lags[best - 1], lags[best + 1], 7)
    curvature, slope, _ = np.polyfit(fine, [mismatch(lag) for lag in fine], 2)
    return float(np.clip(-slope / (2 * curvature), fine[0], fine[-1]))
