"""Beams of rays: what one matched detector reads, and how far that can be trusted."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._common import Floats, Ints, Mask
from ...measurement import DELAY, LineIntegrals
from ._beam_table import Beams, BeamTable
from ._model import Prediction, RayModel, patches_of
from ._trace import Rays

FREQUENCIES = 8
LEAST_SIGMA = 0.01


class BeamRayModel(RayModel):
    most_rays, most_live_rays, independent_rays = 12_000, 1200, 50

    @cached_property
    def _table(self) -> BeamTable:
        """Its frequencies are evenly spaced, and spread as widely as the whole band."""
        beam, estimate = self.beam, self.estimate
        steps = np.arange(FREQUENCIES) - (FREQUENCIES - 1) / 2
        step_ghz = np.ptp(beam.band_ghz) / math.sqrt(FREQUENCIES**2 - 1)
        return BeamTable(
            self.part,
            estimate.n,
            estimate.alpha_per_cm,
            beam_waist_mm=beam.waist_mm * estimate.waist_factor,
            frequency_ghz=beam.center_ghz + steps * step_ghz,
            polarization=beam.polarization,
        )

    def stages(self) -> Iterator[None]:
        return self._table.stages

    @property
    def least_sigma(self) -> Floats:
        return np.array([0.3 * self.beam.wavelength_mm * LEAST_SIGMA, LEAST_SIGMA])

    def predict(self, readings: LineIntegrals, *, widening: float = 1.0) -> Prediction:
        beams = self._table.beams(readings.angle_deg, readings.offset_mm, widening=widening)
        return Prediction(
            np.stack([beams.d_mm, -np.log(beams.tau)], 1),
            np.multiply.outer(self._loss_sigma(beams) / LEAST_SIGMA, self.least_sigma),
            readings.floored_noise / np.sqrt(np.minimum(beams.tau, 1))[:, None],
            beams.slopes,
            beams.solid_mm * (beams.beside_share < 0.5),
            np.zeros(len(readings), bool),
        )

    def follows(self, rays: Rays, predicted: Floats) -> Mask:
        delay_mm = rays.integral(self.estimate.n - 1)
        allowed_mm = 0.25 * delay_mm + 0.3 * self.beam.wavelength_mm
        alike: Mask = np.abs(predicted[:, DELAY] - delay_mm) < allowed_mm
        return alike & ~rays.trapped & ~rays.reflected

    def patches(self, readings: LineIntegrals) -> Ints:
        return patches_of(readings, 2 * self.beam.waist_mm, 20.0)

    def _loss_sigma(self, beams: Beams) -> Floats:
        """The usual error in ln(tau), tuned beside the wave solver; benchmarks/accuracy checks it.

        It comes from diffraction at edges, from several arrivals, from stray light in dim beams,
        and from a divergence too wide for a Gaussian beam.
        """
        edges, arrivals = 0.25 * beams.edge_share, 1.5 * beams.late_share
        least = LEAST_SIGMA**2 * (1 + (self.beam.wavelength_mm / self.beam.waist_mm) ** 8)
        sigma: Floats = np.sqrt(least + edges**2 + arrivals**2 + 1e-4 / beams.tau)
        return sigma
