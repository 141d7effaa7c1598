"""What all pictures share: the sheet, its heading and its legend."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..inspection import one_line
from . import _panels as panels
from ._layout import Box

LABEL_ROOM = 0.045
"""The clearance that a label needs, as a share of the panel's width."""
LETTERS_ACROSS = 70


def blank(width_inches: float, height_inches: float) -> Figure:
    layout = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.06)
    return Figure((width_inches, height_inches), layout=layout)


def shortened(name: str, room_mm: float, view: Box) -> str:
    return one_line(name, max(int(2 * room_mm / (view[2] - view[0]) * LETTERS_ACROSS), 8))


def add_heading(
    picture: Figure, title: str | None, caption: str, color: str = panels.MUTED
) -> None:
    text = f"{one_line(title, 40)}  ·  {caption}" if title else caption
    picture.suptitle(text, x=0.012, ha="left", color=color, fontsize=9.5, parse_math=False)


def add_legend(picture: Figure, key: list[Artist], columns: int) -> None:
    if key:
        # Labels are set afterwards: matplotlib drops those that begin with an underscore.
        legend = picture.legend(
            key,
            [""] * len(key),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8.5,
        )
        for text, entry in zip(legend.get_texts(), key, strict=True):
            text.set(text=str(entry.get_label()), parse_math=False, color=panels.MUTED)
