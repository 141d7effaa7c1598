"""The pixels for a scan, and the limits of size."""

import numpy as np

from .._common import Floats, InputError
from ._grid import Grid
from ._part import Part

MAX_RAYS = 3_000_000
MAX_PIXELS_ACROSS = 2048
MAX_RAYS_TIMES_PIXELS_ACROSS = 600_000_000
"""The rows take about four bytes for each."""
FEWEST_PIXELS_WITH_A_DRAWING = 120


def pitch_of(offset_mm: Floats) -> float:
    """The usual step between offsets."""
    steps = np.diff(np.unique(offset_mm))
    return float(np.median(steps[steps > 1e-3 * steps.mean()])) if steps.size else 1.0


def check_ray_count(rays: int) -> None:
    if rays > MAX_RAYS:
        raise InputError(f"the scan has {rays:,} rays; the limit is {MAX_RAYS:,}, so take fewer")


def lay_out(
    offset_mm: Floats, angles: int, part: Part | None, pixel_mm: float | None
) -> tuple[Grid, list[str]]:
    """A grid over the scanned circle and the part, and any warnings about it."""
    rays, warnings = max(angles, 1) * len(offset_mm), []
    check_ray_count(rays)
    pitch_mm, reach_mm = pitch_of(offset_mm), float(np.abs(offset_mm).max())
    if part is not None:
        reach_mm = max(reach_mm, min(part.radius_mm + pitch_mm, 2 * reach_mm))
    most = min(MAX_PIXELS_ACROSS, MAX_RAYS_TIMES_PIXELS_ACROSS // rays)
    finest_mm = 2 * reach_mm / (most - 1)
    if pixel_mm is None:
        pixel_mm = pitch_mm
        if part is not None and reach_mm:
            pixel_mm /= np.ceil(FEWEST_PIXELS_WITH_A_DRAWING * pitch_mm / (2 * reach_mm))
        if pixel_mm < finest_mm:
            warnings.append(
                f"To bound the memory, the pixels are {finest_mm / pitch_mm:.1f} offsets wide."
            )
            pixel_mm = finest_mm
    elif pixel_mm < finest_mm:
        raise InputError(
            f"pixel_mm: {pixel_mm:g} is too fine; {rays:,} rays allow {most} pixels across, "
            f"which is {finest_mm:.3g} mm here"
        )
    size = max(int(np.ceil(2 * reach_mm / pixel_mm - 1e-3)) + 1, 3)
    return Grid(size, float(pixel_mm)), warnings
