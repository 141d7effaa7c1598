"""A stack of slices in one HDF5 file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, InputError
from ..formats import (
    check_array_size,
    check_our_format,
    new_field,
    new_group,
    new_nexus_file,
    open_hdf5,
)
from ._file import image_channels, load_reconstruction, new_image_group, store_reconstruction
from ._result import Reconstruction

MAX_VOLUME_IMAGE_BYTES = 2**29


def write_volume(path: Path | str, slices: Iterable[Reconstruction]) -> None:
    """Slices are sorted by height; if any lacks one, they are numbered in the order given.

    Each is kept as it is, and `entry/volume` shows them all on one grid.
    """
    stack = list(slices)
    if not stack:
        raise InputError(f"{path}: a volume needs at least one slice")
    has_heights = all(result.height_mm is not None for result in stack)
    if has_heights:
        stack.sort(key=lambda result: result.height_mm or 0.0)
    x_mm = _common_axis([result.x_mm for result in stack])
    y_mm = _common_axis([result.y_mm for result in stack])
    check_array_size(str(path), (len(stack), y_mm.size, x_mm.size), 4, MAX_VOLUME_IMAGE_BYTES)
    with new_nexus_file(Path(path)) as entry:
        volume, unit = (
            new_image_group(entry, "volume", ["z", "y", "x"], stack[0]),
            stack[0].length_unit,
        )
        new_field(volume, "x", x_mm, unit, f"x ({unit})")
        new_field(volume, "y", y_mm, unit, f"y ({unit})")
        if has_heights:
            heights = np.array([result.height_mm for result in stack], float)
            new_field(volume, "z", heights, unit, f"height ({unit})")
        else:
            new_field(volume, "z", np.arange(1, len(stack) + 1), "", "slice number")
        for name, images in stacked_images(stack, x_mm, y_mm).items():
            new_field(volume, name, images, *image_channels(stack[0])[name][1:])
        for number, result in enumerate(stack, 1):
            store_reconstruction(new_group(entry, f"slice_{number:04}", "NXsubentry"), result)


def read_volume(path: Path | str) -> tuple[Reconstruction, ...]:
    """The slices, from the lowest up."""
    with open_hdf5(path) as file:
        check_our_format(file, "volume", "volume")
        entry = file["entry"]
        shape = entry["volume/n"].shape
        check_array_size("volume", shape, 4, MAX_VOLUME_IMAGE_BYTES)
        numbers = range(1, shape[0] + 1)
        return tuple(load_reconstruction(entry[f"slice_{number:04}"]) for number in numbers)


def stacked_images(
    stack: Sequence[Reconstruction], x_mm: Floats, y_mm: Floats
) -> dict[str, NDArray[np.float32]]:
    """Each image that all slices have, as [z, y, x]. Beyond a slice lies unmeasured air."""
    channels = [image_channels(result) for result in stack]
    return {
        name: np.stack(
            [
                _on_grid(images[name][0], result, x_mm, y_mm, air=float(name == "n"))
                for images, result in zip(channels, stack, strict=True)
            ]
        )
        for name in channels[0]
        if all(name in images for images in channels)
    }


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
    return framed.take(rows, 0).take(columns, 1)
