"""A beam through a part, as a coherent bundle of narrow beamlets that follow rays.

Each beamlet is refracted, focused and defocused as its ray's ABCD matrix says, and its plane
waves are then weighted by the receiver's pattern. So a beam that arrives displaced, tilted or
blurred is dimmed, and one that straddles an edge interferes with itself. Along the axis the part
bends nothing, but a length L of it shifts the focus by L (1 - 1/n). Echoes inside it are left out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...recon import InputError
from ...recon._common import MM_PER_CM, Complexes, Floats
from ...recon.forward.rays import trace
from ...recon.geometry import Part
from ...recon.measurement import Beam
from ._band import LONGEST_PATH_MM, WAVENUMBER_PER_MM_GHZ
from ._sample import Slice

_BEAMLET_SHARE_OF_WAIST = 0.5
_OFFSETS_PER_WAIST = 4
_RAYS_PER_OFFSET = 2
_REACH_IN_WAISTS = 2.75
_PERIOD_IN_WAISTS = 12.0
_FURTHEST_IN_WAISTS = 5.0
_ACROSS = 2 * np.pi / _PERIOD_IN_WAISTS * np.arange(-13, 14)
_AXIAL = 0.6 * (np.arange(8) + 0.5)
"""The plane waves' wavenumbers in the slice and along the axis, times the waist there."""
_NUDGE_MM = 1e-6
_MAX_TILT_RAD = 1.2
_MAX_GAIN_OF_NUDGE = 1e4


class _Arrivals(NamedTuple):
    """Rays where they cross the focal plane again, continued backwards from their exit."""

    offset_mm: Floats
    tilt_rad: Floats
    extra_path_mm: Floats
    defocus_mm: Floats
    """How much further than in air the beam has spread along the axis."""
    amplitude: Floats


