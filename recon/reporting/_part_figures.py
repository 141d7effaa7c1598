"""Pictures of a drawing, and of the fault for which one was refused."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..files.cad import OutlineError
from ..geometry import Part
from ..inspection import one_line
from . import _panels as panels
from ._colors import region_fill
from ._frame import LABEL_ROOM, add_heading, add_legend, blank, shortened
from ._layout import label_places, part_box

MOST_LEGEND_ENTRIES = 16


def part_figure(part: Part, title: str | None) -> Figure:
    x_min, y_min, x_max, y_max = part.bounds_mm
    view = part_box(part)
    picture = blank(7, 1.8 + 5 * min((view[3] - view[1]) / (view[2] - view[0]), 1))
    axes = picture.subplots()
    key: list[Artist] = []
    for index, region in enumerate(part.regions):
        fill = region_fill(region, index)
        axes.fill(*region.outline.polyline().T, color=fill, linewidth=0)
        name = f"{region.name} ({region.material})" if region.material else region.name
        key.append(Patch(facecolor=fill, edgecolor=panels.FRAME, label=one_line(name, 36)))
    panels.draw_boundaries(axes, part)
    for name, (x, y, room) in label_places(part, [(0, 0, 0)]).items():
        if room > LABEL_ROOM / 2 * (view[2] - view[0]):
            panels.label(axes, x, y, shortened(name, room, view))
    axis = axes.plot(0, 0, "+", color=panels.DEFECT, markersize=12, label="rotation axis", zorder=5)
    panels.frame(axes, view, "")
    size = f"{x_max - x_min:.4g} \N{MULTIPLICATION SIGN} {y_max - y_min:.4g} mm"
    add_heading(picture, title, f"{size}, reaching {part.radius_mm:.4g} mm from the axis")
    add_legend(picture, [*key[:MOST_LEGEND_ENTRIES], *axis], columns=2)
    return picture


def fault_figure(error: OutlineError, title: str | None) -> Figure:
    """The whole drawing, and beside it a close view in which even a fine gap shows."""
    whole, marks = error.box, np.array(error.marks)
    gap = float(np.hypot(*np.ptp(marks, axis=0)))
    reach = 1.5 * gap or (whole[2] - whole[0]) / 20
    x, y = marks.mean(0)
    views = {"Drawing": whole, "Close view": (x - reach, y - reach, x + reach, y + reach)}
    picture, lines = blank(10, 5), list(error.lines.reshape(-1, 2, 2))
    for axes, (heading, view) in zip(picture.subplots(1, 2), views.items(), strict=True):
        axes.add_collection(LineCollection(lines, color=panels.INK, linewidth=0.9))
        axes.plot(*marks.T, "o:", color=panels.DEFECT, markersize=14, mfc="none", mew=1.6)
        panels.frame(axes, view, heading, "file's unit")
        axes.ticklabel_format(useOffset=False)
    fault = f"a gap of {gap:.3g}" if gap else "a fault in an outline"
    add_heading(picture, title, f"Refused for {fault} at ({x:.6g}, {y:.6g})", panels.DEFECT)
    return picture
