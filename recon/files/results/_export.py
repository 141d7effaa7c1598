"""Images and regions as CSV and TIFF. A pixel that no usable ray crossed has no value."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._common import MM_PER_CM, InputError
from ...inspection import survey
from ...inverse import Reconstruction
from ..formats import replacing
from ._summary import material_names
from ._volume import Stack, stacked


def write_images_csv(
    path: Path | str, slices: Sequence[Reconstruction], *, image: str | None = None
) -> None:
    """One pixel a line, with every image or just the one named."""
    stack, unit = stacked(slices), slices[0].length_unit
    per_length = "_per_cm" if slices[0].scale_known else "_per_10_pixels"
    columns = {f"x_{unit}": stack.x_mm, f"y_{unit}": stack.y_mm[:, None]}
    if stack.heights_mm is not None:
        columns[f"height_{unit}"] = stack.heights_mm[:, None, None]
    elif len(slices) > 1:
        columns["slice"] = np.arange(1.0, len(slices) + 1)[:, None, None]
    for name in [image] if image else stack.images:
        columns[name + per_length * name.endswith("alpha")] = _measured(stack, name).astype(float)
    planes = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    rows = (row for plane in planes for row in np.stack(plane, -1).reshape(-1, len(plane)).tolist())
    _write_csv(path, columns, rows)


def write_regions_csv(path: Path | str, slices: Sequence[Reconstruction]) -> None:
    titles = ["name", "n", "alpha_per_cm", "n_uncertainty", "alpha_uncertainty_per_cm"]
    rows = [
        [
            *(getattr(region, title) for title in titles),
            " ".join(material_names(result, region)),
            result.fits_drawing,
            result.height_mm,
            region.is_uniform,
        ]
        for result in slices
        for region in result.regions
    ]
    if not rows:
        raise InputError("there are no regions: the reconstruction was made without a drawing")
    titles += ["materials", "fits_drawing", "height_mm", "is_uniform"]
    _write_csv(path, titles, rows, _encoding(rows))


def write_dimensions_csv(path: Path | str, slices: Sequence[Reconstruction]) -> None:
    rows = [
        asdict(dimension) | {"height_mm": result.height_mm}
        for result in slices
        for dimension in survey(result).dimensions
    ]
    if not rows:
        raise InputError("there are no dimensions: no outline of a fitting drawing was measured")
    _write_csv(path, rows[0], (row.values() for row in rows), _encoding(rows))


def _encoding(rows: object) -> str:
    """Without a byte-order mark, Excel garbles names that are not ASCII."""
    return "utf-8" if repr(rows).isascii() else "utf-8-sig"


def write_tiff(
    path: Path | str, slices: Sequence[Reconstruction], *, image: str | None = None
) -> list[str]:
    """32-bit floats, a page for each slice, with the largest y in the first row.

    The pixel size is stored for both plain TIFF readers and ImageJ. Returns what could not be.
    """
    import tifffile

    stack, notes = stacked(slices), []
    image = image or ("n" if slices[0].has_n else "alpha")
    pages = _measured(stack, image)[:, ::-1]
    if np.isnan(stack.images[image]).all():
        raise InputError(f"there is no {image} image: the scan lacked the readings for it")
    metadata: dict[str, object] = {"axes": "ZYX", "Info": f"thztomo {image}"}
    per_cm = None
    if slices[0].scale_known:
        pixel_mm = float(np.ptp(stack.x_mm)) / max(stack.x_mm.size - 1, 1) or 1.0
        per_cm = (MM_PER_CM / pixel_mm,) * 2
        origin = {"xorigin": -stack.x_mm[0] / pixel_mm, "yorigin": stack.y_mm[-1] / pixel_mm}
        metadata |= {"unit": "cm", **origin}
        steps_mm = np.zeros(1) if stack.heights_mm is None else np.diff(stack.heights_mm)
        if len(slices) > 1 and steps_mm.min() > 0.99 * steps_mm.max():
            metadata["spacing"] = float(steps_mm.mean()) / MM_PER_CM
        elif len(slices) > 1:
            notes.append(
                "The slices are not evenly spaced, so the TIFF does not give their heights."
            )
    else:
        notes.append("The scan had no pixel size, so the TIFF gives none.")
    with replacing(Path(path)) as draft:
        unit = "CENTIMETER" if per_cm else None
        tifffile.imwrite(
            draft, pages, imagej=True, resolution=per_cm, resolutionunit=unit, metadata=metadata
        )
    return notes


def _measured(stack: Stack, name: str) -> NDArray[np.float32]:
    if name not in stack.images:
        raise InputError(f"there is no image {name!r}, only {', '.join(stack.images)}")
    is_shown = (stack.images["coverage"] > 0) | (name == "coverage")
    return np.where(is_shown, stack.images[name], np.float32("nan"))


def _write_csv(
    path: Path | str,
    titles: Iterable[str],
    rows: Iterable[Iterable[object]],
    encoding: str = "utf-8",
) -> None:
    with replacing(Path(path)) as draft, draft.open("w", newline="", encoding=encoding) as stream:
        writer = csv.writer(stream)
        writer.writerow(titles)
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.8g}" if value == value else ""
    # A spreadsheet would run such a name as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
