"""The error, array types and constants that every part of recon shares."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Point: TypeAlias = tuple[float, float]

Progress: TypeAlias = Callable[[str, float], None]
"""Called with the name of the present step and the share of all work done, 0 to 1."""

LIGHT_SPEED_MM_GHZ = 299.792458
MM_PER_CM = 10.0
BAND_CENTER_GHZ = 90.0
SMALLEST_DEFECT_MM, LARGEST_DEFECT_MM = 2.0, 8.0
"""The smallest defect that matters: by default, and at most."""
MAD_TO_SIGMA = 1.4826
GOLDEN = (5**0.5 - 1) / 2


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the field and the cause."""


def wavenumber_per_mm(frequency_ghz: float) -> float:
    return 2 * np.pi * frequency_ghz / LIGHT_SPEED_MM_GHZ


def kappa_per_alpha_cm(frequency_ghz: float) -> float:
    """The factor in kappa = alpha c / (4 pi f), for alpha in 1/cm."""
    return 1 / (2 * wavenumber_per_mm(frequency_ghz) * MM_PER_CM)
