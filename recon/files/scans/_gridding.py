"""From a list of readings, each with its position, to the grid of a slice.

Positions read back from a stage scatter a little, and angles wrap. Both are undone here.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError, Ints
from ...geometry import pitch_of
from ..formats import check_array_size

MAX_READINGS = 2**24
"""Angles times offsets."""

_COMPLETE, _MOSTLY_FILLED, _WELL_FILLED, _BARELY_FILLED = 0.95, 0.8, 0.5, 0.1
_MAX_SCATTER_STEPS = 0.25
_SLIGHT_SCATTER_STEPS = 0.05
_LONE_ANGLE_SCATTER_DEG = 0.05
_MOST_CLUSTERINGS = 3


def check_reading_count(angles: int, offsets: int) -> None:
    if angles * offsets > MAX_READINGS:
        raise InputError(
            f"{angles} angles x {offsets} offsets is past the limit of {MAX_READINGS:,} readings"
        )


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


@dataclass(frozen=True)
class Grouping:
    """The positions of one axis, ascending, and the index of each reading among them."""

    centers: Floats
    index: Ints
    scatter: float = 0.0

    @classmethod
    def of(cls, values: Floats, index: Ints) -> "Grouping":
        centers = np.bincount(index, values) / np.bincount(index)
        return cls(centers, index, float(np.abs(centers[index] - values).max()))

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.centers))) if self.centers.size > 1 else np.inf

    def notes(self, name: str, unit: str) -> list[str]:
        text = f"The {name} scatter by up to {self.scatter:.2g} {unit}, and were gathered"
        onto = "onto a grid" if self.centers.size > 1 else "into one"
        return [f"{text} {onto}."] * (self.scatter > 1e-9)


@dataclass(frozen=True)
class _Grid:
    angles: Grouping
    offsets: Grouping

    @property
    def size(self) -> int:
        return self.angles.centers.size * self.offsets.centers.size

    @property
    def cell(self) -> Ints:
        return self.angles.index * self.offsets.centers.size + self.offsets.index

    @cached_property
    def filled(self) -> int:
        return _count_distinct(self.cell)

    def is_filled(self, share: float) -> bool:
        return self.angles.index.size > share * self.size and self.filled > share * self.size


def place_on_grid(angle_deg: Floats, offset_mm: Floats) -> Placement:
    """A position that comes again starts another projection at that angle."""
    grid = _best_grid(angle_deg, offset_mm)
    angles, offsets = grid.angles.centers, grid.offsets.centers
    if angle_deg.size < _BARELY_FILLED * grid.size:
        raise InputError(
            f"the {angle_deg.size} readings do not lie on a grid: they have {angles.size} "
            f"different angles and {offsets.size} different offsets"
        )
    notes = grid.angles.notes("angles", "degrees") + grid.offsets.notes("offsets", "mm")
    visit = _earlier_equals(grid.cell)
    if visit.any():
        notes.append(
            f"{np.count_nonzero(visit)} of the {visit.size} readings repeat a position, and were "
            "taken as further projections of the same slice."
        )
    keys, projection = np.unique(grid.angles.index * visit.size + visit, return_inverse=True)
    check_reading_count(keys.size, offsets.size)
    return Placement(angles[keys // visit.size], offsets, projection, grid.offsets.index, notes)


def group_heights(height_mm: Floats, angle_deg: Floats, offset_mm: Floats) -> Grouping:
    """Heights that lie close are slices of their own only if each holds a scan of its own."""
    exact = Grouping(*np.unique(height_mm, return_inverse=True))
    if exact.centers.size == 1:
        return exact
    grid = _best_grid(angle_deg, offset_mm)
    pitch_mm = pitch_of(grid.offsets.centers)
    apart = np.diff(exact.centers) > _MAX_SCATTER_STEPS * pitch_mm
    if apart.all():
        return exact
    merged = Grouping.of(height_mm, np.append(0, np.cumsum(apart))[exact.index])
    for slices in _groupings(height_mm):
        count = slices.centers.size
        if count > merged.centers.size and height_mm.size > _MOSTLY_FILLED * count * grid.filled:
            filled = _count_distinct(grid.cell * count + slices.index)
            if filled > _MOSTLY_FILLED * count * grid.filled:
                return slices
    if merged.scatter > pitch_mm / 2:
        raise InputError(
            f"the heights form no slices: they run from {height_mm.min():g} to "
            f"{height_mm.max():g} mm without a clear step"
        )
    return merged


def _best_grid(angle_deg: Floats, offset_mm: Floats) -> _Grid:
    """The finest grid that the readings fill well, or a fuller one that loses nothing by it."""
    pairs = product(_angle_groupings(angle_deg), _groupings(offset_mm))
    grids = sorted((_Grid(*pair) for pair in pairs), key=lambda grid: -grid.size)
    finest = next((grid for grid in grids if grid.is_filled(_WELL_FILLED)), grids[-1])
    if finest.filled == finest.size:
        return finest

    def is_harmless(grid: _Grid) -> bool:
        axes = grid.angles, grid.offsets
        is_slight = all(axis.scatter < _SLIGHT_SCATTER_STEPS * axis.step for axis in axes)
        return grid.filled == finest.filled or (is_slight and not finest.is_filled(_COMPLETE))

    coarser = [grid for grid in grids if grid.size < finest.size and is_harmless(grid)]
    return max([finest, *coarser], key=lambda grid: grid.filled / grid.size)


def _groupings(values: Floats) -> list[Grouping]:
    """The distinct values; then their tight clusters, wherever the gaps fall into two sizes."""
    exact = Grouping(*np.unique(values, return_inverse=True))
    gaps = np.diff(exact.centers)
    sizes, groupings = np.sort(gaps), [exact]
    for widest in sizes[:-1][sizes[1:] > 1.9 * sizes[:-1]][-_MOST_CLUSTERINGS:]:
        cluster = np.append(0, np.cumsum(gaps > widest))
        grouping = Grouping.of(values, cluster[exact.index])
        if grouping.scatter < _MAX_SCATTER_STEPS * grouping.step:
            groupings.append(grouping)
    return groupings


def _angle_groupings(angle_deg: Floats) -> list[Grouping]:
    """As written, and as points on a circle, where 359.998 lies next to 0."""
    groupings, unwrapped = _groupings(angle_deg), angle_deg
    if np.ptp(angle_deg) > 350:
        on_circle = np.unique(angle_deg % 360)
        gaps = np.diff(on_circle, append=on_circle[0] + 360)
        cut_deg = on_circle[gaps.argmax()] + gaps.max() / 2
        unwrapped = (angle_deg - cut_deg) % 360 + cut_deg
        first_deg = -180.0 if angle_deg.min() < -90 else 0.0
        groupings += [_from(first_deg, grouping) for grouping in _groupings(unwrapped.round(9))]
    if 0 < np.ptp(unwrapped) < 2 * _LONE_ANGLE_SCATTER_DEG:
        lone = Grouping.of(unwrapped, np.zeros(angle_deg.size, np.int64))
        groupings.append(lone if unwrapped is angle_deg else _from(0.0, lone))
    return groupings


def _from(first_deg: float, angles: Grouping) -> Grouping:
    """The same directions, counted from about `first_deg`."""
    first_deg -= 2 * angles.scatter
    centers = (angles.centers - first_deg) % 360 + first_deg
    order = np.argsort(centers)
    return Grouping(centers[order], np.argsort(order)[angles.index], angles.scatter)


def _count_distinct(keys: Ints) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(keys))))


def _earlier_equals(keys: Ints) -> Ints:
    """For each key, how often it has come before."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(keys)
    counts[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return counts
