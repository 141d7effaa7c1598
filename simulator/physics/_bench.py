"""How a bench that was aligned by hand departs from its data sheet."""

from collections.abc import Callable

import numpy as np

from ...recon.measurement import Antenna, Beam, beam_between
from .._settings import SimulatorSettings

RUNOUT_MM = 0.02
"""The rms by which the turntable displaces the part sideways."""

_RUNOUT_HARMONICS = np.arange(2, 41)
"""The first would only be another place of the part."""


def true_bench(stated: Beam, settings: SimulatorSettings) -> tuple[Beam, Callable[[float], float]]:
    """The beam as it really is, and the runout in mm at an angle in degrees."""
    if settings.bench == "ideal":
        return stated, lambda _: 0.0
    # A stream of its own, apart from that of the noise.
    random = np.random.default_rng(settings.seed).spawn(1)[0]
    beam = faulty_beam(stated, random)
    size_mm = RUNOUT_MM * np.sqrt(2 / _RUNOUT_HARMONICS / np.sum(1 / _RUNOUT_HARMONICS))
    phase = random.uniform(0, 2 * np.pi, size_mm.size)
    return beam, lambda deg: float(size_mm @ np.cos(_RUNOUT_HARMONICS * np.radians(deg) + phase))


def faulty_beam(stated: Beam, random: np.random.Generator) -> Beam:
    """Of antennas that differ, are elliptical and aberrated, out of focus and out of line."""

    def antenna(shift_mm: float) -> Antenna:
        focus_mm = random.uniform(-8, 8)
        return Antenna(
            waist_mm=stated.waist_mm * random.uniform(0.9, 1.1),
            waist_z_mm=stated.waist_z_mm * random.uniform(0.85, 1.15),
            shift_mm=shift_mm,
            focus_mm=focus_mm,
            focus_z_mm=focus_mm + random.uniform(-3, 3),
            coma_rad=random.uniform(-0.08, 0.08),
            spherical_rad=random.uniform(-0.05, 0.05),
            waist_exponent=random.uniform(0, 1),
        )

    transmitter, receiver = antenna(0.0), antenna(random.uniform(-0.7, 0.7))
    return beam_between(transmitter, receiver, polarization=stated.polarization)
