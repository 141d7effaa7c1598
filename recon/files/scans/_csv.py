"""A scan as a CSV table with one reading a line."""

import csv
from contextlib import suppress
from pathlib import Path
from shlex import quote
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ..._text import read_text
from ...geometry import MAX_RAYS
from ...measurement import Scan
from ..formats import reading, replacing, standard_unit
from ._arrays import one_value
from ._cells import numbers_of
from ._column_units import unit_of
from ._conversion import in_our_units
from ._listed import scan_from_list, slices_of
from ._options import FACTORS, ScanOptions
from ._table import Column, Header, Table, find_header, read_table

MAX_CSV_BYTES = 128 * 2**20
_AGREEMENT = 0.01
"""Of their range: how closely two columns of one quantity follow each other."""
_SAMPLE_STRIDE = 211
"""A prime, so that the sample does not fall into step with the rows of a scan."""
_LEAST_SLICE_STEP_MM = 0.02
"""In that sample, heights that lie closer count as one slice."""
_FEWEST_TO_BE_CONSTANT = 20
_POSITIONS = ("angle", "offset", "height")


def read_csv(path: Path, options: ScanOptions) -> Scan:
    with reading(path, "CSV"):
        table = _table(path, options)
        numbers = numbers_of(table)
        columns = _choose(table, numbers, options)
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
            _refuse_thickness(listed["d"], columns["d"])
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


def write_scan_csv(path: Path | str, scan: Scan) -> None:
    """One reading a line, as `read_scan` reads it. A missing value is an empty cell."""
    beam = scan.measured_beam
    columns = {
        "angle_deg": scan.angle_deg[:, None],
        "offset_mm" if scan.scale_known else "offset_pixel": scan.offset_mm,
        "tau": scan.tau,
        "d_mm": scan.d_mm,
        "beam_waist_mm": beam.waist_mm if beam else scan.beam_waist_mm,
        "beam_waist_z_mm": beam.waist_z_mm if beam else scan.beam_waist_z_mm,
        "height_mm": scan.height_mm if scan.scale_known else None,
        "frequency_ghz": None if scan.frequency_ghz is None else scan.center_frequency_ghz,
    }
    present = {name: values for name, values in columns.items() if values is not None}
    table = np.stack([np.broadcast_to(v, scan.shape).ravel() for v in present.values()], 1)
    polarization = beam.polarization if beam else scan.polarization
    words = [polarization] if polarization else []
    with replacing(Path(path)) as draft, draft.open("w", newline="", encoding="ascii") as stream:
        writer = csv.writer(stream)
        writer.writerow([*present, *["polarization"] * len(words)])
        writer.writerows(
            [*(f"{v:.10g}" if v == v else "" for v in row), *words] for row in table.tolist()
        )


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
    _check_positions(table, positions)
    return positions


def _check_positions(table: Table, values: dict[str, Floats]) -> None:
    for quantity in ("angle", "offset", *values.keys() & {"height"}):
        if not (known := np.isfinite(values.get(quantity, [np.nan]))).all():
            title = next(column.title for column in table.columns if column.quantity == quantity)
            raise InputError(f"line {table.line_numbers[known.argmin()]}: {title} is missing")


def _choose(table: Table, numbers: dict[Column, Floats], options: ScanOptions) -> dict[str, Column]:
    """One column for each quantity. Two that could serve must tell the same story."""
    chosen: dict[str, Column] = {}
    for column in numbers:
        first = chosen.setdefault(column.quantity, column)
        if first is not column and not _agree(first, column, numbers):
            name = column.quantity
            choices = " or ".join(f"--column {quote(f'{name}={c.title}')}" for c in (first, column))
            raise InputError(
                f"the columns {first.title!r} and {column.title!r} both give {name}, and they "
                f"differ. Which is meant? Answer with {choices}"
            )
    _check_positions(table, {quantity: numbers[column] for quantity, column in chosen.items()})
    in_order = sorted(chosen.items(), key=lambda item: item[1].index)
    options.sources.update({quantity: column.title for quantity, column in in_order})
    return chosen


def _agree(first: Column, second: Column, numbers: dict[Column, Floats]) -> bool:
    quantity = first.quantity
    units = [standard_unit(column.unit) for column in (first, second)]
    one, other = (
        in_our_units(quantity, numbers[column], unit)
        if unit in FACTORS[quantity]
        else numbers[column]
        for column, unit in zip((first, second), units, strict=True)
    )
    both = np.isfinite(one) & np.isfinite(other)
    if not both.any():
        return False
    apart = np.abs(one[both] - other[both])
    apart = np.abs((apart + 180) % 360 - 180) if quantity == "angle" else apart
    return bool(apart.max() <= _AGREEMENT * (np.ptp(one[both]) or abs(one[both][0])))


def _refuse_thickness(d_mm: Floats, column: Column) -> None:
    if d_mm.size >= _FEWEST_TO_BE_CONSTANT and one_value(d_mm):
        raise InputError(
            f"column {column.title!r} is the same in every line, so it is no path difference. "
            "Is it a thickness? --column d=none leaves it out, and --column d=TITLE takes another"
        )
