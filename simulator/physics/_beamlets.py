"""A Gaussian beam through a part, as a coherent bundle of narrow beamlets that follow rays.

Each beamlet is refracted, focused and defocused as its ray's ABCD matrix says, and is then
projected on the detector's mode. So a beam that arrives displaced, tilted or blurred is dimmed,
and one that straddles an edge interferes with itself. Echoes inside the part are left out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...recon import InputError
from ...recon._common import MM_PER_CM, Complexes, Floats
from ...recon.forward.rays import trace
from ...recon.geometry import Part
from ._band import LONGEST_PATH_MM, WAVENUMBER_PER_MM_GHZ
from ._sample import Slice

_BEAMLET_SHARE_OF_WAIST = 0.5
_OFFSETS_PER_WAIST = 4
_RAYS_PER_OFFSET = 2
_REACH_IN_WAISTS = 2.25
_NUDGE_MM = 1e-6
_MAX_TILT_RAD = 1.2
_MAX_GAIN_OF_NUDGE = 1e4


class _Arrivals(NamedTuple):
    """Rays where they cross the focal plane again, continued backwards from their exit."""

    offset_mm: Floats
    tilt_rad: Floats
    extra_path_mm: Floats
    amplitude: Floats


class _Beamlets:
    def __init__(self, part: Part, frequency_ghz: Floats, waist_mm: float) -> None:
        self._part = part
        self._n = np.array([1, *(region.n or 1 for region in part.regions)], float)
        self._alpha_per_cm = np.array([0, *(r.alpha_per_cm or 0 for r in part.regions)], float)
        self._wavenumber = WAVENUMBER_PER_MM_GHZ * frequency_ghz
        self._waist_mm = waist_mm

        step_mm = waist_mm / _OFFSETS_PER_WAIST
        half = int(np.ceil((part.radius_mm + _REACH_IN_WAISTS * waist_mm) / step_mm))
        self.offset_mm = step_mm * np.arange(-half, half + 1, dtype=float)
        # Half a step aside, so that no ray runs along a wall at a round coordinate.
        reach = round(_REACH_IN_WAISTS * _OFFSETS_PER_WAIST * _RAYS_PER_OFFSET)
        rays = np.arange(-half * _RAYS_PER_OFFSET - reach, half * _RAYS_PER_OFFSET + reach)
        self._ray_mm = (rays + 0.4937) * step_mm / _RAYS_PER_OFFSET
        self._bundles = _RAYS_PER_OFFSET * np.arange(2 * half + 1)[:, None] + np.arange(2 * reach)
        self._empty = self._detected(None, 0.0)

    def projection(self, angle_deg: float) -> Complexes:
        s21: Complexes = self._detected(self._part, angle_deg) / self._empty
        return s21

    def longest_straight_path_mm(self) -> float:
        angle_deg = np.arange(0.0, 180.0, 15.0)[:, None]
        unbent = trace(self._part, np.ones_like(self._n), angle_deg, self._ray_mm)
        return float((unbent.length_mm @ (self._n - 1)).max())

    def _detected(self, part: Part | None, angle_deg: float) -> Complexes:
        """[offset, frequency]: the sum over each bundle of its beamlets' overlap integrals."""
        rays, (a, b, c, d) = self._ray_matrices(part, angle_deg)
        k, mode = self._wavenumber, 1 / self._waist_mm**2
        beamlet_mm = _BEAMLET_SHARE_OF_WAIST * self._waist_mm
        launched_q = 0.5j * k * beamlet_mm**2
        spread = a + b / launched_q
        width = (
            0.5j * k * (c + d / launched_q) / spread * np.cos(rays.tilt_rad[:, None]) ** 2 + mode
        )
        slope = k * np.sin(rays.tilt_rad[:, None])

        # With the detector `miss` aside, it is exp(constant + linear miss + square miss^2).
        constant = -0.5 * np.log(spread * width) - slope**2 / (4 * width)
        constant -= 1j * k * rays.extra_path_mm[:, None]
        linear, square = -1j * mode * slope / width, mode**2 / width - mode
        miss_mm = (self.offset_mm[:, None] - rays.offset_mm[self._bundles]).astype(np.float32)
        aside_mm = self.offset_mm[:, None] - self._ray_mm[self._bundles]
        share = np.exp(-(aside_mm**2) / (self._waist_mm**2 - beamlet_mm**2))
        share *= rays.amplitude[self._bundles]

        exponent = square.astype(np.complex64)[self._bundles]
        for coefficient in (linear, constant):
            exponent *= miss_mm[..., None]
            exponent += coefficient.astype(np.complex64)[self._bundles]
        return _sum_of_exponentials(share.astype(np.float32), exponent)

    def _ray_matrices(self, part: Part | None, angle_deg: float) -> tuple[_Arrivals, Floats]:
        """ABCD [4, ray, 1] across the rays, from two neighbours of each: one aside, one tilted."""
        nudge_rad = _NUDGE_MM / self._waist_mm
        ray = self._arrivals(part, angle_deg, self._ray_mm, 0.0)
        aside = self._arrivals(part, angle_deg, self._ray_mm + _NUDGE_MM, 0.0)
        tilted = self._arrivals(part, angle_deg, self._ray_mm, nudge_rad)
        across = np.cos(ray.tilt_rad)
        matrix = np.array(
            [
                (aside.offset_mm - ray.offset_mm) * across / _NUDGE_MM,
                (tilted.offset_mm - ray.offset_mm) * across / nudge_rad,
                (aside.tilt_rad - ray.tilt_rad) / _NUDGE_MM,
                (tilted.tilt_rad - ray.tilt_rad) / nudge_rad,
            ]
        )
        # Where the three part ways, at a corner, the matrix means nothing and the ray is dropped.
        determinant = matrix[0] * matrix[3] - matrix[1] * matrix[2]
        usable = (np.abs(matrix).max(0) < _MAX_GAIN_OF_NUDGE) & (abs(determinant - 1) < 0.5)
        matrix *= np.where(matrix[0] < 0, -1, 1)  # a mirrored beamlet is the same beamlet
        matrix[:, ~usable] = [[1], [0], [0], [1]]
        return ray._replace(amplitude=ray.amplitude * usable), matrix[..., None]

    def _arrivals(
        self, part: Part | None, angle_deg: float, offset_mm: Floats, tilt_rad: float
    ) -> _Arrivals:
        ray_angle_deg = np.array(angle_deg - np.degrees(tilt_rad))
        labels = slice(None if part else 1)
        rays = trace(part, self._n[labels], ray_angle_deg, offset_mm * np.cos(tilt_rad))
        # In the beam's frame the real part is the offset, and the imaginary runs along the beam.
        to_beam = np.exp(-1j * np.radians(angle_deg))
        exit_mm, heading = rays.exit_mm * to_beam, rays.exit_direction * to_beam
        tilt = np.arctan2(heading.real, heading.imag)
        forward = (np.abs(tilt) < _MAX_TILT_RAD) & ~rays.trapped
        tilt = np.where(forward, tilt, 0)
        back_mm = exit_mm.imag / np.cos(tilt)

        was_hit = rays.hit_count > 0
        entry_mm = np.where(was_hit, 0, exit_mm.imag)
        entry_mm[was_hit] = (rays.hits["point_mm"][rays.first_hit[:-1][was_hit]] * to_beam).imag
        loss = np.exp(-rays.length_mm @ self._alpha_per_cm[labels] / MM_PER_CM)
        return _Arrivals(
            offset_mm=exit_mm.real - back_mm * np.sin(tilt),
            tilt_rad=tilt,
            extra_path_mm=entry_mm + rays.length_mm @ self._n[labels] - back_mm,
            amplitude=np.sqrt(rays.transmission * loss) * forward,
        )


def _sum_of_exponentials(share: NDArray[np.float32], exponent: NDArray[np.complex64]) -> Complexes:
    """Over the middle axis. Real single-precision functions are many times faster than cexp."""
    size, phase = np.exp(np.maximum(exponent.real, -30)), np.ascontiguousarray(exponent.imag)
    weights = share[:, None, :]
    total = weights @ (size * np.cos(phase)) + 1j * (weights @ (size * np.sin(phase)))
    return np.asarray(total[:, 0], np.complex128)


def beamlet_slice(part: Part, frequency_ghz: Floats, waist_mm: float) -> Slice:
    beamlets = _Beamlets(part, frequency_ghz, waist_mm)
    if (path_mm := beamlets.longest_straight_path_mm()) > LONGEST_PATH_MM:
        raise InputError(
            f"lengthens the beam's path by up to {path_mm:.0f} mm; "
            f"the simulator's limit is {LONGEST_PATH_MM:g} mm"
        )
    return Slice(beamlets.offset_mm, beamlets.projection)
