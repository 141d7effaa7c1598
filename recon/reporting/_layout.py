"""Where the lines and labels of a drawing go, and how much of an image is shown."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._common import Floats
from ..geometry import Part
from ..inspection import Profile, survey
from ..inverse import Reconstruction

Box: TypeAlias = tuple[float, float, float, float]
"""x_min, y_min, x_max, y_max in mm."""

MARGIN = 0.1
ARC_STEP_RAD = np.radians(4)
LABEL_GRID = 160


def boundary_lines(part: Part) -> Floats:
    """The boundaries that later regions leave visible, as rows of x0, y0, x1, y1."""
    edges = part.interfaces.edges
    pieces = edges.divided(np.ceil(np.abs(edges.turn_rad) / ARC_STEP_RAD).clip(1).astype(np.int64))
    return np.stack([pieces.start.real, pieces.start.imag, pieces.end.real, pieces.end.imag], 1)


def outline_segments(profiles: Sequence[Profile]) -> Floats:
    """The visible stretches of measured outlines, as [segment, end, x or y]."""
    pairs = [
        np.stack([each.point, np.roll(each.point, -1)], 1)[each.visible | np.roll(each.visible, -1)]
        for each in profiles
    ]
    ends = np.concatenate(pairs)
    return np.stack([ends.real, ends.imag], -1)


def lines_of(result: Reconstruction) -> Floats:
    """Its measured outlines, or else its drawing, as [segment, end, x or y]."""
    if profiles := survey(result).profiles:
        return outline_segments(profiles)
    return (boundary_lines(result.part) if result.part else np.empty(0)).reshape(-1, 2, 2)


def image_box(result: Reconstruction) -> Box:
    """The outer edges of the pixels."""
    x, y = result.x_mm, result.y_mm
    half_x, half_y = (
        np.ptp(axis) / (axis.size - 1) / 2 if axis.size > 1 else 0.5 for axis in (x, y)
    )
    return float(x[0] - half_x), float(y[0] - half_y), float(x[-1] + half_x), float(y[-1] + half_y)


def part_box(part: Part) -> Box:
    return _with_margin([part.bounds_mm])


def view_box(results: Sequence[Reconstruction]) -> Box:
    """The part and what was found on it; the whole image if the drawing cannot be relied on."""
    boxes: list[Box] = []
    for result in results:
        if result.part is None or not result.fits_drawing:
            boxes.append(image_box(result))
        else:
            defects = result.inspection.defects if result.inspection else ()
            spots = [(spot.x_mm, spot.y_mm, spot.x_mm, spot.y_mm) for spot in defects]
            boxes.append(_with_margin([result.part.bounds_mm, *spots]))
    return _enclosing(boxes)


def label_places(
    part: Part, keep_clear: Sequence[tuple[float, float, float]] = ()
) -> dict[str, tuple[float, float, float]]:
    """For each visible region: x and y of its roomiest point, and the clearance there, in mm.

    `keep_clear` holds circles (x, y, radius) that no label may cover.
    """
    from scipy import ndimage

    x_min, y_min, x_max, y_max = part_box(part)
    step = max(x_max - x_min, y_max - y_min) / LABEL_GRID
    x, y = np.arange(x_min, x_max, step), np.arange(y_min, y_max, step)
    labels = part.labels(x, y[:, None])
    for center_x, center_y, radius in keep_clear:
        labels[np.hypot(x - center_x, y[:, None] - center_y) < radius + step] = 0
    places = {}
    for label, region in enumerate(part.regions, 1):
        if (labels == label).any():
            room = ndimage.distance_transform_edt(labels == label)
            rows, columns = np.nonzero(room >= 0.95 * room.max())
            middle = np.argmin(np.hypot(rows - rows.mean(), columns - columns.mean()))
            at = float(x[columns[middle]]), float(y[rows[middle]])
            places[region.name] = (*at, float(room.max() * step))
    return places


def _enclosing(boxes: Sequence[Box]) -> Box:
    x_min, y_min, x_max, y_max = zip(*boxes, strict=True)
    return min(x_min), min(y_min), max(x_max), max(y_max)


def _with_margin(boxes: Sequence[Box]) -> Box:
    x_min, y_min, x_max, y_max = _enclosing(boxes)
    size = max(x_max - x_min, y_max - y_min)
    # A thin part still gets a panel wide enough for its axes.
    pad_x, pad_y = (
        max(MARGIN * size, (0.7 * size - side) / 2) for side in (x_max - x_min, y_max - y_min)
    )
    return x_min - pad_x, y_min - pad_y, x_max + pad_x, y_max + pad_y
