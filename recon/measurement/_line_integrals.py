"""A scan's readings as a flat list of rays: checked, as line integrals, and free of drift."""

from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats, Ints, Mask
from ..geometry import pitch_of
from ._drift import air_levels, estimate_noise
from ._robust import median, spread_sample
from ._scan import Scan

DELAY, LOSS = 0, 1
"""The two channels: d in mm, the integral of n - 1, and ln(1 / tau), that of alpha in 1/mm."""
MAX_TAU = 10.0
MAX_DELAY_WIDTHS = 20.0
"""No part delays a ray by more than this many widths of the scan."""
BEAM_EPS_MISS = 0.002
"""With a beam, a reading below this is mostly noise and stray light."""


@dataclass(frozen=True, eq=False)
class LineIntegrals:
    """`values` is [ray, channel], NaN where a reading cannot be used."""

    angle_deg: Floats
    offset_mm: Floats
    values: Floats
    missed: Mask
    """tau was read, but at or below eps_miss: the ray did not reach the detector."""
    noise: Floats
    """Per channel, the standard deviation of a reading in air."""
    pitch_mm: float
    air_count: float
    """How many readings the zero of each channel rests on; 0 if it was not corrected."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def known(self) -> Mask:
        return np.isfinite(self.values)

    @property
    def usable(self) -> Mask:
        """The rays with at least one channel."""
        return np.isfinite(np.fmax(self.values[:, DELAY], self.values[:, LOSS]))

    @property
    def floored_noise(self) -> Floats:
        """Even exact data are rounded, and nothing may get an infinite weight."""
        noise: Floats = np.maximum(self.noise, [1e-4 * self.pitch_mm, 1e-4])
        return noise

    def take(self, rays: Ints | slice) -> "LineIntegrals":
        return replace(
            self,
            angle_deg=self.angle_deg[rays],
            offset_mm=self.offset_mm[rays],
            values=self.values[rays],
            missed=self.missed[rays],
        )

    def sample(self, most: int) -> "LineIntegrals":
        return self if len(self) <= most else self.take(spread_sample(len(self), most))


def prepare(
    scan: Scan, *, eps_miss: float | None = None, remove_drift: bool = True
) -> LineIntegrals:
    """Ray `a * len(scan.offset_mm) + s` is the scan's reading [a, s]."""
    order, pitch_mm = np.argsort(scan.offset_mm, kind="stable"), pitch_of(scan.offset_mm)
    values, missed = line_integrals(scan, eps_miss)
    noise, air_count = estimate_noise(values[:, order]), 0.0
    values[:, order] = without_dropouts(values[:, order], noise)
    if remove_drift:
        levels = air_levels(values[:, order], noise, pitch_mm)
        values -= levels.drift(noise)[:, None]
        air_count = float(levels.count.sum(0).max())
    return LineIntegrals(
        np.repeat(scan.angle_deg.astype(float), scan.shape[1]),
        np.tile(scan.offset_mm.astype(float), scan.shape[0]),
        values.reshape(-1, 2),
        missed.ravel(),
        noise,
        pitch_mm,
        air_count,
    )


def line_integrals(scan: Scan, eps_miss: float | None) -> tuple[Floats, Mask]:
    """[angle, offset, channel], and which rays missed the detector."""
    values, missed = np.full((*scan.shape, 2), np.nan), np.zeros(scan.shape, bool)
    if scan.d_mm is not None:
        limit_mm = MAX_DELAY_WIDTHS * (float(np.ptp(scan.offset_mm)) or np.inf)
        values[..., DELAY] = np.where(np.abs(scan.d_mm) < limit_mm, scan.d_mm, np.nan)
    if scan.tau is not None:
        if eps_miss is None:
            eps_miss = 0.0 if scan.beam.is_thin else BEAM_EPS_MISS
        read = (scan.tau > eps_miss) & (scan.tau < MAX_TAU)
        values[read, LOSS] = -np.log(scan.tau[read])
        values[scan.tau <= eps_miss] = np.nan
        # A detector never reads exactly nothing: that is a reading lost, not a dark one.
        missed = (scan.tau > 0) & (scan.tau <= eps_miss)
    return values, missed


def without_dropouts(values: Floats, noise: Floats) -> Floats:
    """A delay of zero or less among clearly positive ones is a lost reading. Offsets ascend."""
    delay = values[..., DELAY]
    angle, offset = np.nonzero(delay <= 0)
    around = np.clip(offset[:, None] + np.arange(-3, 4), 0, delay.shape[1] - 1)
    usual = median(delay[angle[:, None], around], axis=1)
    typical = np.fmax.reduce(np.abs(delay), axis=1, initial=0)[angle]
    lost = usual - delay[angle, offset] > 8 * noise[DELAY] + 0.05 * typical
    lost &= usual > -6 * noise[DELAY]
    values = values.copy()
    values[angle[lost], offset[lost], DELAY] = np.nan
    return values
