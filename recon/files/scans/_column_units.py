"""The unit of a table's column, held against the numbers in it."""

from pathlib import Path

import numpy as np

from ..._common import Floats
from ..formats import UnitsQuestion
from ._options import FACTORS, ScanOptions
from ._table import Column

_MOST_GAIN_DB = 3.0
_FAINTEST_DB = 0.05


def unit_of(
    column: Column, numbers: Floats, offsets: Floats, path: Path, options: ScanOptions
) -> str:
    stated, ambiguity = column.unit, f"the column {column.title!r} does not state its unit"
    if column.quantity != "tau":
        return options.unit(column.quantity, stated, path, ambiguity)
    finite = np.isfinite(numbers)
    values, offsets = (numbers[finite], offsets[finite]) if finite.any() else (offsets * 0, offsets)
    if stated in ("", "amplitude") and not options.gives_unit("tau"):
        # Some rays of every scan pass through air, where tau is near 1.
        if np.quantile(values, 0.98) < 5 and np.median(values) >= 0:
            stated = stated or "ratio"
        else:
            stated = ""
            ambiguity = (
                f"{column.title!r} does not look like a ratio, which would lie between 0 and 1"
            )
    unit = options.unit("tau", stated, path, ambiguity)
    if unit.endswith("db"):
        _check_sign(column, values * FACTORS["tau"][unit], offsets, path, options)
    return unit


def _check_sign(
    column: Column, gain_db: Floats, offsets: Floats, path: Path, options: ScanOptions
) -> None:
    """A part darkens the beam, both against 0 dB and against the air at the ends of the scan."""
    air_db = np.median(gain_db[(offsets == offsets.min()) | (offsets == offsets.max())])
    darkest, brightest = np.quantile(gain_db, [0.02, 0.98])
    is_bright = brightest > max(
        _FAINTEST_DB, -darkest, air_db + 3 * (air_db - darkest) + _FAINTEST_DB
    )
    is_doubtful = is_bright and not options.gives_unit("tau")
    if not (is_doubtful or np.quantile(gain_db, 0.75) > _MOST_GAIN_DB):
        return
    is_loss = options.used_units["tau"] == "loss-db"
    ambiguity = (
        f"{path}: column {column.title!r}: "
        + (
            "a negative loss in dB would be a gain; if losses are written as negative dB, the "
            "unit is db"
            if is_loss
            else "positive dB would be a gain; if losses are written as positive dB, the unit is "
            "loss-db"
        )
        + ". Air must be at 0 dB."
    )
    raise UnitsQuestion(ambiguity, "tau", ("db", "loss-db") if is_loss else ("loss-db", "db"))
