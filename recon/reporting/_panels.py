"""One panel of a picture: an image with its axes, colour bar, drawing and marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import FuncNorm, LinearSegmentedColormap
from matplotlib.patches import Circle, Rectangle
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from ..geometry import Part
from ..inspection import largest_first
from ..inverse import Inspection, ShapeDeviation
from ._colors import ColorScale
from ._layout import Box, boundary_lines

INK = "#1b2433"
MUTED = "#5b6678"
FRAME = "#b9c1cd"
DEFECT = "#d6173c"
DEVIATION = "#8a2be2"
MOST_DEVIATIONS_LABELLED = 3
UNCOVERED: dict[str, Any] = {
    "facecolor": "#eceef2",
    "edgecolor": "#aab2bf",
    "hatch": "/////",
    "linewidth": 0,
}


def frame(axes: Axes, view: Box, title: str, unit: str = "mm") -> None:
    axes.set(xlim=view[::2], ylim=view[1::2], aspect="equal")
    axes.set_title(title, loc="left", color=INK, fontsize=11, fontweight="bold", pad=7)
    axes.set_xlabel(f"x ({unit})", color=MUTED, fontsize=9, labelpad=2)
    axes.set_ylabel(f"y ({unit})", color=MUTED, fontsize=9, labelpad=1)
    axes.tick_params(color=FRAME, labelcolor=MUTED, labelsize=8.5, length=3)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    for spine in axes.spines.values():
        spine.set_color(FRAME)


def hatch(axes: Axes, box: Box) -> None:
    axes.add_patch(Rectangle(box[:2], box[2] - box[0], box[3] - box[1], zorder=0, **UNCOVERED))


def paint(axes: Axes, image: NDArray[np.float32], box: Box, scale: ColorScale) -> None:
    """NaN pixels are left unpainted, so the hatching behind them shows."""
    x_min, y_min, x_max, y_max = box
    hatch(axes, box)
    low, high = scale.values[0], scale.values[-1]
    norm = FuncNorm(
        (
            lambda value: np.interp(value, scale.values, scale.places),
            lambda place: np.interp(place, scale.places, scale.values),
        ),
        low,
        high,
    )
    shown = axes.imshow(
        np.ma.masked_invalid(image),
        cmap=LinearSegmentedColormap.from_list("scale", scale.colors),
        norm=norm,
        extent=(x_min, x_max, y_min, y_max),
        origin="lower",
        interpolation="nearest",
        interpolation_stage="rgba",
    )
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_ticks(scale.ticks, labels=[f"{tick:g}" for tick in scale.ticks])
    bar.ax.tick_params(color=FRAME, labelcolor=MUTED, labelsize=8.5, length=2)
    bar.ax.spines["outline"].set_color(FRAME)


def draw_boundaries(axes: Axes, part: Part) -> None:
    lines = list(boundary_lines(part).reshape(-1, 2, 2))
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=0.8, capstyle="round"))


def label(axes: Axes, x_mm: float, y_mm: float, text: str) -> None:
    box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    centered: dict[str, Any] = {"ha": "center", "va": "center", "clip_on": True}
    axes.text(x_mm, y_mm, text, color=INK, fontsize=8, bbox=box, parse_math=False, **centered)


def mark_defects(axes: Axes, inspection: Inspection, view: Box) -> None:
    """Rings stand clear of the defect, so that they do not hide it."""
    halo = [withStroke(linewidth=3.2, foreground="white")]
    style: dict[str, Any] = {"path_effects": halo, "fontsize": 9, "fontweight": "bold"}
    clearance_mm = 0.025 * (view[2] - view[0])
    for number, defect in enumerate(inspection.defects, 1):
        x, y, radius = defect.x_mm, defect.y_mm, defect.size_mm / 2 + clearance_mm
        line = "-" if inspection.conclusive else "--"
        ring = Circle((x, y), radius, fill=False, color=DEFECT, lw=1.6, ls=line, zorder=4)
        ring.set_path_effects(list(halo))
        axes.add_patch(ring)
        axes.text(x + 0.85 * radius, y + 0.85 * radius, str(number), color=DEFECT, **style)


def mark_deviations(axes: Axes, deviations: Sequence[ShapeDeviation], view: Box) -> None:
    """Quietly, since every sound part has some. Labels point inwards, to stay on the panel."""
    style: dict[str, Any] = {"textcoords": "offset points", "color": DEVIATION, "fontsize": 8}
    for rank, deviation in enumerate(largest_first(deviations)):
        at = deviation.x_mm, deviation.y_mm
        axes.plot(*at, "D", color=DEVIATION, markersize=5, markeredgecolor="white")
        if rank < MOST_DEVIATIONS_LABELLED:
            side, shift = ("right", -3) if at[0] > sum(view[::2]) / 2 else ("left", 3)
            axes.annotate(f"{deviation.deviation_mm:+.2f}", at, (shift, 4), ha=side, **style)
