"""What goes into the processing, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from ..core import Floats, Samples, Sweeps

LIGHT_SPEED_MM_GHZ = 299.792458


class Flag(IntFlag):
    SATURATED = 1
    LOST = 2
    UNSTEADY = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Averages:
    """`samples[position, point]`, each row worth `count[position]` sweeps."""

    samples: Samples
    count: Floats
    scatter: Floats
    """The variance of one sample from sweep to sweep."""
    saturated: NDArray[np.bool_]


def average(positions: Sequence[Sweeps]) -> Averages:
    """Coherently: signed samples are averaged, never magnitudes. Equally many at each position."""
    samples = np.array([sweeps.samples for sweeps in positions])
    count = samples.shape[1]
    return Averages(
        samples=samples.mean(axis=1),
        count=np.full(len(samples), float(count)),
        scatter=samples.var(axis=1, ddof=min(1, count - 1)).mean(axis=1),
        saturated=np.array([sweeps.saturated.any() for sweeps in positions]),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ProcessedSweeps:
    """One entry per position. Where a flag is set, `tau` and `d_mm` are NaN."""

    tau: Floats
    d_mm: Floats
    snr_db: Floats
    flags: NDArray[np.uint8]
    s21: NDArray[np.complex64]
    """[position, frequency]. A lost signal keeps its S21, which is rightly near zero."""
