"""The numbers in the cells of a table."""

import re

import numpy as np

from ..._common import Floats, InputError
from ..formats import standard_unit
from ._numbers import decimal_marks, parse_number, tidy
from ._options import FACTORS
from ._table import Column, Table, take_unit

_SUFFIX = re.compile(r"[^\d\s.,-]+$")


def numbers_of(table: Table) -> dict[Column, Floats]:
    """The columns that hold any number, in the file's units."""
    columns = [column for column in table.columns if column.quantity != "polarization"]
    for column in columns:
        _move_unit_to_column(column)
    numbers = _plain_numbers(columns) or _spreadsheet_numbers(columns, table.line_numbers)
    return {column: values for column, values in numbers.items() if not np.isnan(values).all()}


def _move_unit_to_column(column: Column) -> None:
    """For cells like "50 %" or "-20 mm", if all have the same unit."""
    filled = (cell for cell in column.cells if any(map(str.isdigit, cell)))
    suffix = _SUFFIX.search(next(filled, "").rstrip())
    unit = suffix[0] if suffix else ""
    if standard_unit(unit) not in FACTORS[column.quantity]:
        return
    if all(cell.rstrip().endswith(unit) for cell in filled):
        column.cells = [cell.rstrip().removesuffix(unit) for cell in column.cells]
        # A spreadsheet shows a ratio in per cent whatever its title says.
        column.unit = "" if unit == "%" and column.unit != "amplitude" else column.unit
        take_unit(column, unit, "the cells", is_first=True)


def _plain_numbers(columns: list[Column]) -> dict[Column, Floats] | None:
    """The quick way, for a table with nothing but well-formed numbers."""
    texts = {column: "\0".join(column.cells) for column in columns}
    present = {mark for mark in ".,_" if any(mark in text for text in texts.values())}
    if len(present) > 1 or "_" in present:
        return None
    try:
        return {
            column: np.array([cell or "nan" for cell in text.replace(",", ".").split("\0")], float)
            for column, text in texts.items()
        }
    except ValueError:
        return None


def _spreadsheet_numbers(columns: list[Column], line_numbers: list[int]) -> dict[Column, Floats]:
    cells = {column: [tidy(cell) for cell in column.cells] for column in columns}
    marks = decimal_marks(cell for texts in cells.values() for cell in texts)
    numbers = {column: np.empty(len(line_numbers)) for column in columns}
    for column, texts in cells.items():
        for index, cell in enumerate(texts):
            try:
                numbers[column][index] = parse_number(cell, marks)
            except ValueError as error:
                place = f"line {line_numbers[index]}, {column.title}"
                raise InputError(f"{place}: {cell[:40]!r} {error}") from error
    return numbers
