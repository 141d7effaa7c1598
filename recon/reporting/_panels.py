"""One panel of a picture: an image with its axes, colour bar, drawing and marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from .._common import Floats, Mask
from ..geometry import Part
from ..inspection import defect_line, largest_first
from ..inverse import Defect, ShapeDeviation
from ._colors import ColorScale
from ._layout import Box, boundary_lines

INK = "#1b2433"
MUTED = "#5b6678"
FRAME = "#b9c1cd"
DEFECT = "#d6173c"
DEVIATION = "#8a2be2"
MOST_DEVIATIONS_LABELLED = 3
IMPOSSIBLE = "#8fb7c9"
NUMBER: dict[str, Any] = {
    "color": DEFECT,
    "path_effects": [withStroke(linewidth=3.2, foreground="white")],
    "fontsize": 9,
    "fontweight": "bold",
}
UNCOVERED: dict[str, Any] = {
    "facecolor": "#eceef2",
    "edgecolor": "#aab2bf",
    "hatch": "/////",
    "linewidth": 0,
}


def frame(axes: Axes, view: Box, title: str, unit: str = "mm") -> None:
    axes.set(xlim=view[::2], ylim=view[1::2], aspect="equal")
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    dress(axes, title, f"x ({unit})", f"y ({unit})")


def dress(axes: Axes, title: str, x_label: str, y_label: str) -> None:
    axes.set_title(title, loc="left", color=INK, fontsize=11, fontweight="bold", pad=7)
    axes.set_xlabel(x_label, color=MUTED, fontsize=9, labelpad=2)
    axes.set_ylabel(y_label, color=MUTED, fontsize=9, labelpad=1)
    axes.tick_params(color=FRAME, labelcolor=MUTED, labelsize=8.5, length=3)
    for spine in axes.spines.values():
        spine.set_color(FRAME)


def hatch(axes: Axes, box: Box) -> None:
    axes.add_patch(Rectangle(box[:2], box[2] - box[0], box[3] - box[1], zorder=0, **UNCOVERED))


def paint(axes: Axes, image: NDArray[np.float32], box: Box, scale: ColorScale) -> None:
    """NaN pixels are left unpainted, so the hatching behind them shows."""
    hatch(axes, box)
    add_bar(axes, _show(axes, image, box, **coloring(scale)), scale)


def cover(axes: Axes, pixels: Mask, box: Box, color: str) -> None:
    _show(axes, np.where(pixels, np.float32(1), np.nan), box, cmap=ListedColormap([color]))


def _show(axes: Axes, image: NDArray[np.float32], box: Box, **colors: Any) -> ScalarMappable:
    return axes.imshow(
        np.ma.masked_invalid(image),
        extent=(box[0], box[2], box[1], box[3]),
        origin="lower",
        interpolation="nearest",
        interpolation_stage="rgba",
        **colors,
    )


def coloring(scale: ColorScale) -> dict[str, Any]:
    """The arguments by which matplotlib colours values on this scale."""
    norm = FuncNorm(
        (
            lambda value: np.interp(value, scale.values, scale.places),
            lambda place: np.interp(place, scale.places, scale.values),
        ),
        scale.values[0],
        scale.values[-1],
    )
    return {"cmap": LinearSegmentedColormap.from_list("scale", scale.colors), "norm": norm}


def add_bar(axes: Axes, shown: ScalarMappable, scale: ColorScale) -> None:
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    labels = [f"{tick:g}" for tick in scale.ticks]
    if np.ma.max(np.ma.asarray(shown.get_array())) > 1.001 * scale.values[-1]:
        labels[-1] = f"≥{labels[-1]}"
    bar.set_ticks(scale.ticks, labels=labels)
    bar.ax.tick_params(color=FRAME, labelcolor=MUTED, labelsize=8.5, length=2)
    bar.ax.spines["outline"].set_color(FRAME)


def draw_boundaries(axes: Axes, part: Part, width: float = 0.8) -> None:
    draw_lines(axes, boundary_lines(part).reshape(-1, 2, 2), width)


def draw_lines(axes: Axes, lines: Floats, width: float = 0.8, color: str = INK) -> None:
    """`lines` is [segment, end, x or y]. As one broken line they are drawn many times faster."""
    broken = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    axes.plot(*broken.T, color=color, linewidth=width, solid_capstyle="round", snap=False)


def label(axes: Axes, x_mm: float, y_mm: float, text: str) -> None:
    box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    centered: dict[str, Any] = {"ha": "center", "va": "center", "clip_on": True}
    axes.text(x_mm, y_mm, text, color=INK, fontsize=8, bbox=box, parse_math=False, **centered)


def mark_defect(axes: Axes, defect: Defect, number: int, is_sure: bool, view: Box) -> None:
    """A thin one is a line. A ring stands clear of any other, so that it does not hide it."""
    style: dict[str, Any] = {
        "color": DEFECT,
        "lw": 1.6,
        "ls": "-" if is_sure else "--",
        "zorder": 4,
    }
    style["path_effects"] = NUMBER["path_effects"]
    clearance_mm = 0.025 * (view[2] - view[0])
    if line := defect_line(defect):
        axes.plot(*zip(*line, strict=True), **style)
        (x, y), radius = line[1], clearance_mm / 2
    else:
        x, y, radius = defect.x_mm, defect.y_mm, defect.size_mm / 2 + clearance_mm
        axes.add_patch(Circle((x, y), radius, fill=False, **style))
    axes.text(x + 0.85 * radius, y + 0.85 * radius, str(number), **NUMBER)


def defect_key(text: str) -> Line2D:
    return Line2D([], [], ls="", marker="o", ms=9, mfc="none", mew=1.6, color=DEFECT, label=text)


def mark_deviations(axes: Axes, deviations: Sequence[ShapeDeviation], view: Box) -> None:
    """Quietly, since every sound part has some. Labels point inwards, to stay on the panel."""
    style: dict[str, Any] = {"textcoords": "offset points", "color": DEVIATION, "fontsize": 8}
    for rank, deviation in enumerate(largest_first(deviations)):
        at = deviation.x_mm, deviation.y_mm
        axes.plot(*at, "D", color=DEVIATION, markersize=5, markeredgecolor="white")
        if rank < MOST_DEVIATIONS_LABELLED:
            side, shift = ("right", -3) if at[0] > sum(view[::2]) / 2 else ("left", 3)
            axes.annotate(f"{deviation.deviation_mm:+.2f}", at, (shift, 4), ha=side, **style)
