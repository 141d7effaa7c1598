"""What a part file holds: one flat drawing, or a solid to be cut at any height."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..._common import InputError
from ...geometry import Part
from ._errors import reading_drawing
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
    _cut_notes: dict[float | None, tuple[str, ...]] = field(default_factory=dict, compare=False)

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
        cut_mm = top_mm / 2 if height_mm is None else height_mm
        with reading_drawing(f"{self.source}, cut at {cut_mm:g} mm", "STL"):
            if not 0 <= cut_mm <= top_mm * (1 + 1e-5):
                raise InputError(f"heights run from 0 at the lowest point to {top_mm:.6g} mm")
            scale, notes = self._frame.mm_per_unit, list[str]()
            loops = self._shape.loops_at(self._shape.lowest[2] + cut_mm / scale, scale, notes)
            part = part_from_loops(loops, notes)
            self._cut_notes[height_mm] = tuple(notes)
            return self._frame.placed(part)

    def notes_at(self, height_mm: float | None = None) -> tuple[str, ...]:
        """What was changed or left out in one cut of a solid, beyond the model's own `notes`."""
        if self.is_solid and height_mm not in self._cut_notes:
            self.part_at(height_mm)
        return self._cut_notes.get(height_mm, ())
