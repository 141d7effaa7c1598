"""Pictures as files. matplotlib is loaded only when one is asked for."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._common import InputError
from ..files.formats import replacing
from ..geometry import Part
from ..inverse import Reconstruction
from ..measurement import Beam

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..files.cad import OutlineError

FORMATS = ("png", "svg", "pdf")
DOTS_PER_INCH = 150
_one_at_a_time = threading.Lock()  # matplotlib shares its fonts between threads


def save_picture(
    reconstruction: Reconstruction, path: Path | str, *, title: str | None = None
) -> None:
    """Draw n and alpha, with any inspection and measured shape, as PNG, SVG or PDF."""
    from ._slice_figure import reconstruction_figure

    _save(lambda: reconstruction_figure(reconstruction, title), Path(path))


def save_part_picture(part: Part, path: Path | str, *, title: str | None = None) -> None:
    """Draw the part's regions and the rotation axis, as PNG, SVG or PDF."""
    from ._part_figures import part_figure

    _save(lambda: part_figure(part, title), Path(path))


def save_fault_picture(
    error: "OutlineError", path: Path | str, *, title: str | None = None
) -> None:
    """Draw a refused drawing's curves, with its gap or crossing marked."""
    from ._part_figures import fault_figure

    _save(lambda: fault_figure(error, title), Path(path))


def save_beam_picture(beam: Beam, path: Path | str) -> None:
    """Draw both antennas' beams, as PNG, SVG or PDF."""
    from ._beam_figure import beam_figure

    _save(lambda: beam_figure(beam), Path(path))


def slice_pngs(
    volume: Sequence[Reconstruction], indices: Sequence[int], in_full: Sequence[int]
) -> list[bytes]:
    """Pictures of some slices, which share their view and colour scales."""
    from ._slice_figure import reconstruction_figure

    shown = [volume[index] for index in indices]
    return [
        _rendered(
            partial(reconstruction_figure, volume[index], None, shown, in_full=index in in_full),
            "png",
        )
        for index in indices
    ]


def volume_png(volume: Sequence[Reconstruction]) -> bytes:
    """A stack from above and from two sides, with its defects and the heights that it covers."""
    from ._volume_figure import volume_figure

    if any(result.height_mm is None for result in volume):
        raise InputError("the slices have no heights")
    return _rendered(partial(volume_figure, volume), "png")


def _save(draw: Callable[[], "Figure"], path: Path) -> None:
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise InputError(f"{path}: a picture's name ends in .png, .svg or .pdf")
    data = _rendered(draw, file_format)
    with replacing(path) as draft:
        draft.write_bytes(data)


def _rendered(draw: Callable[[], "Figure"], file_format: str) -> bytes:
    buffer = io.BytesIO()
    with _one_at_a_time, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw().savefig(buffer, format=file_format, dpi=DOTS_PER_INCH, facecolor="white")
    return buffer.getvalue()
