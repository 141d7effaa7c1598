"""The picture of a reconstruction: its images, what would have been found, and its shape."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .._common import Mask
from ..inspection import (
    alpha_text,
    describe_inspection,
    describe_resolution,
    survey,
    with_uncertainty,
)
from ..inverse import Reconstruction
from . import _panels as panels
from . import _shape_panels as shape
from ._colors import (
    ColorScale,
    alpha_scale,
    departure_scale,
    gap_scale,
    n_scale,
    score_scale,
    sphere_scale,
)
from ._frame import LABEL_ROOM, add_heading, add_legend, blank, shortened
from ._images import departure_image, within_outlines
from ._layout import Box, image_box, label_places, lines_of, view_box

PANEL_INCHES = {2: 3.9, 3: 2.7}
"""By the number of columns: three must stay legible at the width of a page."""
NEGATIVE_SHARE = 0.1
"""Of the bar for alpha. A pixel that is less far below 0 is noise about 0, and is shown as 0."""


class _Channel(NamedTuple):
    title: str
    image: NDArray[np.float32]
    scale: ColorScale
    labels: dict[str, str] | None = None
    if_missing: str = ""
    impossible: Mask | None = None
    shows_deviations: bool = False


def reconstruction_figure(
    result: Reconstruction,
    title: str | None,
    volume: Sequence[Reconstruction] = (),
    *,
    in_full: bool = True,
) -> Figure:
    """The slices of a `volume` share their view and colour scales.

    Unless `in_full`, only n, alpha and the defect score are shown.
    """
    volume = volume or [result]
    view, channels = view_box(volume), _channels(result, volume, in_full)
    shown: list[Callable[[Axes], None]] = [
        partial(_image_panel, result=result, channel=channel, view=view) for channel in channels
    ]
    if in_full and survey(result).profiles and not result.part_was_found:
        shown.append(partial(shape.deviation_panel, result=result, volume=volume, view=view))
    if in_full and shape.has_walls(result):
        shown.append(partial(shape.wall_panel, result=result, view=view))
    columns = 2 if len(shown) in (2, 4) else 3
    rows, width = -(-len(shown) // columns), PANEL_INCHES[columns]
    height = width * np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.6, 1.2)
    picture = blank(columns * (width + 1.5), rows * (height + 0.9) + 0.7)
    for number, draw in enumerate(shown, 1):
        draw(picture.add_subplot(rows, columns, number))
    color = panels.MUTED if result.fits_drawing else panels.DEFECT
    add_heading(picture, title, _caption(result), color)
    add_legend(picture, _key(result, channels, view), columns=6)
    return picture


def _channels(
    result: Reconstruction, volume: Sequence[Reconstruction], in_full: bool
) -> list[_Channel]:
    n = {r.name: with_uncertainty(r.n, r.n_uncertainty) for r in result.regions}
    alpha = {r.name: alpha_text(r.alpha_per_cm, r.alpha_uncertainty_per_cm) for r in result.regions}
    alpha_unit = "1/cm" if result.scale_known else "per 10 pixels"
    absorption, scale = within_outlines(result, result.alpha_per_cm), alpha_scale(volume)
    channels = [
        _Channel(
            "Refractive index n",
            within_outlines(result, result.n),
            n_scale(volume),
            n,
            "Not measured: needs d",
        ),
        _Channel(
            f"Absorption \N{GREEK SMALL LETTER ALPHA} ({alpha_unit})",
            absorption,
            scale,
            alpha,
            "Not measured: needs tau",
            impossible=absorption < -NEGATIVE_SHARE * scale.values[-1],
        ),
    ]
    if in_full and (departure := departure_image(result)) is not None:
        channels.append(
            _Channel("n minus its region's value", departure, departure_scale(departure))
        )
    if (inspection := result.inspection) is None:
        return channels
    if inspection.score is not None:
        score = np.where(result.coverage > 0, inspection.score, np.float32("nan"))
        channels.append(_Channel("Defect score (threshold 1)", score, score_scale(score)))
    channels[-1] = channels[-1]._replace(shows_deviations=not (in_full and survey(result).profiles))
    for heading, image, scale in (
        ("Void that would show (mm)", inspection.sphere_map_mm, sphere_scale(inspection)),
        (
            "Gap that would show (mm)",
            inspection.gap_map_mm,
            gap_scale(inspection),
        ),
    ):
        if in_full and image is not None:
            channels.append(_Channel(heading, within_outlines(result, image), scale))
    return channels


def _image_panel(axes: Axes, result: Reconstruction, channel: _Channel, view: Box) -> None:
    if np.isfinite(channel.image).any() or not (result.coverage > 0).any():
        panels.paint(axes, channel.image, image_box(result), channel.scale)
        if channel.impossible is not None and channel.impossible.any():
            panels.cover(axes, channel.impossible, image_box(result), panels.IMPOSSIBLE)
        _label_regions(axes, result, channel.labels or {}, view)
    else:
        panels.hatch(axes, view)
        panels.label(axes, sum(view[::2]) / 2, sum(view[1::2]) / 2, channel.if_missing)
    panels.draw_lines(axes, lines_of(result))
    if inspection := result.inspection:
        for number, defect in enumerate(inspection.defects, 1):
            panels.mark_defect(axes, defect, number, inspection.conclusive, view)
        panels.mark_deviations(axes, inspection.deviations * channel.shows_deviations, view)
    panels.frame(axes, view, channel.title, result.length_unit)


def _label_regions(axes: Axes, result: Reconstruction, values: dict[str, str], view: Box) -> None:
    if not (values and result.part):
        return
    defects = result.inspection.defects if result.inspection else ()
    rings = [(defect.x_mm, defect.y_mm, defect.size_mm / 2 + 3) for defect in defects]
    air = {region.name for region in result.part.regions if region.is_air}
    for name, (x, y, room) in label_places(result.part, rings).items():
        if name in values and name not in air and room > LABEL_ROOM * (view[2] - view[0]):
            text = values[name].replace(" ±", "\n±")
            panels.label(axes, x, y, f"{shortened(name, room, view)}\n{text}")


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
    return "  ·  ".join(facts) + "\n" * bool(resolution := describe_resolution(result)) + resolution


def _key(result: Reconstruction, channels: list[_Channel], view: Box) -> list[Artist]:
    key: list[Artist] = []
    if result.part:
        is_measured = survey(result).profiles or result.part_was_found
        text = "measured outline" if is_measured else "drawing"
        key.append(Line2D([], [], color=panels.INK, linewidth=0.8, label=text))
    columns = (result.x_mm >= view[0]) & (result.x_mm <= view[2])
    rows = (result.y_mm >= view[1]) & (result.y_mm <= view[3])
    if not (result.coverage[np.ix_(rows, columns)] > 0).all():
        key.append(Patch(label="not measured", **panels.UNCOVERED))
    if any(each.impossible is not None and each.impossible.any() for each in channels):
        key.append(
            Patch(
                label="\N{GREEK SMALL LETTER ALPHA} below 0: an artefact", color=panels.IMPOSSIBLE
            )
        )
    if inspection := result.inspection:
        possible = "" if inspection.conclusive else "possible "
        if any(defect.direction_deg is None for defect in inspection.defects):
            key.append(panels.defect_key(f"{possible}defect"))
        if any(defect.direction_deg is not None for defect in inspection.defects):
            text = f"{possible}crack or open joint"
            key.append(Line2D([], [], color=panels.DEFECT, linewidth=1.6, label=text))
        if inspection.deviations and any(each.shows_deviations for each in channels):
            text = "deviation of shape (mm)"
            key.append(Line2D([], [], ls="", marker="D", color=panels.DEVIATION, label=text))
    return key
