"""What is in the beam, and the S21 that it gives: by rays, by waves, or from a recording."""

from ._band import WAVENUMBER_PER_MM_GHZ, band_interpolator
from ._bench import RUNOUT_MM, faulty_beam
from ._load import load_sample
from ._sample import Sample

__all__ = [
    "RUNOUT_MM",
    "WAVENUMBER_PER_MM_GHZ",
    "Sample",
    "band_interpolator",
    "faulty_beam",
    "load_sample",
]
