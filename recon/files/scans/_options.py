"""What the user can add to a scan file that leaves something open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..._common import LIGHT_SPEED_MM_GHZ, InputError
from ..formats import DEG_PER_UNIT, MM_PER_UNIT, UnitsQuestion, standard_unit

_MM_PER_DELAY_UNIT = {"ps": LIGHT_SPEED_MM_GHZ / 1e3, "ns": LIGHT_SPEED_MM_GHZ}
FACTORS = {
    "angle": DEG_PER_UNIT,
    "offset": MM_PER_UNIT | {"pixel": 1.0},
    "d": MM_PER_UNIT | _MM_PER_DELAY_UNIT,
    "tau": {"ratio": 1.0, "%": 0.01, "db": 1.0},
    "height": MM_PER_UNIT,
    "waist": MM_PER_UNIT,
    "frequency": {"ghz": 1.0, "thz": 1e3, "mhz": 1e-3, "hz": 1e-9},
}
"""Each quantity's units, with the factor that leads to ours."""


@dataclass(frozen=True, kw_only=True)
class ScanOptions:
    units: Mapping[str, str] = field(default_factory=dict)
    pitch_mm: float | None = None
    row: int | None = None
    reference: Path | None = None

    def __post_init__(self) -> None:
        for quantity, unit in self.units.items():
            if quantity not in FACTORS:
                raise InputError(f"units: {quantity!r} is not one of {', '.join(FACTORS)}")
            _checked(quantity, unit)
        if self.pitch_mm is not None and not 0 < self.pitch_mm < math.inf:
            raise InputError(f"pitch: must be positive, not {self.pitch_mm}")

    def unit(self, quantity: str, stated: str, source: Path, doubt: str) -> str:
        """The unit that the file states, or else the user's answer, or else the question."""
        if unit := stated.strip() or self.units.get(quantity):
            return _checked(quantity, unit)
        raise UnitsQuestion(f"{source}: {doubt}.", quantity, tuple(FACTORS[quantity]))

    def factor(self, quantity: str, stated: str, source: Path, doubt: str) -> float:
        return FACTORS[quantity][self.unit(quantity, stated, source, doubt)]

    def chosen_row(self, count: int, notes: list[str]) -> int:
        if self.row is None and count > 1:
            notes.append(
                f"The file has {count} rows, and this is row {count // 2} (counted from 0). "
                "--row picks another, and --volume takes them all."
            )
        if self.row is not None and not 0 <= self.row < count:
            raise InputError(f"there is no row {self.row}: the rows are 0 to {count - 1}")
        return count // 2 if self.row is None else self.row


def _checked(quantity: str, spelling: str) -> str:
    unit = standard_unit(spelling)
    if unit not in FACTORS[quantity]:
        known = ", ".join(FACTORS[quantity])
        raise InputError(f"{quantity}: unknown unit {spelling!r}; known are {known}")
    return unit
