"""A scan as a CSV table with one reading a line."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ..._text import read_text
from ...geometry import MAX_RAYS
from ...measurement import Scan
from ..formats import reading, standard_unit
from ._arrays import one_value
from ._cells import numbers_of
from ._column_choice import check_positions, choose_columns, refuse_thickness
from ._column_units import unit_of
from ._conversion import in_our_units
from ._listed import scan_from_list, slices_of
from ._options import FACTORS, ScanOptions
from ._table import Header, Table, find_header, read_table

MAX_CSV_BYTES = 128 * 2**20
_SAMPLE_STRIDE = 211
"""A prime, so that the sample does not fall into step with the rows of a scan."""
_LEAST_SLICE_STEP_MM = 0.02
"""In that sample, heights that lie closer count as one slice."""
_POSITIONS = ("angle", "offset", "height")


def read_csv(path: Path, options: ScanOptions) -> Scan:
    with reading(path, "CSV"):
        table = _table(path, options)
        numbers = numbers_of(table)
        columns = choose_columns(table, numbers, options)
        listed: dict[str, NDArray[Any]] = {}
        for quantity, column in columns.items():
            unit = unit_of(column, numbers[column], numbers[columns["offset"]], path, options)
            listed[quantity] = in_our_units(quantity, numbers[column], unit)
        shared = {}
        for quantity in listed.keys() & {"waist", "waist_z", "frequency"}:
            if (value := one_value(listed.pop(quantity))) is None:
                title = columns[quantity].title
                raise InputError(f"column {title!r}: must be the same in every line")
            shared[quantity] = np.array([value])
        for column in table.columns:
            if column.quantity == "polarization":
                shared["polarization"] = np.array(list(set(column.cells)))
                options.sources["polarization"] = column.title
        read = [*columns.values(), *(c for c in table.columns if c.quantity == "polarization")]
        others = [column.title for column in table.columns if column not in read]
        notes = table.notes + options.left_out_notes(
            others + table.other_titles, "Columns", "--column QUANTITY=TITLE chooses another."
        )
        scan = scan_from_list(listed, shared, options, notes)
        if "d" in columns and "d" not in options.columns:
            refuse_thickness(listed["d"], columns["d"])
        return scan


def count_csv_rows(path: Path, options: ScanOptions) -> int:
    with reading(path, "CSV"):
        return int(slices_of(_positions(_table(path, options), options)).centers.size)


def is_scan_table(path: Path) -> bool:
    """By its header alone, so also if its readings raise a question."""
    try:
        find_header(_lines(path), {})
    except InputError:
        return False
    return True


def _lines(path: Path) -> list[str]:
    return read_text(path, MAX_CSV_BYTES, names_matter=False).split("\n")


def _table(path: Path, options: ScanOptions) -> Table:
    lines = _lines(path)
    header = find_header(lines, options.columns)
    if len(lines) > MAX_RAYS:
        _check_size(lines, header, options)
    return read_table(lines, header)


def _check_size(lines: list[str], header: Header, options: ScanOptions) -> None:
    """From a sample of the lines, since it takes most of a minute to read them all."""
    body, largest = list(filter(None, lines[header.line :])), 0
    sample = body[_SAMPLE_STRIDE // 2 :: _SAMPLE_STRIDE]
    with suppress(InputError):
        positions = _positions(read_table(lines[: header.line] + sample, header), options)
        heights = np.sort(positions.get("height", 0 * positions["angle"]))
        cuts = np.flatnonzero(np.diff(heights) > _LEAST_SLICE_STEP_MM) + 1
        largest = int(np.diff(cuts, prepend=0, append=heights.size).max())
    if (rays := largest * len(body) // max(len(sample), 1)) > MAX_RAYS:
        raise InputError(
            f"the scan has about {rays:,} rays; the limit is {MAX_RAYS:,}, so take fewer"
        )


def _positions(table: Table, options: ScanOptions) -> dict[str, Floats]:
    """For telling slices apart, which must not wait for a question to be answered."""
    numbers, positions = numbers_of(table), {}
    for column in reversed(numbers):
        if (quantity := column.quantity) in _POSITIONS:
            unit = options.override_units.get(quantity) or column.unit
            unit = standard_unit(unit or options.units.get(quantity, ""))
            positions[quantity] = numbers[column] * FACTORS[quantity].get(unit, 1)
    check_positions(table, positions)
    return positions
