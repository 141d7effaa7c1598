"""From a list of readings, each with its angle and offset, to a grid."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError, Ints
from ..formats import check_array_size
from ._arrays import check_reading_count

_WELL_FILLED = 0.5
_BARELY_FILLED = 0.1
_MAX_SCATTER_STEPS = 0.25


@dataclass(frozen=True)
class Placement:
    """The grid, and the place of each listed reading on it."""

    angle_deg: Floats
    offset_mm: Floats
    projection: Ints
    column: Ints
    notes: list[str]

    def spread(self, readings: NDArray[Any]) -> NDArray[Any]:
        shape = (self.angle_deg.size, self.offset_mm.size, *readings.shape[1:])
        check_array_size("the grid of readings", shape, readings.itemsize)
        grid = np.full(shape, np.nan, readings.dtype)
        grid[self.projection, self.column] = readings
        return grid


def place_on_grid(angle_deg: Floats, offset_mm: Floats) -> Placement:
    """A position that comes again starts another projection at that angle.

    Positions read back from a stage scatter a little, and are gathered onto their grid.
    """
    choices = list(product(_groupings(angle_deg), _groupings(offset_mm)))
    fills = [angle_deg.size / (angles.size * offsets.size) for (angles, _), (offsets, _) in choices]
    best = next((i for i, fill in enumerate(fills) if fill > _WELL_FILLED), int(np.argmax(fills)))
    (angles, row), (offsets, column) = choices[best]
    if fills[best] < _BARELY_FILLED:
        raise InputError(
            f"the {angle_deg.size} readings do not lie on a grid: they have {angles.size} "
            f"different angles and {offsets.size} different offsets"
        )
    notes = [
        f"The {name} scatter by up to {scatter:.2g} {unit}, and were gathered onto a grid."
        for name, unit, scatter in (
            ("angles", "degrees", np.abs(angles[row] - angle_deg).max()),
            ("offsets", "mm", np.abs(offsets[column] - offset_mm).max()),
        )
        if scatter > 1e-9
    ]
    visit = _earlier_equals(row * offsets.size + column)
    projections, projection = np.unique(row * angle_deg.size + visit, return_inverse=True)
    check_reading_count(projections.size, offsets.size)
    return Placement(angles[projections // angle_deg.size], offsets, projection, column, notes)


def _groupings(values: Floats) -> list[tuple[Floats, Ints]]:
    """The distinct values and each one's index; then the same for tight clusters, if any."""
    distinct, index = np.unique(values, return_inverse=True)
    groupings = [(distinct, index)]
    if distinct.size > 2:
        gaps = np.diff(distinct)
        step = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
        cluster = np.append(0, np.cumsum(gaps > _MAX_SCATTER_STEPS * step))[index]
        centers = np.bincount(cluster, values) / np.bincount(cluster)
        tight = np.abs(centers[cluster] - values).max() < _MAX_SCATTER_STEPS * step
        if tight and centers.size < distinct.size:
            groupings.append((centers, cluster))
    return groupings


def _earlier_equals(keys: Ints) -> Ints:
    """For each key, how often it has come before."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(keys)
    counts[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return counts
