"""A scan from readings that are listed one by one, as in a table or a folder of sweeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...measurement import Scan
from ._arrays import scan_from_arrays
from ._gridding import Grouping, group_heights, place_on_grid
from ._options import ScanOptions


def slices_of(listed: Mapping[str, NDArray[Any]]) -> Grouping:
    heights = listed.get("height", np.zeros(len(listed["angle"])))
    return group_heights(heights, listed["angle"], listed["offset"])


def scan_from_list(
    listed: Mapping[str, NDArray[Any]],
    shared: Mapping[str, NDArray[Any]],
    options: ScanOptions,
    notes: list[str],
) -> Scan:
    """`listed` has an entry for each reading, and `shared` holds for all. Both are in our units."""
    slices, notes, arrays = slices_of(listed), list(notes), dict(shared)
    row = options.chosen_row(slices.centers.size, notes)
    if slices.centers.size > 1:
        listed = {quantity: values[slices.index == row] for quantity, values in listed.items()}
    grid = place_on_grid(listed["angle"], listed["offset"])
    arrays |= {"angle": grid.angle_deg, "offset": grid.offset_mm}
    for quantity, values in listed.items():
        if quantity == "height":
            arrays[quantity] = slices.centers[row : row + 1]
        elif quantity not in arrays:
            arrays[quantity] = grid.spread(values) if quantity in ("tau", "d", "s21") else values
    scan = scan_from_arrays(arrays, notes + grid.notes + slices.notes("heights", "mm"))
    which = {"row": row} if slices.centers.size > 1 else {}
    return replace(scan, metadata={**scan.metadata, **which})
