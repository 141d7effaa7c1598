"""What a drawing with given values predicts for the readings, and how far that can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._common import BAND_CENTER_GHZ, LIGHT_SPEED_MM_GHZ, MM_PER_CM, Floats, Mask
from ...geometry import Part
from ...measurement import DELAY, LOSS, Polarization, Readings, Scan
from ._beam_model import BeamModel, Beams
from ._trace import trace

MODEL_FREQUENCIES = 8
USUAL_BANDWIDTH_SHARE = 40 / BAND_CENTER_GHZ
LEAST_DOUBT = 0.01
MAX_DOUBT = 0.7
"""A beam whose ln(tau) the model misses by more than this, as a rule, is not used."""


@dataclass(frozen=True)
class Optics:
    """Without a waist, rays are thin and always reach the detector."""

    beam_waist_mm: float | None = None
    center_ghz: float = BAND_CENTER_GHZ
    bandwidth_ghz: float = USUAL_BANDWIDTH_SHARE * BAND_CENTER_GHZ
    polarization: Polarization = "perpendicular"

    @classmethod
    def of(cls, scan: Scan, polarization: Polarization = "perpendicular") -> "Optics":
        center_ghz = scan.center_frequency_ghz
        bandwidth_ghz = 0.0 if scan.frequency_ghz is None else float(np.ptp(scan.frequency_ghz))
        bandwidth_ghz = bandwidth_ghz or USUAL_BANDWIDTH_SHARE * center_ghz
        return cls(scan.beam_waist_mm, center_ghz, bandwidth_ghz, polarization)

    @property
    def wavelength_mm(self) -> float:
        return LIGHT_SPEED_MM_GHZ / self.center_ghz

    @property
    def frequency_ghz(self) -> Floats:
        """Evenly spaced, and spread as widely as the whole band."""
        steps = np.arange(MODEL_FREQUENCIES) - (MODEL_FREQUENCIES - 1) / 2
        step_ghz = self.bandwidth_ghz / math.sqrt(MODEL_FREQUENCIES**2 - 1)
        return self.center_ghz + steps * step_ghz


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values by label, from 0 for the air outside."""

    n: Floats
    alpha_per_cm: Floats
    waist_factor: float = 1.0
    """The real waist over the stated one."""

    @classmethod
    def uniform(cls, part: Part, n: float) -> "Estimate":
        return cls(np.where(part.solid_labels, n, 1.0), np.zeros(len(part.regions) + 1))

    @property
    def integrands(self) -> Floats:
        """[label, channel]."""
        return np.stack([self.n - 1, self.alpha_per_cm / MM_PER_CM], 1)


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats
    """[ray, channel], as in Readings."""
    doubt: Floats
    """[ray, channel]: the usual size of the model's own error."""
    noise: Floats
    """[ray, channel]: that of the reading."""
    slopes: Floats
    """By n and by alpha in 1/cm: [channel, 2, region, ray]."""
    solid_mm: Floats
    """Each ray's length in regions other than air; 0 for a beam that mostly passes beside them."""
    trapped: Mask

    @property
    def sigma(self) -> Floats:
        return np.sqrt(self.doubt**2 + self.noise**2)

    @property
    def reliable(self) -> Mask:
        return ~self.trapped & (self.doubt[:, LOSS] < MAX_DOUBT)


class Model:
    def __init__(
        self, part: Part, optics: Optics, estimate: Estimate, *, deferred: bool = False
    ) -> None:
        """A `deferred` model is ready once the caller has run through `stages`."""
        self.stages: Iterator[None] = iter(())
        self.part, self.optics, self.estimate = part, optics, estimate
        self._beam, self.least_doubt = None, np.zeros(2)
        if optics.beam_waist_mm is not None:
            self.least_doubt = LEAST_DOUBT * np.array([0.3 * optics.wavelength_mm, 1])
            self._beam = BeamModel(
                part,
                estimate.n,
                estimate.alpha_per_cm,
                beam_waist_mm=optics.beam_waist_mm * estimate.waist_factor,
                frequency_ghz=optics.frequency_ghz,
                polarization=optics.polarization,
                deferred=deferred,
            )
            self.stages = self._beam.stages

    def predict(self, readings: Readings, *, widening: float = 1.0) -> Prediction:
        noise = floored_noise(readings)
        if self._beam is None:
            return self._thin(readings, noise)
        beams = self._beam.beams(readings.angle_deg, readings.offset_mm, widening=widening)
        return Prediction(
            np.stack([beams.d_mm, -np.log(beams.tau)], 1),
            np.multiply.outer(_doubt(beams, self.optics) / LEAST_DOUBT, self.least_doubt),
            noise / np.sqrt(np.minimum(beams.tau, 1))[:, None],
            beams.slopes,
            beams.solid_mm * (beams.beside_share < 0.5),
            np.zeros(len(readings), bool),
        )

    def _thin(self, readings: Readings, noise: Floats) -> Prediction:
        lines = readings.angle_deg, readings.offset_mm
        rays = trace(self.part, self.estimate.n, *lines, polarization=self.optics.polarization)
        values = np.empty((len(rays), 2))
        for channel in (DELAY, LOSS):
            values[:, channel] = np.einsum(
                "rl,l", rays.length_mm, self.estimate.integrands[:, channel]
            )
        values[:, LOSS] -= np.log(np.maximum(rays.transmission, 1e-30))
        noise = np.tile(noise, (len(rays), 1))
        slopes = np.zeros((2, 2, len(self.part.regions), len(rays)))
        slopes[DELAY, 0] = rays.length_mm.T[1:]
        slopes[LOSS, 1] = slopes[DELAY, 0] / MM_PER_CM
        solid_mm = np.einsum("rl,l", rays.length_mm, self.part.solid_labels.astype(float))
        return Prediction(values, np.zeros_like(values), noise, slopes, solid_mm, rays.trapped)


def floored_noise(readings: Readings) -> Floats:
    """Even exact data are rounded, and nothing may get an infinite weight."""
    noise: Floats = np.maximum(readings.noise, [1e-4 * readings.pitch_mm, 1e-4])
    return noise


def _doubt(beams: Beams, optics: Optics) -> Floats:
    """The usual error in ln(tau), as found beside the wave solver; benchmarks/accuracy checks it.

    It comes from diffraction at edges, from several arrivals, from stray light in dim beams, and
    from a divergence too wide for a Gaussian beam.
    """
    edges, arrivals, stray_light = 0.25 * beams.edge_share, 1.5 * beams.late_share, 1e-4 / beams.tau
    least = LEAST_DOUBT**2 * (1 + (optics.wavelength_mm / (optics.beam_waist_mm or np.inf)) ** 8)
    doubt: Floats = np.sqrt(least + edges**2 + arrivals**2 + stray_light)
    return doubt
