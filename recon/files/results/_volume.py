"""A stack of slices in one HDF5 file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common import Floats, InputError
from ...inverse import Reconstruction
from ..formats import (
    check_array_size,
    check_our_format,
    new_field,
    new_group,
    new_json,
    new_nexus_file,
    open_hdf5,
)
from ._file import image_channels, load_reconstruction, new_image_group, store_reconstruction

MAX_VOLUME_IMAGE_BYTES = 2**29


@dataclass(frozen=True)
class Stack:
    """Slices on one grid, with each image that all of them have as [z, y, x]."""

    x_mm: Floats
    y_mm: Floats
    heights_mm: Floats | None
    images: dict[str, NDArray[np.float32]]


def write_volume(
    path: Path | str,
    slices: Iterable[Reconstruction],
    *,
    metadata: Mapping[str, Any] | None = None,
) -> None:
    """Slices are sorted by height; if any lacks one, they are numbered in the order given.

    Each is kept as it is, and `entry/volume` shows them all on one grid.
    """
    slices = lowest_first(slices)
    if not slices:
        raise InputError(f"{path}: a volume needs at least one slice")
    stack, unit = stacked(slices), slices[0].length_unit
    with new_nexus_file(Path(path)) as entry:
        volume = new_image_group(entry, "volume", ["z", "y", "x"], slices[0])
        new_field(volume, "x", stack.x_mm, unit, f"x ({unit})")
        new_field(volume, "y", stack.y_mm, unit, f"y ({unit})")
        if stack.heights_mm is None:
            new_field(volume, "z", np.arange(1, len(slices) + 1), "", "slice number")
        else:
            new_field(volume, "z", stack.heights_mm, unit, f"height ({unit})")
        for name, images in stack.images.items():
            new_field(volume, name, images, *image_channels(slices[0])[name][1:])
        for number, result in enumerate(slices, 1):
            store_reconstruction(new_group(entry, f"slice_{number:04}", "NXsubentry"), result)
        new_json(entry, "metadata", metadata or {})


def lowest_first(slices: Iterable[Reconstruction]) -> list[Reconstruction]:
    """In the order given if any lacks a height."""
    slices = list(slices)
    if all(result.height_mm is not None for result in slices):
        slices.sort(key=lambda result: result.height_mm or 0.0)
    return slices


def read_volume(path: Path | str) -> tuple[Reconstruction, ...]:
    """The slices, from the lowest up."""
    with open_hdf5(path) as file:
        check_our_format(file, "volume", "volume")
        entry = file["entry"]
        shape = entry["volume/n"].shape
        check_array_size("volume", shape, 4, MAX_VOLUME_IMAGE_BYTES)
        numbers = range(1, shape[0] + 1)
        return tuple(load_reconstruction(entry[f"slice_{number:04}"]) for number in numbers)


def stacked(slices: Sequence[Reconstruction]) -> Stack:
    """Beyond a slice's own grid lies unmeasured air."""
    if len({result.scale_known for result in slices}) > 1:
        raise InputError("some slices have a pixel size and others have none")
    x_mm = _common_axis([result.x_mm for result in slices])
    y_mm = _common_axis([result.y_mm for result in slices])
    check_array_size("the volume", (len(slices), y_mm.size, x_mm.size), 4, MAX_VOLUME_IMAGE_BYTES)
    channels = [image_channels(result) for result in slices]
    images = {
        name: np.stack(
            [
                _on_grid(own[name][0], result, x_mm, y_mm, air=float(name == "n"))
                for own, result in zip(channels, slices, strict=True)
            ]
        )
        for name in channels[0]
        if all(name in own for own in channels)
    }
    heights = [result.height_mm for result in slices]
    return Stack(x_mm, y_mm, None if None in heights else np.array(heights, float), images)


def _common_axis(axes: list[Floats]) -> Floats:
    """As fine as the finest and as wide as all of them."""
    if all(np.array_equal(axis, axes[0]) for axis in axes):
        return axes[0]
    step = min(float(np.diff(axis).min()) for axis in axes if axis.size > 1)
    first, last = min(axis[0] for axis in axes), max(axis[-1] for axis in axes)
    count = round((last - first) / step) + 1
    check_array_size("the volume's grid", (count,), 8, MAX_VOLUME_IMAGE_BYTES)
    return np.asarray(first + step * np.arange(count), float)


def _on_grid(
    image: NDArray[np.float32], result: Reconstruction, x_mm: Floats, y_mm: Floats, air: float
) -> NDArray[np.float32]:
    framed = np.pad(image, 1, constant_values=np.nan if np.isnan(image).all() else air)
    rows, columns = (
        (np.rint((wanted - own[0]) / (result.pixel_mm or 1)).clip(-1, own.size) + 1).astype(int)
        for wanted, own in ((y_mm, result.y_mm), (x_mm, result.x_mm))
    )
    return np.asarray(framed[np.ix_(rows, columns)], np.float32)
