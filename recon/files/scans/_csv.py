"""A scan as a CSV table with one reading a line."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ..._text import read_text
from ...measurement import Scan
from ..formats import reading, replacing
from ._arrays import scan_from_arrays
from ._gridding import place_on_grid
from ._numbers import decimal_marks, parse_number, tidy
from ._options import FACTORS, ScanOptions
from ._table import Column, Table, read_table

MAX_CSV_BYTES = 128 * 2**20
_MOST_GAIN_DB = 3.0
_CONSTANTS = {"height": "height_mm", "waist": "beam_waist_mm", "frequency": "frequency_ghz"}


def read_csv(path: Path, options: ScanOptions) -> Scan:
    with reading(path, "CSV"):
        table = read_table(read_text(path, MAX_CSV_BYTES, names_matter=False))
        values = {
            quantity: _in_our_units(quantity, table.columns[quantity], numbers, path, options)
            for quantity, numbers in _numbers(table).items()
        }
        notes = table.notes
        heights = np.unique(values.get("height", [0.0]))
        row = options.chosen_row(heights.size, notes)
        if heights.size > 1:
            chosen = values["height"] == heights[row]
            values = {quantity: numbers[chosen] for quantity, numbers in values.items()}
        grid = place_on_grid(values["angle"], values["offset"])
        arrays: dict[str, NDArray[Any]] = {"angle_deg": grid.angle_deg, "offset_mm": grid.offset_mm}
        for quantity, key in (("tau", "tau"), ("d", "d_mm")):
            if quantity in values:
                arrays[key] = grid.spread(values[quantity])
        for quantity, key in _CONSTANTS.items():
            if quantity in values:
                arrays[key] = np.unique(values[quantity][np.isfinite(values[quantity])])
                if arrays[key].size > 1:
                    title = table.columns[quantity].title
                    raise InputError(f"column {title!r}: must be the same in every line")
        scan = scan_from_arrays(arrays, notes + grid.notes)
    in_pixels = options.unit("offset", table.columns["offset"].unit, path, "") == "pixel"
    which = {"row": row} if heights.size > 1 else {}
    return replace(scan, scale_known=not in_pixels, metadata={**scan.metadata, **which})


def count_csv_rows(path: Path) -> int:
    with reading(path, "CSV"):
        numbers = _numbers(read_table(read_text(path, MAX_CSV_BYTES, names_matter=False)))
        return np.unique(numbers.get("height", [0.0])).size


def write_scan_csv(path: Path | str, scan: Scan) -> None:
    """One reading a line, as `read_scan` reads it. A missing value is an empty cell."""
    columns = {
        "angle_deg": scan.angle_deg[:, None],
        "offset_mm" if scan.scale_known else "offset_pixel": scan.offset_mm,
        "tau": scan.tau,
        "d_mm": scan.d_mm,
        "beam_waist_mm": scan.beam_waist_mm,
        "height_mm": scan.height_mm if scan.scale_known else None,
        "frequency_ghz": None if scan.frequency_ghz is None else scan.center_frequency_ghz,
    }
    present = {name: values for name, values in columns.items() if values is not None}
    table = np.stack([np.broadcast_to(v, scan.shape).ravel() for v in present.values()], 1)
    with replacing(Path(path)) as draft, draft.open("w", newline="", encoding="ascii") as stream:
        writer = csv.writer(stream)
        writer.writerow(present)
        writer.writerows([f"{v:.10g}" if v == v else "" for v in row] for row in table.tolist())


def _numbers(table: Table) -> dict[str, Floats]:
    """The columns that hold anything, as written in the file."""
    tau = table.columns.get("tau")
    if tau and all(
        cell.rstrip().endswith("%") for cell in tau.cells if any(map(str.isdigit, cell))
    ):
        tau.cells, tau.unit = [cell.replace("%", "") for cell in tau.cells], "%"
    numbers = _plain_numbers(table) or _spreadsheet_numbers(table)
    numbers = {name: values for name, values in numbers.items() if not np.isnan(values).all()}
    for quantity in ("angle", "offset", *numbers.keys() & {"height"}):
        if not (known := np.isfinite(numbers.get(quantity, [np.nan]))).all():
            line = table.line_numbers[known.argmin()]
            raise InputError(f"line {line}: {table.columns[quantity].title} is missing")
    return numbers


def _plain_numbers(table: Table) -> dict[str, Floats] | None:
    """The quick way, for a table with nothing but well-formed numbers."""
    texts = {name: "\0".join(column.cells) for name, column in table.columns.items()}
    present = {mark for mark in ".,_" if any(mark in text for text in texts.values())}
    if len(present) > 1 or "_" in present:
        return None
    try:
        return {
            name: np.array([cell or "nan" for cell in text.replace(",", ".").split("\0")], float)
            for name, text in texts.items()
        }
    except ValueError:
        return None


def _spreadsheet_numbers(table: Table) -> dict[str, Floats]:
    cells = {name: [tidy(cell) for cell in column.cells] for name, column in table.columns.items()}
    marks = decimal_marks(cell for column in cells.values() for cell in column)
    numbers = {name: np.empty(len(table.line_numbers)) for name in cells}
    for name, column in cells.items():
        for index, cell in enumerate(column):
            try:
                numbers[name][index] = parse_number(cell, marks)
            except ValueError as error:
                place = f"line {table.line_numbers[index]}, {table.columns[name].title}"
                raise InputError(f"{place}: {cell[:40]!r} {error}") from error
    return numbers


def _in_our_units(
    quantity: str, column: Column, numbers: Floats, path: Path, options: ScanOptions
) -> Floats:
    stated, doubt = column.unit, f"the column {column.title!r} does not state its unit"
    if quantity == "tau" and not stated:
        # Some rays of every scan pass through air, where tau is near 1.
        bright = np.nanquantile(np.where(np.isinf(numbers), 0, numbers), 0.98)
        if bright < 5 and np.nanmedian(numbers) >= 0 and "tau" not in options.units:
            return numbers
        doubt = f"{column.title!r} does not look like a ratio, which would lie between 0 and 1"
    unit = options.unit(quantity, stated, path, doubt)
    if unit == "db":
        if np.nanquantile(numbers.clip(-100, 100), 0.75) > _MOST_GAIN_DB:
            raise InputError(
                f"column {column.title!r}: positive dB would be a gain; write losses as negative, "
                "against 0 dB in air"
            )
        return 10 ** (np.minimum(numbers, 100) / 10)
    return numbers * FACTORS[quantity][unit]
