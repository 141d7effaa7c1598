"""Whole pictures, of a reconstruction and of a drawing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..files.cad import OutlineError
from ..geometry import Part
from ..inspection import describe_inspection, one_line, with_uncertainty
from ..inverse import Reconstruction
from . import _panels as panels
from ._colors import ColorScale, alpha_scale, n_scale, region_fill, score_scale
from ._layout import Box, image_box, label_places, part_box, view_box

PANEL_INCHES = {2: 3.9, 3: 2.7}
"""By the number of panels: three must stay legible at the width of a page."""
LABEL_ROOM = 0.045
"""The clearance that a label needs, as a share of the panel's width."""
LETTERS_ACROSS = 70
MOST_LEGEND_ENTRIES = 16


class _Channel(NamedTuple):
    title: str
    image: NDArray[np.float32]
    scale: ColorScale
    labels: dict[str, str]
    if_missing: str


def reconstruction_figure(
    result: Reconstruction, title: str | None, volume: Sequence[Reconstruction] = ()
) -> Figure:
    """The slices of a `volume` share their view and colour scales."""
    view = view_box(volume or [result])
    channels = _channels(result, volume or [result])
    width = PANEL_INCHES[len(channels)]
    height = width * np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.6, 1.2)
    picture = _blank(len(channels) * (width + 1.5), height + 1.6)
    defects = result.inspection.defects if result.inspection else ()
    rings = [(defect.x_mm, defect.y_mm, defect.size_mm / 2 + 3) for defect in defects]
    places = label_places(result.part, rings) if result.part else {}
    for axes, channel in zip(picture.subplots(1, len(channels)), channels, strict=True):
        if np.isfinite(channel.image).any():
            measured = np.where(result.coverage > 0, channel.image, np.float32(np.nan))
            panels.paint(axes, measured, image_box(result), channel.scale)
            _label_regions(axes, result, channel.labels, places, view)
        else:
            panels.hatch(axes, view)
            panels.label(axes, sum(view[::2]) / 2, sum(view[1::2]) / 2, channel.if_missing)
        if result.part:
            panels.draw_boundaries(axes, result.part)
        if result.inspection:
            panels.mark_defects(axes, result.inspection, view)
        panels.frame(axes, view, channel.title, result.length_unit)
    if result.inspection:
        panels.mark_deviations(axes, result.inspection.deviations, view)
    color = panels.MUTED if result.fits_drawing else panels.DEFECT
    _add_heading(picture, title, _caption(result), color)
    _add_legend(picture, _key(result, view), columns=4)
    return picture


def part_figure(part: Part, title: str | None) -> Figure:
    x_min, y_min, x_max, y_max = part.bounds_mm
    view = part_box(part)
    picture = _blank(7, 1.8 + 5 * min((view[3] - view[1]) / (view[2] - view[0]), 1))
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
            panels.label(axes, x, y, _shortened(name, room, view))
    axis = axes.plot(0, 0, "+", color=panels.DEFECT, markersize=12, label="rotation axis", zorder=5)
    panels.frame(axes, view, "")
    size = f"{x_max - x_min:.4g} \N{MULTIPLICATION SIGN} {y_max - y_min:.4g} mm"
    _add_heading(picture, title, f"{size}, reaching {part.radius_mm:.4g} mm from the axis")
    _add_legend(picture, [*key[:MOST_LEGEND_ENTRIES], *axis], columns=2)
    return picture


def fault_figure(error: OutlineError, title: str | None) -> Figure:
    """The whole drawing, and beside it a close view in which even a fine gap shows."""
    whole, marks = error.box, np.array(error.marks)
    gap = float(np.hypot(*np.ptp(marks, axis=0)))
    reach = 1.5 * gap or (whole[2] - whole[0]) / 20
    x, y = marks.mean(0)
    views = {"Drawing": whole, "Close view": (x - reach, y - reach, x + reach, y + reach)}
    picture, lines = _blank(10, 5), list(error.lines.reshape(-1, 2, 2))
    for axes, (heading, view) in zip(picture.subplots(1, 2), views.items(), strict=True):
        axes.add_collection(LineCollection(lines, color=panels.INK, linewidth=0.9))
        axes.plot(*marks.T, "o:", color=panels.DEFECT, markersize=14, mfc="none", mew=1.6)
        panels.frame(axes, view, heading, "file's unit")
        axes.ticklabel_format(useOffset=False)
    fault = f"a gap of {gap:.3g}" if gap else "a fault in an outline"
    _add_heading(picture, title, f"Refused for {fault} at ({x:.6g}, {y:.6g})", panels.DEFECT)
    return picture


