"""A scan that can be read between its rays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..._common import Floats, InputError
from ...measurement import DELAY, LOSS, LineIntegrals, Scan, prepare

FIELD = LOSS
"""The second channel holds the field's amplitude here: unlike its logarithm, it is smooth."""
WIDEST_GAP = 2.5
"""In usual steps of angle. Nothing is made up across a wider gap."""
WRAPPED_ROWS = 4
MISSED_FIELD = 0.05


@dataclass(frozen=True, eq=False)
class Sampled:
    """[ray, channel] each. NaN where the scan has nothing near the ray."""

    values: Floats
    change_per_mm: Floats
    change_per_deg: Floats


class Sinogram:
    """d and the field's amplitude, free of drift, on ascending angles and offsets."""

    def __init__(self, scan: Scan, *, remove_drift: bool) -> None:
        readings = prepare(scan, eps_miss=0.0, remove_drift=remove_drift)
        self._readings = readings
        self.noise, self.pitch_mm = readings.noise * [1, 0.5], readings.pitch_mm
        self.angle_deg, rows = np.unique(scan.angle_deg.round(6) % 360, return_index=True)
        self.offset_mm, columns = np.unique(scan.offset_mm, return_index=True)
        if min(len(rows), len(columns)) < WRAPPED_ROWS:
            raise InputError(f"compare: needs {WRAPPED_ROWS} or more angles and offsets in a scan")
        self.values = readings.values.reshape(*scan.shape, 2)[rows][:, columns]
        self.values[..., FIELD] = np.exp(-self.values[..., LOSS] / 2)

        around = np.arange(-WRAPPED_ROWS, len(rows) + WRAPPED_ROWS)
        self._around_deg = self.angle_deg[around % len(rows)] + 360 * (around // len(rows))
        wrapped = self.values[around % len(rows)]
        self._known = np.isfinite(wrapped).astype(float)
        self._filled = np.stack([_filled(wrapped[..., channel]) for channel in (DELAY, FIELD)], -1)
        self._spline = ndimage.spline_filter(self._filled[..., FIELD], mode="nearest")
        self._per_deg: Floats = np.gradient(self._filled, self._around_deg, axis=0)
        self._per_mm: Floats = np.gradient(self._filled, self.offset_mm, axis=1)

    def rays(self) -> tuple[Floats, Floats, Floats]:
        """The angle, offset and values of each reading, as flat lists."""
        angle_deg, offset_mm = np.meshgrid(self.angle_deg, self.offset_mm, indexing="ij")
        return angle_deg.ravel(), offset_mm.ravel(), self.values.reshape(-1, 2)

    def as_readings(self, angle_deg: Floats, offset_mm: Floats, values: Floats) -> LineIntegrals:
        """Values read from this scan, for the solvers."""
        missed = values[:, FIELD] < MISSED_FIELD
        values = np.where(missed[:, None], np.nan, values)
        values[:, LOSS] = -2 * np.log(values[:, FIELD])
        return replace(
            self._readings, angle_deg=angle_deg, offset_mm=offset_mm, values=values, missed=missed
        )

    def at(self, angle_deg: Floats, offset_mm: Floats) -> Floats:
        """[ray, channel]. d jumps between arrivals, which a spline would ring at."""
        coordinates = self._coordinates(angle_deg, offset_mm)
        delay = ndimage.map_coordinates(
            self._filled[..., DELAY], coordinates, order=1, mode="nearest"
        )
        field = ndimage.map_coordinates(self._spline, coordinates, prefilter=False, mode="nearest")
        known = _between(self._known, coordinates) > 0.99
        return np.where(known, np.stack([delay, field], 1), np.nan)

    def sampled(self, angle_deg: Floats, offset_mm: Floats) -> Sampled:
        coordinates = self._coordinates(angle_deg, offset_mm)
        slopes = _between(self._per_mm, coordinates), _between(self._per_deg, coordinates)
        return Sampled(self.at(angle_deg, offset_mm), *slopes)

    def _coordinates(self, angle_deg: Floats, offset_mm: Floats) -> Floats:
        """Fractional row and column; the column is -1 for a ray that was not scanned."""
        row = np.interp(angle_deg % 360, self._around_deg, np.arange(len(self._around_deg)))
        column = np.interp(offset_mm, self.offset_mm, np.arange(len(self.offset_mm)), -1, -1)
        gaps = np.diff(self._around_deg)
        into_gap_deg = np.abs(row - row.round()) * gaps[row.astype(int)]
        usual_deg = np.median(gaps)
        in_gap = (gaps[row.astype(int)] > WIDEST_GAP * usual_deg) & (into_gap_deg > usual_deg / 10)
        return np.array([row, np.where(in_gap, -1, column)])


def _between(table: Floats, coordinates: Floats) -> Floats:
    channels = [
        ndimage.map_coordinates(table[..., c], coordinates, order=1) for c in (DELAY, FIELD)
    ]
    return np.stack(channels, 1).astype(float)


def _filled(values: Floats) -> Floats:
    """With the nearest reading in each gap, since a spline cannot pass through NaN."""
    if np.isnan(values).all():
        return np.zeros_like(values)
    gaps = np.isnan(values)
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    filled: Floats = values[nearest[0], nearest[1]]
    return filled
