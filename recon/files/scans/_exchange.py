"""Data Exchange HDF5, as synchrotrons write it: counts, flat fields and dark fields."""

from pathlib import Path

import numpy as np

from ..._common import Floats, InputError
from ...measurement import Scan
from ..formats import Group, load_array, text_attribute
from ._conversion import in_our_units
from ._gridding import MAX_READINGS, check_reading_count
from ._options import ScanOptions

# The detector's own `pixel_size` is left out on purpose: it is the size before magnification.
_PIXEL_SIZES = (
    "measurement/instrument/detector/actual_pixel_size_x",
    "measurement/instrument/detector/x_actual_pixel_size",
    "measurement/instrument/objective/resolution",
    "measurement/instrument/detection_system/objective/resolution",
)


def is_exchange(file: Group) -> bool:
    return "exchange" in file


def count_exchange_rows(file: Group) -> int:
    data = file.get("exchange/data")
    if getattr(data, "ndim", 0) != 3:
        raise InputError("exchange/data: expected an array of angles x rows x columns")
    return int(data.shape[_row_axis(data)])


def load_exchange(file: Group, path: Path, options: ScanOptions) -> Scan:
    notes: list[str] = []
    row = options.chosen_row(count_exchange_rows(file), notes)
    counts = _frames(file, "data", row)
    check_reading_count(*counts.shape)
    pitch_mm = None if options.pitch_mm else _pitch_mm(file, path, options)
    tau = _transmission(file, counts, row)
    if options.gives_unit("tau"):
        # A ratio to the flat field has no scale of its own, but may be one of amplitudes.
        stated = "ratio" if "exchange/data_white" in file else ""
        tau = in_our_units("tau", tau, options.unit("tau", stated, path))
    center_column = (counts.shape[1] - 1) / 2
    return Scan(
        angle_deg=_angles_deg(file, len(counts), path, options, notes),
        offset_mm=(np.arange(counts.shape[1]) - center_column) * (pitch_mm or 1),
        tau=tau,
        height_mm=row * (pitch_mm or 1.0),
        scale_known=pitch_mm is not None,
        metadata={"notes": notes, "row": row, "center_column": center_column},
    )


def _row_axis(dataset: Group) -> int:
    """Some files hold sinograms, not projections, and say so."""
    return 0 if text_attribute(dataset, "axes").startswith("y:") else 1


def _frames(file: Group, name: str, row: int) -> Floats:
    """One detector row of every frame, as [frame, column]."""
    dataset = file[f"exchange/{name}"]
    index = (row,) if dataset.ndim == 2 or _row_axis(dataset) == 0 else (slice(None), row)
    frames = load_array(file, f"exchange/{name}", index=index, max_bytes=8 * MAX_READINGS)
    return np.atleast_2d(frames).astype(float)


def _transmission(file: Group, counts: Floats, row: int) -> Floats:
    if "exchange/data_white" not in file:
        if np.nanmedian(counts) > 2:
            raise InputError("exchange/data_white: missing, and raw counts need a flat field")
        return counts
    white = _frames(file, "data_white", row).mean(0)
    dark = _frames(file, "data_dark", row).mean(0) if "exchange/data_dark" in file else 0 * white
    if not white.size == dark.size == counts.shape[1]:
        raise InputError("exchange: data, data_white and data_dark differ in their columns")
    return np.asarray((counts - dark) / np.where(white > dark, white - dark, np.nan))


def _angles_deg(
    file: Group, count: int, path: Path, options: ScanOptions, notes: list[str]
) -> Floats:
    if "exchange/theta" not in file:
        notes.append("The file lists no angles; by the format's default they are 0 to 180 degrees.")
        return np.linspace(0.0, 180.0, count)
    theta: Floats = (
        load_array(file, "exchange/theta", max_bytes=8 * MAX_READINGS).ravel().astype(float)
    )
    if theta.size != count:
        raise InputError(f"exchange/theta: has {theta.size} angles for {count} projections")
    stated = text_attribute(file["exchange/theta"], "units")
    if not stated and np.ptp(theta) > 4 * np.pi and not options.gives_unit("angle"):
        return theta  # Degrees are the format's default, and radians would not reach so far.
    return theta * options.factor("angle", stated, path, "exchange/theta does not state its unit")


def _pitch_mm(file: Group, path: Path, options: ScanOptions) -> float | None:
    for name in _PIXEL_SIZES:
        if name in file and (size := float(load_array(file, name, max_bytes=800).flat[0])) > 0:
            stated = text_attribute(file[name], "units")
            return size * options.factor("offset", stated, path, f"{name} does not state its unit")
    return None
