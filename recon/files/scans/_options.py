"""What the user can add to a scan file that leaves something open, or states it wrongly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..._common import LIGHT_SPEED_MM_GHZ, InputError
from ..formats import DEG_PER_UNIT, MM_PER_UNIT, UnitsQuestion, standard_unit

_MM_PER_DELAY_UNIT = {
    "ps": LIGHT_SPEED_MM_GHZ / 1e3,
    "ns": LIGHT_SPEED_MM_GHZ,
    "fs": LIGHT_SPEED_MM_GHZ / 1e6,
    "s": LIGHT_SPEED_MM_GHZ * 1e9,
}
FACTORS = {
    "angle": DEG_PER_UNIT,
    "offset": MM_PER_UNIT | {"pixel": 1.0},
    "d": MM_PER_UNIT | _MM_PER_DELAY_UNIT,
    "tau": {
        "ratio": 1.0,
        "%": 0.01,
        "db": 1.0,
        "loss-db": -1.0,
        "amplitude": 1.0,
        "amplitude-%": 0.01,
    },
    "height": MM_PER_UNIT,
    "waist": MM_PER_UNIT,
    "waist_z": MM_PER_UNIT,
    "frequency": {"ghz": 1.0, "thz": 1e3, "mhz": 1e-3, "khz": 1e-6, "hz": 1e-9},
}
"""Each quantity's units, with the factor that leads to ours, or for tau to dB or an amplitude."""
QUANTITIES = (*FACTORS, "polarization", "s21")
LEFT_OUT = "none"

# A stated unit and an answer that completes it: "%" does not say of what, nor "dB" which way.
_COMPLETED = {
    ("ratio", "amplitude"): "amplitude",
    ("%", "amplitude"): "amplitude-%",
    ("%", "amplitude-%"): "amplitude-%",
    ("amplitude", "%"): "amplitude-%",
    ("amplitude", "amplitude-%"): "amplitude-%",
    ("amplitude-%", "amplitude"): "amplitude-%",
    ("db", "loss-db"): "loss-db",
    ("loss-db", "db"): "db",
}


class UnfitOption(InputError):
    """An option does not apply to this file, but may to another that is read with it."""

    def __init__(self, message: str, option: str, quantity: str = "") -> None:
        super().__init__(message, option, quantity)
        self.message, self.option, self.quantity = message, option, quantity

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, kw_only=True)
class ScanOptions:
    """For one reading of one file, of which it also keeps the record."""

    units: Mapping[str, str] = field(default_factory=dict)
    override_units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    name_pattern: str | None = None
    pitch_mm: float | None = None
    row: int | None = None
    reference: Path | None = None
    used_units: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    """The column, array or part of a name that each quantity came from."""

    def __post_init__(self) -> None:
        for quantity, unit in (*self.units.items(), *self.override_units.items()):
            if quantity not in FACTORS:
                raise InputError(f"units: {quantity!r} is not one of {', '.join(FACTORS)}")
            _checked(quantity, unit)
        for quantity in self.columns:
            if quantity not in QUANTITIES:
                raise InputError(f"columns: {quantity!r} is not one of {', '.join(QUANTITIES)}")
        if self.pitch_mm is not None and not 0 < self.pitch_mm < math.inf:
            raise InputError(f"pitch: must be positive, not {self.pitch_mm}")

    def gives_unit(self, quantity: str) -> bool:
        return quantity in self.units or quantity in self.override_units

    def unit(self, quantity: str, stated: str, source: Path, ambiguity: str = "") -> str:
        """The unit that the file states, or else the user's answer, or else the question."""
        if override := self.override_units.get(quantity):
            unit = _checked(quantity, override)
            if (standard_unit(stated), unit) == ("%", "amplitude"):
                unit = "amplitude-%"
        elif stated.strip():
            unit = self._agreed(quantity, _checked(quantity, stated), source)
        elif answer := self.units.get(quantity):
            unit = _checked(quantity, answer)
        else:
            raise UnitsQuestion(f"{source}: {ambiguity}.", quantity, tuple(FACTORS[quantity]))
        self.used_units[quantity] = unit
        return unit

    def _agreed(self, quantity: str, stated: str, source: Path) -> str:
        answer = standard_unit(self.units.get(quantity, stated))
        if answer == stated or (stated, answer) in _COMPLETED:
            return _COMPLETED.get((stated, answer), stated)
        raise UnfitOption(
            f"{source}: --scan-units {quantity}={answer} does not apply: the file states "
            f"{quantity} in {stated}. If the file is wrong, give --override-units "
            f"{quantity}={answer}",
            "units",
            quantity,
        )

    def factor(self, quantity: str, stated: str, source: Path, ambiguity: str) -> float:
        return FACTORS[quantity][self.unit(quantity, stated, source, ambiguity)]

    def check_units_were_used(self, source: Path) -> None:
        for quantity in (*self.override_units, *self.units):
            if quantity not in self.used_units:
                flag = "--override-units" if quantity in self.override_units else "--scan-units"
                message = f"{flag} {quantity}=... does not apply: no {quantity} is read from it"
                if quantity in self.override_units:
                    raise InputError(f"{source}: {message}")
                raise UnfitOption(f"{source}: {message}", "units", quantity)

    def chosen_row(self, count: int, notes: list[str]) -> int:
        if self.row is None and count > 1:
            notes.append(
                f"The file has {count} rows, and this is row {count // 2} (counted from 0). "
                "--row picks another, and --volume takes them all."
            )
        if self.row is not None and not 0 <= self.row < count:
            raise InputError(f"there is no row {self.row}: the rows are 0 to {count - 1}")
        return count // 2 if self.row is None else self.row

    def left_out_notes(self, names: list[str], kind: str, advice: str) -> list[str]:
        """Says what was not read, beside what was."""
        if not names:
            return []
        used = ", ".join(f"{quantity} from {name!r}" for quantity, name in self.sources.items())
        return [f"{kind} left out: {listed(names)}. Read were {used}. {advice}"]


def listed(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name[:60]) for name in names[:most]) + more


def _checked(quantity: str, spelling: str) -> str:
    unit = standard_unit(spelling)
    if unit not in FACTORS[quantity]:
        known = ", ".join(FACTORS[quantity])
        raise InputError(f"{quantity}: unknown unit {spelling!r}; known are {known}")
    return unit
