"""What a part file holds: one flat drawing, or a solid to be cut at any height."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..._common import InputError
from ...geometry import Part
from ..formats import reading
from ._frame import Frame
from ._regions import part_from_loops

if TYPE_CHECKING:
    from ._stl import Solid


@dataclass(frozen=True)
class Model:
    """All cuts of one model share one frame. `notes` say what was assumed or left out."""

    source: str
    notes: tuple[str, ...]
    _shape: "Part | Solid"
    _frame: Frame

    @property
    def is_solid(self) -> bool:
        return not isinstance(self._shape, Part)

    @property
    def height_mm(self) -> float | None:
        """From the lowest to the highest point of a solid."""
        if isinstance(self._shape, Part):
            return None
        return float(self._shape.highest[2] - self._shape.lowest[2]) * self._frame.mm_per_unit

    def part_at(self, height_mm: float | None = None) -> Part:
        """The cut at a height above the lowest point, by default half way up.

        A flat drawing is the same at every height.
        """
        if isinstance(self._shape, Part):
            return self._frame.placed(self._shape)
        top_mm = self.height_mm or 0.0
        height_mm = top_mm / 2 if height_mm is None else height_mm
        with reading(f"{self.source}, cut at {height_mm:g} mm", "STL"):
            if not 0 <= height_mm <= top_mm * (1 + 1e-5):
                raise InputError(f"heights run from 0 at the lowest point to {top_mm:.6g} mm")
            z = self._shape.lowest[2] + height_mm / self._frame.mm_per_unit
            return self._frame.placed(part_from_loops(self._shape.loops_at(z), []))
