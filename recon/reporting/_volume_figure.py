"""A stack from above and from two sides: where its defects lie, and which heights it covers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..inspection import StackDefect, covered_spans, defect_line, gaps_between, stack_defects
from ..inverse import Reconstruction
from . import _panels as panels
from ._frame import add_legend, blank
from ._layout import Box, image_box, lines_of, view_box

COVERED = "#d5e8f6"
MOST_SECTIONS_DRAWN = 8


def volume_figure(results: Sequence[Reconstruction]) -> Figure:
    """Of slices that all have a height."""
    view, defects = view_box(results), stack_defects(results)
    picture = blank(12.6, 4.4)
    above, *sides = picture.subplots(1, 3)
    for index in np.unique(np.linspace(0, len(results) - 1, MOST_SECTIONS_DRAWN).astype(int)):
        panels.draw_lines(above, lines_of(results[index]), 0.7, panels.MUTED)
    for number, defect in enumerate(defects, 1):
        panels.mark_defect(above, defect, number, defect.is_sure, view)
    panels.frame(above, view, "From above", results[0].length_unit)
    for axis, axes in enumerate(sides):
        _side_view(axes, results, defects, axis, view)
    key: list[Artist] = [Line2D([], [], color=panels.INK, linewidth=0.9, label="slice")]
    if covered_spans(results):
        key.append(Patch(facecolor=COVERED, label="searched for the smallest defect"))
    if gaps_between(results):
        key.append(Patch(label="gap between slices", **panels.UNCOVERED))
    if defects:
        key.append(panels.defect_key("defect"))
    add_legend(picture, key, columns=4)
    return picture


def _side_view(
    axes: Axes,
    results: Sequence[Reconstruction],
    defects: Sequence[StackDefect],
    axis: int,
    view: Box,
) -> None:
    """Along x for `axis` 0, and along y for 1."""
    heights_mm, spans = [each.height_mm or 0.0 for each in results], covered_spans(results)
    boxes = np.array([each.part.bounds_mm if each.part else image_box(each) for each in results])
    left, right = boxes[:, axis].min(), boxes[:, axis + 2].max()
    for low, high in spans:
        axes.add_patch(Rectangle((left, low), right - left, high - low, color=COVERED, lw=0))
    for low, high in gaps_between(results):
        panels.hatch(axes, (left, low, right, high))
    axes.hlines(heights_mm, boxes[:, axis], boxes[:, axis + 2], color=panels.INK, linewidth=0.9)
    for number, defect in enumerate(defects, 1):
        _mark(axes, defect, number, axis)
    reached_mm = [*heights_mm, *np.ravel(spans), *(defect.z_mm or 0.0 for defect in defects)]
    margin_mm = max(0.08 * float(np.ptp(reached_mm)), 2)
    axes.set(xlim=view[axis::2], ylim=(min(reached_mm) - margin_mm, max(reached_mm) + margin_mm))
    unit = results[0].length_unit
    panels.dress(
        axes,
        ("From the front", "From the side")[axis],
        f"{'xy'[axis]} ({unit})",
        f"height ({unit})",
    )


def _mark(axes: Axes, defect: StackDefect, number: int, axis: int) -> None:
    """A bar spans a sphere's uncertainty of height, or the slices that see anything else."""
    across, z_mm = (defect.x_mm, defect.y_mm)[axis], defect.z_mm or 0.0
    low, high = defect.z_range_mm or (z_mm, z_mm)
    if defect.z_uncertainty_mm is not None:
        low, high = z_mm - defect.z_uncertainty_mm, z_mm + defect.z_uncertainty_mm
    if line := defect_line(defect):
        first, last = (end[axis] for end in line)
        axes.fill_between([first, last], low, high, color=panels.DEFECT, alpha=0.35, lw=2, zorder=4)
    else:
        axes.plot([across] * 2, [low, high], color=panels.DEFECT, lw=1.6, zorder=4)
        fill = panels.DEFECT if defect.is_sure else "white"
        axes.plot(across, z_mm, "o", color=panels.DEFECT, mfc=fill, ms=7, mew=1.6, zorder=4)
    axes.annotate(str(number), (across, z_mm), (6, 5), textcoords="offset points", **panels.NUMBER)
