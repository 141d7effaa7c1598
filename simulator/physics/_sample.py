"""S21 at any pose, from whole projections that are computed once and kept for a while."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...recon._common import Complexes, Floats
from ...recon.measurement import Beam

_ANGLE_DECIMALS = 3
_HEIGHT_DECIMALS = 2


@dataclass(frozen=True)
class Slice:
    """The part at one height. Beyond `offset_mm` the beam misses it."""

    offset_mm: Floats
    projection: Callable[[float], Complexes]
    """S21 [offset, frequency] at an angle in degrees."""


class Sample:
    def __init__(
        self,
        frequency_ghz: Floats,
        stated: Beam,
        slice_at: Callable[[float | None], Slice | None],
        runout_mm: Callable[[float], float] = lambda _: 0.0,
    ) -> None:
        self.frequency_ghz = frequency_ghz
        self.stated = stated
        """The beam that the rig is said to have."""
        self._runout_mm = runout_mm
        self._slice_at = lru_cache(maxsize=2)(slice_at)
        self._projection = lru_cache(maxsize=8)(self._fit_projection)
        if self._slice_at(None) is not None:
            self._projection(None, 0.0)  # So that no reply waits for an import or a compiler.

    def s21(self, angle_deg: Floats, offset_mm: Floats, height_mm: Floats | None) -> Complexes:
        """[pose, frequency]. The slice is the one at the first pose's height."""
        s21 = np.ones((offset_mm.size, self.frequency_ghz.size), np.complex128)
        height = None if height_mm is None else round(float(height_mm[0]), _HEIGHT_DECIMALS)
        cut = self._slice_at(height)
        if cut is None:
            return s21
        meets_part = (cut.offset_mm[0] <= offset_mm) & (offset_mm <= cut.offset_mm[-1])
        angles = angle_deg.round(_ANGLE_DECIMALS) % 360
        for angle in set(angles[meets_part].tolist()):
            poses = meets_part & (angles == angle)
            s21[poses] = self._projection(height, angle)(offset_mm[poses])
        return s21

    def _fit_projection(
        self, height_mm: float | None, angle_deg: float
    ) -> Callable[..., Complexes]:
        from scipy.interpolate import CubicSpline

        cut = self._slice_at(height_mm)
        assert cut is not None
        return CubicSpline(cut.offset_mm + self._runout_mm(angle_deg), cut.projection(angle_deg))
