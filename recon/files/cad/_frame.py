"""From a CAD file's coordinates to millimetres about the rotation axis."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..._common import InputError, Point
from ...geometry import Part
from ..formats import MM_PER_UNIT, UnitsQuestion, standard_unit
from ._curves import place

Axis: TypeAlias = Literal["origin", "center"] | Point | None

PLAUSIBLE_MM = (1.0, 2000.0)
SURELY_MM = (12.0, 2000.0)
"""Read as inches, a drawing of this size would be too wide for a tomograph."""


@dataclass(frozen=True)
class Frame:
    mm_per_unit: float
    axis: complex

    def placed(self, part: Part) -> Part:
        if (self.mm_per_unit, self.axis) == (1, 0):
            return part
        shift = -self.axis * self.mm_per_unit
        return part.moved((shift.real, shift.imag), scale=self.mm_per_unit)


def given_scale(units: str) -> float:
    if standard_unit(units) not in MM_PER_UNIT:
        raise InputError(f"unknown unit {units!r}; known are {', '.join(MM_PER_UNIT)}")
    return MM_PER_UNIT[standard_unit(units)]


def is_plausible(size: float, stated_mm: float | None) -> bool:
    """Whether a part this many units across needs no question about its unit."""
    least_mm, most_mm = SURELY_MM if stated_mm is None else PLAUSIBLE_MM
    return least_mm <= size * (stated_mm or 1.0) <= most_mm


def chosen_scale(
    size: float, stated_mm: float | None, units: str | None, source: str, notes: list[str]
) -> float:
    """Millimetres per unit of a file whose longest side is `size`."""
    if units is not None:
        return given_scale(units)
    if stated_mm is None:
        if is_plausible(size, None):
            notes.append(
                f"The file states no unit. It is read as {size:.4g} mm; --units changes that."
            )
            return 1.0
        ambiguity = f"the file states no unit, and the part is {size:.4g} units across."
    elif is_plausible(size, stated_mm):
        return stated_mm
    else:
        ambiguity = (
            f"the part is {size:.4g} units across, which in the unit that the file states "
            f"would be {size * stated_mm:.6g} mm."
        )
    raise UnitsQuestion(
        f"{source}: {ambiguity} Which unit is meant?", "drawing", ("mm", "cm", "m", "in")
    )


def chosen_axis(low: complex, high: complex, axis: Axis, notes: list[str]) -> complex:
    """By default the origin if it is in the middle half of the bounding box, else its centre."""
    center, span = (low + high) / 2, high - low
    if axis is None:
        if abs(center.real) <= span.real / 4 and abs(center.imag) <= span.imag / 4:
            return 0j
        notes.append(
            "The file's origin is not near the middle of the part, so the rotation axis is put at "
            f"the middle, {place(center)} in the file. --axis changes that."
        )
        return center
    if isinstance(axis, str):
        if axis not in ("origin", "center"):
            raise InputError(f'axis: expected "origin", "center" or x, y, not {axis!r}')
        return center if axis == "center" else 0j
    if not np.isfinite(axis).all():
        raise InputError(f"axis: expected two finite numbers, not {axis}")
    return complex(*axis)
