"""From a command's options to the fields of a request."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from ....recon import InputError
from ....recon.files import part_to_toml
from ....recon.files.cad import Model
from ....recon.files.formats import check_writable
from ....recon.geometry import Part
from ....recon.pipeline import Settings
from ...client._client import Client
from ...protocol import MAX_SLICES, ScanRequest
from .._inputs import print_notes
from ._status_text import say

_OPTION_OF_FIELD = {
    "span_deg": "span",
    "step_mm": "step",
    "center_mm": "center",
    "height_mm": "height",
    "pixel_mm": "pixel",
    "smallest_defect_mm": "smallest-defect",
}


def check_output(output: Path | None, part: Path | None) -> None:
    if output:
        check_writable([output / "scan.h5" if output.is_dir() else output], [part] if part else [])


def drawing_fields(
    client: Client,
    model: Model | None,
    height_mm: float | None,
    heights: str | None,
    smallest_defect_mm: float,
    specify: Callable[[Part], Part] = lambda part: part,
) -> tuple[dict[str, Any], float | None]:
    """The drawing or the slices, and where the height stage is to go for a single one."""
    if heights and height_mm is not None:
        raise InputError("--height, --heights: give only one of them")
    is_solid = model is not None and model.is_solid
    told: set[str] = set()

    def cut(z: float | None) -> str | None:
        if model is None:
            return None
        notes = [note for note in model.notes_at(z) if note not in told]
        told.update(notes)
        print_notes(notes)
        return part_to_toml(specify(model.part_at(z)))

    if heights:
        slices = [
            {"height_mm": z, "part_toml": cut(z) if is_solid else None}
            for z in _heights_mm(client, heights, smallest_defect_mm)
        ]
        return {"slices": slices, "part_toml": None if is_solid else cut(None)}, None
    if model is None or model.height_mm is None:
        return {"part_toml": cut(None)}, height_mm
    if height_mm is None:
        height_mm = model.height_mm / 2
        say(f"The model is cut half way up, at {height_mm:g} mm; --height chooses.")
    # Without that stage the part is raised by hand, and the height only cuts the model.
    has_stage = client.status().limits.height_mm is not None
    return {"part_toml": cut(height_mm)}, height_mm if has_stage else None


def _heights_mm(client: Client, text: str, smallest_defect_mm: float) -> list[float]:
    try:
        first, last, *given = map(float, text.split(":"))
        [step] = given or [1.0]
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise InputError(f"--heights: expected FIRST:LAST:STEP in mm, not {text!r}") from None
    if not given:
        from ...records import gapless_heights_mm

        size_mm = Settings(smallest_defect_mm=smallest_defect_mm).smallest_defect_mm
        heights_mm = gapless_heights_mm(first, last, size_mm, client.status())
        say(f"{len(heights_mm)} slices should leave no gap for a void of {size_mm:g} mm.")
        return heights_mm
    if not 1 <= count <= MAX_SLICES or not math.isfinite(step):
        raise InputError(f"--heights: {text} gives {max(count, 0)} slices, not 1 to {MAX_SLICES}")
    return [round(first + index * step, 9) for index in range(count)]


def validated(fields: dict[str, Any]) -> ScanRequest:
    try:
        return msgspec.convert(fields, ScanRequest)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).rstrip("`").partition(" - at `$.")
        field = place.rpartition(".")[2]
        option = _OPTION_OF_FIELD.get(field, field).replace("_", "-")
        raise InputError(f"--{option}: {cause}" if option else cause) from error