def _blank(width_inches: float, height_inches: float) -> Figure:
    layout = ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.06)
    return Figure((width_inches, height_inches), layout=layout)


def _channels(result: Reconstruction, volume: Sequence[Reconstruction]) -> list[_Channel]:
    n = {r.name: with_uncertainty(r.n, r.n_uncertainty) for r in result.regions}
    alpha = {
        r.name: with_uncertainty(r.alpha_per_cm, r.alpha_uncertainty_per_cm) for r in result.regions
    }
    alpha_unit = "1/cm" if result.scale_known else "per 10 pixels"
    channels = [
        _Channel("Refractive index n", result.n, n_scale(volume), n, "Not measured: needs d"),
        _Channel(
            f"Absorption \N{GREEK SMALL LETTER ALPHA} ({alpha_unit})",
            result.alpha_per_cm,
            alpha_scale(volume),
            alpha,
            "Not measured: needs tau",
        ),
    ]
    if result.inspection and (score := result.inspection.score) is not None:
        channels.append(_Channel("Defect score (threshold 1)", score, score_scale(score), {}, ""))
    return channels


def _label_regions(
    axes: Axes,
    result: Reconstruction,
    values: dict[str, str],
    places: dict[str, tuple[float, float, float]],
    view: Box,
) -> None:
    air = {region.name for region in result.part.regions if region.is_air} if result.part else ()
    for name, (x, y, room) in places.items():
        if name in values and name not in air and room > LABEL_ROOM * (view[2] - view[0]):
            lines = _shortened(name, room, view), *values[name].split(" ", 1)
            panels.label(axes, x, y, "\n".join(lines))


def _shortened(name: str, room_mm: float, view: Box) -> str:
    return one_line(name, max(int(2 * room_mm / (view[2] - view[0]) * LETTERS_ACROSS), 8))


def _caption(result: Reconstruction) -> str:
    facts = [f"Method {result.method}"]
    if result.scale_known:
        facts.append(f"{result.frequency_ghz:.4g} GHz")
    if result.height_mm is not None:
        facts.append(f"height {result.height_mm:g} {result.length_unit}")
    if not result.fits_drawing:
        facts.append("THE DRAWING DOES NOT FIT THE DATA")
    if result.inspection:
        facts.append(describe_inspection(result.inspection))
    return "  ·  ".join(facts)


def _key(result: Reconstruction, view: Box) -> list[Artist]:
    key: list[Artist] = []
    if result.part:
        key.append(Line2D([], [], color=panels.INK, linewidth=0.8, label="drawing"))
    columns = (result.x_mm >= view[0]) & (result.x_mm <= view[2])
    rows = (result.y_mm >= view[1]) & (result.y_mm <= view[3])
    if not (result.coverage[np.ix_(rows, columns)] > 0).all():
        key.append(Patch(label="not measured", **panels.UNCOVERED))
    if result.inspection and result.inspection.defects:
        ring = Line2D([], [], ls="", marker="o", ms=9, mfc="none", mew=1.6, color=panels.DEFECT)
        ring.set_label("defect" if result.inspection.conclusive else "possible defect")
        key.append(ring)
    if result.inspection and result.inspection.deviations:
        text = "deviation of shape (mm)"
        key.append(Line2D([], [], ls="", marker="D", color=panels.DEVIATION, label=text))
    return key


def _add_heading(
    picture: Figure, title: str | None, caption: str, color: str = panels.MUTED
) -> None:
    text = f"{one_line(title, 40)}  ·  {caption}" if title else caption
    picture.suptitle(text, x=0.012, ha="left", color=color, fontsize=9.5, parse_math=False)


def _add_legend(picture: Figure, key: list[Artist], columns: int) -> None:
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
