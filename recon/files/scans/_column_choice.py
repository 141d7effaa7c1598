"""Which column of a table gives each quantity, judged by the numbers in it."""

from shlex import quote

import numpy as np

from ..._common import Floats, InputError
from ..formats import standard_unit
from ._arrays import one_value
from ._conversion import in_our_units
from ._options import FACTORS, ScanOptions
from ._table import Column, Table

_AGREEMENT = 0.01
"""Of their range: how closely two columns of one quantity follow each other."""
_FEWEST_TO_BE_CONSTANT = 20


def check_positions(table: Table, values: dict[str, Floats]) -> None:
    for quantity in ("angle", "offset", *values.keys() & {"height"}):
        if not (known := np.isfinite(values.get(quantity, [np.nan]))).all():
            title = next(column.title for column in table.columns if column.quantity == quantity)
            raise InputError(f"line {table.line_numbers[known.argmin()]}: {title} is missing")


def choose_columns(
    table: Table, numbers: dict[Column, Floats], options: ScanOptions
) -> dict[str, Column]:
    """One column for each quantity. Two that could serve must tell the same story."""
    chosen: dict[str, Column] = {}
    varying = {column for column, values in numbers.items() if one_value(values) is None}
    scanned = {column.quantity for column in varying}
    for column in numbers:
        # Such as the y of a stage that is scanned along x.
        if column.is_unusual and column not in varying and column.quantity in scanned:
            continue
        first = chosen.setdefault(column.quantity, column)
        if first is not column and not _agree(first, column, numbers):
            name = column.quantity
            choices = " or ".join(f"--column {quote(f'{name}={c.title}')}" for c in (first, column))
            raise InputError(
                f"the columns {first.title!r} and {column.title!r} both give {name}, and they "
                f"differ. Which is meant? Answer with {choices}"
            )
    check_positions(table, {quantity: numbers[column] for quantity, column in chosen.items()})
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


def refuse_thickness(d_mm: Floats, column: Column) -> None:
    if d_mm.size >= _FEWEST_TO_BE_CONSTANT and one_value(d_mm):
        raise InputError(
            f"column {column.title!r} is the same in every line, so it is no path difference. "
            "Is it a thickness? --column d=none leaves it out, and --column d=TITLE takes another"
        )
