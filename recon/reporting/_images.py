"""Images as they are shown: with regions that end on their outlines, and with weak patches."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .._common import Ints
from ..geometry import Outline, Part
from ..inverse import Reconstruction

FINE_PIXELS_ACROSS_PART = 300
MOST_FINE_PIXELS_ACROSS = 1000
LEAST_DEPARTURE = 0.0005
NEAREST_PIXELS = 2.5
_PAINTS_REGIONS = ("auto", "wave")

_sources: WeakKeyDictionary[Reconstruction, tuple[Ints, Ints]] = WeakKeyDictionary()


def within_outlines(result: Reconstruction, image: NDArray[np.float32]) -> NDArray[np.float32]:
    """On finer pixels within the same box, where the method has painted whole regions.

    A pixel that an outline cuts is divided, and each side takes its value from the nearest whole
    pixel of its own region. Unmeasured pixels are NaN.
    """
    image = np.where(result.coverage > 0, image, np.float32("nan"))
    if not (result.part and result.fits_drawing and result.method in _PAINTS_REGIONS):
        return image
    return image.ravel()[_fine_pixels(result)[0]]


def departure_image(result: Reconstruction) -> NDArray[np.float32] | None:
    """n minus its region's value, as `within_outlines` gives it; None if nothing departs."""
    is_uneven = not all(region.is_uniform for region in result.regions)
    if not (result.part and result.fits_drawing and result.method in _PAINTS_REGIONS):
        return None
    if not (result.has_n and (is_uneven or "wave_resolution_mm" in result.diagnostics)):
        return None
    found = {region.name: region.n for region in result.regions}
    own = np.array([None, *(found.get(region.name) for region in result.part.regions)], np.float32)
    labels = _fine_pixels(result)[1]
    departure = within_outlines(result, result.n) - own[labels]
    departure = np.where(result.part.solid_labels[labels], departure, np.float32(0))
    return departure if (np.abs(departure) > LEAST_DEPARTURE).any() else None


def _as_measured(result: Reconstruction) -> Part:
    assert result.part is not None
    loops = {each.name: Outline.polygon(each.points_mm.tolist()) for each in result.outlines}
    regions = result.part.regions
    return Part(
        tuple(replace(each, outline=loops.get(each.name, each.outline)) for each in regions)
    )


def _fine_pixels(result: Reconstruction) -> tuple[Ints, Ints]:
    """For each fine pixel: the flat index of the pixel that it shows, and its label."""
    if result not in _sources:
        part, shape = _as_measured(result), result.n.shape
        x_min, y_min, x_max, y_max = part.bounds_mm
        wanted = FINE_PIXELS_ACROSS_PART * result.pixel_mm / max(x_max - x_min, y_max - y_min)
        factor = max(min(round(wanted), MOST_FINE_PIXELS_ACROSS // max(shape)), 1)
        steps_mm = ((np.arange(factor) + 0.5) / factor - 0.5) * result.pixel_mm
        x_mm, y_mm = ((axis[:, None] + steps_mm).ravel() for axis in (result.x_mm, result.y_mm))
        labels = part.labels(x_mm, y_mm[:, None])
        blocks = labels.reshape(shape[0], factor, shape[1], factor).swapaxes(1, 2)
        drawn = (result.part or part).labels(result.x_mm, result.y_mm[:, None])
        source = _nearest_whole(blocks, drawn).swapaxes(1, 2).reshape(labels.shape)
        _sources[result] = source, labels
    return _sources[result]


def _nearest_whole(blocks: Ints, drawn: Ints) -> Ints:
    """`blocks` holds labels as [row, column, fine row, fine column], and so does the result.

    An image may be painted within the `drawn` regions, so a whole pixel must agree with them too.
    """
    from scipy import ndimage

    shape, first = blocks.shape[:2], blocks[:, :, 0, 0]
    is_whole = (blocks == first[..., None, None]).all((2, 3)) & (first == drawn)
    source = np.arange(first.size).reshape(*shape, 1, 1) + np.zeros_like(blocks)
    for label in np.unique(first[is_whole]):
        others = ~is_whole | (first != label)
        apart, nearest = ndimage.distance_transform_edt(others, return_indices=True)
        taken = (blocks == label) & (apart <= NEAREST_PIXELS)[..., None, None]
        source = np.where(
            taken, np.ravel_multi_index(tuple(nearest), shape)[..., None, None], source
        )
    return source
