"""The beam of a bench: both antennas' patterns over the band, and the polarisation.

A pattern is an angular spectrum in the plane through the rotation axis. With the wavenumbers a
across the beam and b along the axis, x = a waist / 2 and y = b waist_z / 2, it is

    exp(-x^2 - y^2 + sum over j and p of  departure[j, p] TERMS[j](x, y) t^p),

where t = ln(f / reference) / BAND_SCALE. Fields go as exp(-i omega t). The transmitter's pattern is
the wave that it sends, and the receiver's the wave to which it is matched, so the signal is the
integral of the arriving spectrum times the conjugate of the receiver's pattern. Only terms even in
y are kept: a part that is uniform along the axis cannot show the others.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._common import BAND_CENTER_GHZ, LIGHT_SPEED_MM_GHZ, Complexes, Floats, InputError

Polarization: TypeAlias = Literal["perpendicular", "parallel"]
"""Of the electric field, to the plane of the slice."""

TRANSMITTER, RECEIVER = 0, 1
TERMS = ((1, 0), (2, 0), (0, 2), (3, 0), (1, 2), (4, 0), (2, 2), (0, 4))
"""The powers of x and y in each term."""
LINEAR, SQUARE, SQUARE_Z = 0, 1, 2
POWERS = 3
"""Of t: a quadratic follows a waist that goes as 1/f to 0.2 % over 70 to 110 GHz."""
DEPARTURE_SHAPE = (2, len(TERMS), POWERS)
COEFFICIENTS = 2 * math.prod(DEPARTURE_SHAPE)
"""Real and imaginary parts count apart."""
BAND_SCALE = 0.22
"""Makes t run from about -1 to 1 over a waveguide band."""
USUAL_BAND_GHZ = (70.0, 110.0)
BAND_MARGIN = 0.03
"""A measured beam holds this share of the frequency beyond its band."""

USUAL_RUNOUT_MM = 0.03
"""Of stages that were not measured."""
USUAL_SPREAD = (
    0.1 + 0.3j,
    *[0.3 + 0.3j] * 2,
    *[0.05 + 0.1j] * 2,
    *[0.05 + 0.06j] * 3,
)
"""Of each term's real and imaginary part on a bench that was aligned by hand. For a 5 mm waist
that is a tilt of 0.6 degrees, a shift of 0.7 mm, 15 % of the waist and a focus 7 mm off;
the higher orders are a lens's aberrations, and its rim where that clips the beam."""
USUAL_SPREAD_BY_POWER = (1.0, 0.5, 0.15)


