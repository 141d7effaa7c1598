"""What is in the beam, and the S21 that it gives: by rays, by waves, or from a recording."""

from ._band import WAVENUMBER_PER_MM_GHZ, band_interpolator
from ._load import load_sample
from ._sample import Sample

__all__ = ["WAVENUMBER_PER_MM_GHZ", "Sample", "band_interpolator", "load_sample"]