class _Beamlets:
    """Fields go as exp(+i omega t) here, so the antennas' patterns enter as their conjugates."""

    def __init__(self, part: Part, frequency_ghz: Floats, beam: Beam) -> None:
        self._part, self._beam = part, beam
        self._n = np.array([1, *(region.n or 1 for region in part.regions)], float)
        self._alpha_per_cm = np.array([0, *(r.alpha_per_cm or 0 for r in part.regions)], float)
        self._wavenumber = WAVENUMBER_PER_MM_GHZ * frequency_ghz[:, None]
        self._beamlet_mm = _BEAMLET_SHARE_OF_WAIST * beam.waist_mm

        step_mm = beam.waist_mm / _OFFSETS_PER_WAIST
        half = int(np.ceil((part.radius_mm + _REACH_IN_WAISTS * beam.waist_mm) / step_mm))
        self.offset_mm = step_mm * np.arange(-half, half + 1, dtype=float)
        # Half a step aside, so that no ray runs along a wall at a round coordinate.
        pitch_mm = step_mm / _RAYS_PER_OFFSET
        half = int(np.ceil(part.radius_mm / pitch_mm))
        self._ray_mm = (np.arange(-half, half) + 0.4937) * pitch_mm
        self._across = _ACROSS / beam.waist_mm
        self._set_up_antennas(frequency_ghz, pitch_mm)
        self._free = self._spectra(None, 0.0)

    def _set_up_antennas(self, frequency_ghz: Floats, pitch_mm: float) -> None:
        """Each pattern is taken as a product of two cuts, through its rms wavenumbers."""
        beam, across, k = self._beam, self._across, self._wavenumber
        self._axial = np.zeros(1) if beam.is_sheet else _AXIAL / beam.waist_z_mm
        in_plane, along_axis = (
            np.stack([beam.patterns(f, *wavenumbers) for f in frequency_ghz], 1)
            for wavenumbers in ((across, 1 / beam.waist_z_mm), (1 / beam.waist_mm, self._axial))
        )
        coupled = np.conj(along_axis[0]) * along_axis[1]
        self._axial_share = (coupled / coupled.sum(1, keepdims=True)).astype(np.complex64)

        sent, heard = np.conj(in_plane[0]), in_plane[1] * np.sqrt((1 - (across / k) ** 2).clip(0))
        heard /= (sent * heard).sum(1, keepdims=True)
        heard = heard[:, None] * np.exp(-1j * np.outer(self.offset_mm, across))
        self._heard = heard.astype(np.complex64)
        """[frequency, offset, wave]"""
        aside_mm = self._ray_mm - self.offset_mm[:, None]
        distinct_mm, index = np.unique(aside_mm.round(6), return_inverse=True)
        sent *= np.exp((across * self._beamlet_mm / 2) ** 2) * pitch_mm / _PERIOD_IN_WAISTS
        share = sent @ np.exp(-1j * np.outer(across, distinct_mm)) / beam.waist_mm
        share *= np.abs(distinct_mm) < _PERIOD_IN_WAISTS / 2 * beam.waist_mm
        self._share = share.astype(np.complex64).take(index.reshape(aside_mm.shape), axis=1)
        """[frequency, offset, ray]: how much of each beamlet the transmitter sends."""

    def projection(self, angle_deg: float) -> Complexes:
        """[offset, frequency]: the empty beam, and what the part changes in each beamlet."""
        change = self._share @ (self._spectra(self._part, angle_deg) - self._free)
        return np.asarray(1 + np.einsum("fow,fow->of", change, self._heard), np.complex128)

    def longest_straight_path_mm(self) -> float:
        angle_deg = np.arange(0.0, 180.0, 15.0)[:, None]
        unbent = trace(self._part, np.ones_like(self._n), angle_deg, self._ray_mm)
        return float((unbent.length_mm @ (self._n - 1)).max())

    def _spectra(self, part: Part | None, angle_deg: float) -> NDArray[np.complex64]:
        """[frequency, ray, wave]: each beamlet as plane waves, where it arrives."""
        rays, (a, b, c, d) = self._ray_matrices(part, angle_deg)
        k = self._wavenumber
        launched_q = 0.5j * k * self._beamlet_mm**2
        spread = a + b / launched_q
        width = 0.5j * k * (c + d / launched_q) / spread * np.cos(rays.tilt_rad) ** 2
        # One that lands further off reaches no receiver, but its copy, a period aside, would.
        is_near = np.abs(rays.offset_mm - self._ray_mm) < _FURTHEST_IN_WAISTS * self._beam.waist_mm
        size = rays.amplitude * is_near / (self._beamlet_mm * np.sqrt(spread) * np.sqrt(width))
        size *= _phasors(-k * rays.extra_path_mm)
        defocus = _phasors((rays.defocus_mm / (2 * k))[..., None] * self._axial**2)
        size *= (defocus @ self._axial_share[..., None])[..., 0]

        across, rate = self._across.astype(np.float32), (-0.25 / width).astype(np.complex64)
        squared = (across - (k * np.sin(rays.tilt_rad)).astype(np.float32)[..., None]) ** 2
        moved = np.outer(rays.offset_mm, across).astype(np.float32)
        spectra = _phasors(rate.imag[..., None] * squared + moved)
        spectra *= np.exp(np.maximum(rate.real[..., None] * squared, -30))
        spectra *= size.astype(np.complex64)[..., None]
        return spectra

    def _ray_matrices(self, part: Part | None, angle_deg: float) -> tuple[_Arrivals, Floats]:
        """ABCD [4, ray] across the rays, from two neighbours of each: one aside, one tilted."""
        nudge_rad = _NUDGE_MM / self._beam.waist_mm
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
        return ray._replace(amplitude=ray.amplitude * usable), matrix

    def _arrivals(
        self, part: Part | None, angle_deg: float, offset_mm: Floats, tilt_rad: float
    ) -> _Arrivals:
        ray_angle_deg = np.array(angle_deg - np.degrees(tilt_rad))
        labels = slice(None if part else 1)
        rays = trace(
            part,
            self._n[labels],
            ray_angle_deg,
            offset_mm * np.cos(tilt_rad),
            polarization=self._beam.polarization,
        )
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
            defocus_mm=entry_mm + rays.length_mm @ (1 / self._n[labels]) - back_mm,
            amplitude=np.sqrt(rays.transmission * loss) * forward,
        )


def _phasors(phase_rad: NDArray[np.floating]) -> NDArray[np.complex64]:
    """Real single-precision functions are many times faster than the complex exponential."""
    phase, waves = phase_rad.astype(np.float32, copy=False), np.empty(phase_rad.shape, np.complex64)
    waves.real, waves.imag = np.cos(phase), np.sin(phase)
    return waves


def beamlet_slice(part: Part, frequency_ghz: Floats, beam: Beam) -> Slice:
    beamlets = _Beamlets(part, frequency_ghz, beam)
    if (path_mm := beamlets.longest_straight_path_mm()) > LONGEST_PATH_MM:
        raise InputError(
            f"lengthens the beam's path by up to {path_mm:.0f} mm; "
            f"the simulator's limit is {LONGEST_PATH_MM:g} mm"
        )
    return Slice(beamlets.offset_mm, beamlets.projection)
