"""Checking a scan's size before it is measured."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Part, lay_out
from ._settings import Settings


def check_size(offset_mm: ArrayLike, n_angles: int, part: Part | None, settings: Settings) -> None:
    """Raise InputError if the scan has more rays or pixels than the ray methods take."""
    lay_out(np.asarray(offset_mm, float), n_angles, part, settings.pixel_mm)