@dataclass(frozen=True, kw_only=True, eq=False)
class Beam:
    """Without a waist, rays are thin and always reach the detector.

    Without a `departure`, both antennas have the same Gaussian pattern, focused on the axis.
    """

    waist_mm: float = 0.0
    """The radius in the slice at which the Gaussian's field falls to 1/e."""
    waist_z_mm: float = 0.0
    """The same along the rotation axis. 0 stands for `waist_mm`, and inf for a sheet of a beam."""
    polarization: Polarization = "perpendicular"
    band_ghz: tuple[float, float] = USUAL_BAND_GHZ
    reference_ghz: float = BAND_CENTER_GHZ
    departure: Complexes = field(default_factory=lambda: np.zeros(DEPARTURE_SHAPE, complex))
    """[antenna, term, power]"""
    error_modes: Floats | None = None
    """Of a measured beam: [coefficient, mode], whose square is the covariance of `coefficients`."""
    runout_mm: float | None = None
    """Of a measured beam: the rms by which the stages displaced each projection sideways."""

    def __post_init__(self) -> None:
        if not 0 <= self.waist_mm < math.inf:
            raise InputError(f"waist_mm: must be positive, not {self.waist_mm}")
        if not self.waist_z_mm >= 0:
            raise InputError(f"waist_z_mm: must be positive or inf, not {self.waist_z_mm}")
        if not self.waist_z_mm:
            object.__setattr__(self, "waist_z_mm", self.waist_mm)
        check_polarization(self.polarization)
        if not (0 < self.band_ghz[0] <= self.band_ghz[1] < math.inf and self.reference_ghz > 0):
            raise InputError("band_ghz, reference_ghz: expected positive, ascending frequencies")
        if self.departure.shape != DEPARTURE_SHAPE or not np.isfinite(self.departure).all():
            raise InputError(f"departure: expected finite numbers of shape {DEPARTURE_SHAPE}")

    @property
    def is_thin(self) -> bool:
        return self.waist_mm == 0

    @property
    def is_sheet(self) -> bool:
        """Uniform along the axis, which makes the problem 2D."""
        return self.waist_z_mm == math.inf

    @property
    def is_measured(self) -> bool:
        return self.error_modes is not None

    @property
    def center_ghz(self) -> float:
        return sum(self.band_ghz) / 2

    @property
    def wavelength_mm(self) -> float:
        return LIGHT_SPEED_MM_GHZ / self.center_ghz

    @property
    def coefficients(self) -> Floats:
        """`departure` as one list of real numbers."""
        return np.ascontiguousarray(self.departure, complex).view(float).ravel()

    def with_coefficients(self, coefficients: Floats) -> "Beam":
        departure = np.array(coefficients, float).view(complex).reshape(DEPARTURE_SHAPE)
        return replace(self, departure=departure)

    @property
    def unknown_modes(self) -> Floats:
        """[coefficient, mode]: how it may be off, one standard deviation each."""
        return usual_modes() if self.error_modes is None else self.error_modes

    def covers(self, band_ghz: tuple[float, float]) -> bool:
        low, high = self.band_ghz
        return low * (1 - BAND_MARGIN) <= band_ghz[0] and band_ghz[1] <= high * (1 + BAND_MARGIN)

    def powers(self, frequency_ghz: ArrayLike) -> Floats:
        """[..., power]. Far outside the band a polynomial means nothing, so it is held there."""
        low, high = self.band_ghz[0] * (1 - BAND_MARGIN), self.band_ghz[1] * (1 + BAND_MARGIN)
        t = np.log(np.clip(frequency_ghz, low, high) / self.reference_ghz) / BAND_SCALE
        return np.asarray(t[..., None] ** np.arange(POWERS))

    def terms(self, across_per_mm: ArrayLike, axial_per_mm: ArrayLike) -> Floats:
        """[..., term], for the wavenumbers a and b broadcast together."""
        x = np.multiply(across_per_mm, self.waist_mm / 2)
        y = np.multiply(axial_per_mm, 0 if self.is_sheet else self.waist_z_mm / 2)
        return np.stack([x**i * y**j for i, j in TERMS], -1)

    def patterns(
        self, frequency_ghz: float, across_per_mm: ArrayLike, axial_per_mm: ArrayLike = 0.0
    ) -> Complexes:
        """[antenna, ...]: the transmitter's and the receiver's spectrum at a and b."""
        terms = self.terms(across_per_mm, axial_per_mm)
        squared = terms[..., SQUARE] + terms[..., SQUARE_Z]
        exponent = np.moveaxis(terms @ (self.departure @ self.powers(frequency_ghz)).T, -1, 0)
        # Far out in the tails, where nothing was measured, the polynomial must not outgrow them.
        exponent.real = np.minimum(exponent.real, 1 + 0.6 * squared)
        return np.asarray(np.exp(exponent - squared))

    def narrowest_waist_mm(self, frequency_ghz: float, term: int = SQUARE) -> float:
        """Of both antennas, in the slice or along the axis: it sets how wide the spectrum is."""
        growth = (self.departure[:, term] @ self.powers(frequency_ghz)).real.max()
        waist_mm = self.waist_mm if term == SQUARE else self.waist_z_mm
        return waist_mm * math.sqrt(max(1 - growth, 0.4))

    def difference(self, other: "Beam") -> float:
        """The rms by which the patterns' shapes differ in the slice, relative to their size."""
        across, losses = np.linspace(-4, 4, 33) / self.waist_mm, []
        for frequency_ghz in np.linspace(*self.band_ghz, 5):
            own, others = (each.patterns(frequency_ghz, across) for each in (self, other))
            power = np.vecdot(own, own).real * np.vecdot(others, others).real
            losses.append(1 - np.abs(np.vecdot(own, others)) ** 2 / power)
        return math.sqrt(max(np.mean(losses, axis=0).max(), 0))

    def shifted(self, shift_mm: float) -> "Beam":
        """Both antennas moved towards larger offsets."""
        departure = self.departure.copy()
        departure[:, LINEAR, 0] -= 2j * shift_mm / self.waist_mm
        return replace(self, departure=departure)


def check_polarization(polarization: str) -> None:
    if polarization not in get_args(Polarization):
        known = ", ".join(get_args(Polarization))
        raise InputError(f"polarization: {polarization!r} is not one of {known}")


@cache
def usual_modes() -> Floats:
    """How a bench that was not measured may depart from its stated Gaussian.

    A shift of both antennas is the place of the rotation axis, and a tilt of both a turn of the
    part, so at the middle of the band neither belongs to the beam.
    """
    spread = np.multiply.outer(USUAL_SPREAD, USUAL_SPREAD_BY_POWER)
    common = spread.copy()
    common[LINEAR, 0] = 0
    alike, opposite = (np.diag(each.view(float).ravel()) for each in (common, spread))
    modes = np.block([[alike, opposite], [alike, -opposite]]) / math.sqrt(2)
    modes = modes[:, modes.any(0)]
    modes.flags.writeable = False
    return np.asarray(modes)


def waist_modes() -> Floats:
    """Of two matched Gaussians, whose waist is known to 10 % and may go as 1/f."""
    modes = np.zeros((POWERS, *DEPARTURE_SHAPE), complex)
    for power, spread in enumerate((0.2, 0.15, 0.03)):
        modes[power, :, SQUARE, power] = spread
    return modes.view(float).reshape(POWERS, -1).T
