"""Panels of the measured outlines: their deviation from the drawing, and the walls."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._common import Floats, Point
from ..inspection import Dimension, Profile, survey, with_uncertainty
from ..inverse import Reconstruction
from . import _panels as panels
from ._colors import ColorScale, deviation_scale, wall_scale
from ._layout import Box, outline_segments

LINE_WIDTH = 3.6
WALL = "#2660a8"


def deviation_panel(
    axes: Axes, result: Reconstruction, volume: Sequence[Reconstruction], view: Box
) -> None:
    # The bar spans the uncertainty too, so that what is mere error stays pale.
    unsure_mm = [np.median(outline.uncertainty_mm) for outline in result.outlines]
    scale = deviation_scale(np.concatenate([unsure_mm, *map(more_material_mm, volume)]))
    _color_outlines(axes, survey(result).profiles, more_material_mm(result), scale)
    if result.part:
        panels.draw_boundaries(axes, result.part, width=0.4)
    if own := _named(result, "profile_mm"):
        _mark(axes, max(own, key=lambda each: abs(each.value_mm)), "at most")
    axes.text(
        0.02, 0.95, "red: more material", transform=axes.transAxes, color=panels.MUTED, fontsize=8
    )
    panels.frame(axes, view, "Deviation of shape (mm)")


def wall_panel(axes: Axes, result: Reconstruction, view: Box) -> None:
    """A single ring's wall is plotted against the angle, and any other along its outlines."""
    profiles, least = survey(result).profiles, _named(result, "least_wall_mm")
    if len(profiles) == 2 and len(least) == 1 and _named(result, "mean_wall_mm"):
        _plot_ring(axes, profiles[0], least[0])
        return
    wall_mm = np.concatenate([profile.wall_mm for profile in profiles])
    panels.draw_lines(axes, outline_segments(profiles), color=panels.FRAME)
    _color_outlines(axes, profiles, wall_mm, wall_scale(wall_mm))
    _mark(axes, min(least, key=lambda each: each.value_mm), "least")
    panels.frame(axes, view, "Wall (mm)")


def has_walls(result: Reconstruction) -> bool:
    return bool(_named(result, "least_wall_mm"))


def more_material_mm(result: Reconstruction) -> Floats:
    """The deviation of every visible point. A hole that is larger than drawn has less material."""
    holes = {region.name for region in result.part.regions if region.is_air} if result.part else ()
    rows = [
        np.where(each.visible, each.deviation_mm * (-1 if each.name in holes else 1), np.nan)
        for each in survey(result).profiles
    ]
    return np.concatenate([[], *rows])


def _named(result: Reconstruction, quantity: str) -> list[Dimension]:
    return [each for each in survey(result).dimensions if each.quantity == quantity]


def _color_outlines(
    axes: Axes, profiles: Sequence[Profile], values: Floats, scale: ColorScale
) -> None:
    """Each point's colour reaches half way to its neighbours."""
    halves = [
        [(each.point + np.roll(each.point, step)) / 2 for step in (1, 0, -1)] for each in profiles
    ]
    points = np.hstack(halves).T[known := np.isfinite(values)]
    lines = LineCollection(
        list(np.stack([points.real, points.imag], -1)),
        array=values[known],
        linewidths=LINE_WIDTH,
        capstyle="round",
        zorder=2,
        **panels.coloring(scale),
    )
    axes.add_collection(lines)
    panels.add_bar(axes, lines, scale)


def _mark(axes: Axes, dimension: Dimension, word: str, at: Point | None = None) -> None:
    at = at or (dimension.x_mm or 0.0, dimension.y_mm or 0.0)
    axes.plot(
        *at, "o", color=panels.INK, markersize=9, mfc="none", mew=1.3, zorder=5, clip_on=False
    )
    size = with_uncertainty(abs(dimension.value_mm), dimension.uncertainty_mm)
    text = f"\N{WHITE CIRCLE} {word} {size}"
    axes.text(0.02, 0.015, text, transform=axes.transAxes, color=panels.INK, fontsize=8.5)


def _plot_ring(axes: Axes, outer: Profile, least: Dimension) -> None:
    center = outer.point.mean()
    angle_deg = np.angle(outer.point - center, deg=True) % 360
    order = np.argsort(angle_deg)
    wall_mm, spread_mm = outer.wall_mm[order], outer.wall_uncertainty_mm[order]
    axes.fill_between(
        angle_deg[order], wall_mm - spread_mm, wall_mm + spread_mm, color=WALL, alpha=0.2, lw=0
    )
    axes.plot(angle_deg[order], wall_mm, color=WALL, lw=1.4)
    at_deg = np.angle(complex(least.x_mm or 0, least.y_mm or 0) - center, deg=True) % 360
    _mark(axes, least, "least", (float(at_deg), least.value_mm))
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90), box_aspect=1)
    axes.margins(y=0.15)
    panels.dress(axes, "Wall all round (mm)", "angle from the x axis (°)", "")
