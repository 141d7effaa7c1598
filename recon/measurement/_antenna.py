"""An antenna in the terms of the bench: waists, place, tilt, focus and aberrations."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._common import Complexes, wavenumber_per_mm
from ._beam import LINEAR, SQUARE, SQUARE_Z, TERMS, USUAL_BAND_GHZ, Beam, Polarization

BAND_SAMPLES = 15
SPECTRUM_SAMPLES = np.linspace(-2.5, 2.5, 41)


@dataclass(frozen=True, kw_only=True)
class Antenna:
    """At the middle of the band. Sideways counts towards larger offsets, and along the beam
    from the transmitter towards the receiver."""

    waist_mm: float
    waist_z_mm: float
    shift_mm: float = 0.0
    """Sideways, where its beam passes the rotation axis."""
    tilt_deg: float = 0.0
    """Positive if its beam runs towards larger offsets."""
    focus_mm: float = 0.0
    """How far beyond the rotation axis its focus in the slice lies."""
    focus_z_mm: float = 0.0
    coma_rad: float = 0.0
    """The phase error of third order where the spectrum has fallen to 1/e."""
    spherical_rad: float = 0.0
    """That of fourth order."""
    waist_exponent: float = 0.0
    """The waists go as the frequency to minus this power."""

    def _terms(self, beam: Beam, frequency_ghz: float) -> Complexes:
        """Its departure from the Gaussian of `beam` at one frequency."""
        k, ratio = wavenumber_per_mm(frequency_ghz), frequency_ghz / beam.reference_ghz
        shrink = ratio**-self.waist_exponent
        per_x, per_y = 2 / beam.waist_mm, 2 / beam.waist_z_mm
        width, height = self.waist_mm * shrink / beam.waist_mm, 0.0
        if not beam.is_sheet:
            height = self.waist_z_mm * shrink / beam.waist_z_mm
        aim_x = k * math.sin(math.radians(self.tilt_deg)) / per_x
        # A lens's error of path belongs to a direction, and its phase grows with the frequency.
        u, v = width / shrink / ratio, height / shrink / ratio
        coma, spherical = 1j * self.coma_rad * ratio, 1j * self.spherical_rad * ratio
        return np.array(
            [
                2 * width**2 * aim_x - 1j * per_x * self.shift_mm,
                1 - width**2 + 0.5j * per_x**2 * self.focus_mm / k,
                (1 - height**2 + 0.5j * per_y**2 * self.focus_z_mm / k) * (not beam.is_sheet),
                coma * u**3,
                coma * u * v**2,
                spherical * u**4,
                spherical * 2 * u**2 * v**2,
                spherical * v**4,
            ]
        )


def beam_between(
    transmitter: Antenna,
    receiver: Antenna,
    *,
    band_ghz: tuple[float, float] = USUAL_BAND_GHZ,
    polarization: Polarization = "perpendicular",
) -> Beam:
    beam = Beam(
        waist_mm=(transmitter.waist_mm + receiver.waist_mm) / 2,
        waist_z_mm=(transmitter.waist_z_mm + receiver.waist_z_mm) / 2,
        polarization=polarization,
        band_ghz=band_ghz,
        reference_ghz=sum(band_ghz) / 2,
    )
    frequency_ghz = np.linspace(*band_ghz, BAND_SAMPLES)
    terms = [[each._terms(beam, f) for f in frequency_ghz] for each in (transmitter, receiver)]
    departure = (np.linalg.pinv(beam.powers(frequency_ghz)) @ np.array(terms)).mT
    return replace(beam, departure=np.ascontiguousarray(departure))


def antennas_of(beam: Beam) -> tuple[Antenna, Antenna]:
    """Transmitter and receiver, each as the Gaussian beam that is nearest to its pattern."""
    low, high = beam.center_ghz * 0.9, beam.center_ghz * 1.1

    def described(which: int) -> Antenna:
        ratio = _nearest(beam, which, low).waist_mm / _nearest(beam, which, high).waist_mm
        exponent = math.log(ratio) / math.log(high / low)
        return replace(_nearest(beam, which, beam.center_ghz), waist_exponent=exponent)

    return described(0), described(1)


def _nearest(beam: Beam, which: int, frequency_ghz: float) -> Antenna:
    """Higher orders move the best focus and the centre, so the lower ones are fitted anew."""
    k, own = wavenumber_per_mm(frequency_ghz), beam.departure[which] @ beam.powers(frequency_ghz)
    per_x, per_y = 2 / beam.waist_mm, 2 / beam.waist_z_mm
    a, b = (
        each.ravel() for each in np.meshgrid(SPECTRUM_SAMPLES * per_x, SPECTRUM_SAMPLES * per_y)
    )
    terms, weight = beam.terms(a, b), np.abs(beam.patterns(frequency_ghz, a, b)[which])
    lower = np.c_[terms[:, : SQUARE_Z + 1], np.ones(len(a))] * weight[:, None]
    fitted = np.linalg.pinv(lower) @ (terms @ own * weight)
    width_squared, height_squared = np.maximum(1 - fitted[[SQUARE, SQUARE_Z]].real, 0.01)
    aim_x = fitted[LINEAR].real / (2 * width_squared)
    return Antenna(
        waist_mm=beam.waist_mm * math.sqrt(width_squared),
        waist_z_mm=beam.waist_z_mm * math.sqrt(height_squared),
        shift_mm=float(-fitted[LINEAR].imag / per_x),
        tilt_deg=math.degrees(math.asin(np.clip(aim_x * per_x / k, -1, 1))),
        focus_mm=float(2 * k * fitted[SQUARE].imag / per_x**2),
        focus_z_mm=0.0 if beam.is_sheet else float(2 * k * fitted[SQUARE_Z].imag / per_y**2),
        coma_rad=float(own[TERMS.index((3, 0))].imag / width_squared**1.5),
        spherical_rad=float(own[TERMS.index((4, 0))].imag / width_squared**2),
    )
