"""Beams of rays: what one matched detector reads, and how far that can be trusted.

`_beam_table` states the equation.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..._common import Floats, Ints, Mask
from ...measurement import DELAY, LOSS, USUAL_RUNOUT_MM, Beam, LineIntegrals
from ._beam_table import Beams, BeamTable
from ._coupling import Coupling, Lattice
from ._fringe import Fringe
from ._model import Estimate, Prediction, RayModel, Slopes, patches_of
from ._trace import Rays
from ._wall_modes import WallModes

FREQUENCIES = 8
LEAST_SIGMA, EDGE_SIGMA, LATE_SIGMA, LEAK_SIGMA = 0.01, 0.25, 1.5, 5.0
"""The error in ln(tau): at best, and for each share of amplitude at edges, of power in later
arrivals, and of power that reaches a grazing beam through the part. Tuned on wave scans."""
AXIS_SPREAD_MM = 0.2
"""Both antennas may stand aside together: one that moves takes the beam's middle halfway along."""
FAINT_ECHOES, ECHO_SIGMA = 0.005, 0.05
"""The mean strength below which echoes do not matter, and the error of leaving out others."""
MOST_MODES = 32
FAINTEST_MODE = 0.002
"""As a share of the field. A mode that changes the patterns less is lost in the model's error."""


class BeamRayModel(RayModel):
    most_rays, most_live_rays, independent_rays = 3000, 800, 40
    _has_echoes = True

    @cached_property
    def _table(self) -> BeamTable:
        lattice = Lattice.of(self.beam, self.part.radius_mm)
        coupling = _coupling(self.fitted_beam, lattice)
        return BeamTable(self.part, self.estimate, coupling, echoes=self._has_echoes)

    def at(self, estimate: Estimate) -> Self:
        model = super().at(estimate)
        if estimate.beam_errors is self.estimate.beam_errors:
            model.fitted_beam = self.fitted_beam  # Which keeps its coupling.
        return model

    def without_echoes(self) -> RayModel | None:
        if self._table.echo_share < FAINT_ECHOES:
            return None
        return _EchoFreeModel(self.part, self.beam, self.estimate)

    @property
    def beam_modes(self) -> Floats:
        return _visible_modes(self.beam)

    def stages(self) -> Iterator[None]:
        table = self._table
        yield
        yield from table.slope_stages()

    @property
    def least_sigma(self) -> Floats:
        return np.array([0.3 * self.beam.wavelength_mm * LEAST_SIGMA, LEAST_SIGMA])

    def predict(self, readings: LineIntegrals) -> Prediction:
        lines = readings.angle_deg, readings.offset_mm
        beams, grazing = self._table.beams(*lines), np.zeros(len(readings), bool)
        values = np.stack([beams.d_mm, -np.log(beams.tau)], 1)
        sigma = np.multiply.outer(self._loss_sigma(beams) / LEAST_SIGMA, self.least_sigma)
        fringe = Fringe.of(self.part, self.beam, *lines, beams.tau, beams.beside_share)
        grazing[fringe.beams] = True
        sigma[fringe.beams, LOSS] = (
            fringe.sigma_mm * fringe.loss_per_mm + LEAK_SIGMA * beams.late_share[grazing]
        )

        def slopes(rays: Ints, walls: WallModes | None) -> Slopes:
            runout_mm = USUAL_RUNOUT_MM if self.beam.runout_mm is None else self.beam.runout_mm
            runout = self.beam.shifted(runout_mm).coefficients - self.beam.coefficients
            modes = np.vstack([self.beam_modes.T, runout]).copy().view(complex)
            chosen = readings.angle_deg[rays], readings.offset_mm[rays]
            table = self._table.slopes(
                *chosen, modes.reshape(-1, *self.beam.departure.shape), walls
            )
            if walls is not None:
                by_shadow = np.zeros((walls.moves_mm.shape[-1], len(readings)))
                by_shadow[:, fringe.beams] = (
                    walls.shadow_slopes(fringe.outward) * fringe.loss_per_mm
                )
                # What passes through the part beats with a grazing beam, and averages out.
                table[LOSS, -len(by_shadow) :] *= ~grazing[rays]
                table[LOSS, -len(by_shadow) :] += by_shadow[:, rays]
            at = 2 * self.part.solid_labels.sum() + len(modes) - 1
            return Slopes(np.delete(table, at, 1), table[:, at])

        return Prediction(
            values,
            sigma,
            readings.floored_noise / np.sqrt(np.minimum(beams.tau, 1))[:, None],
            slopes,
            beams.solid_mm * (beams.beside_share < 0.5),
            np.zeros(len(readings), bool),
            grazing,
        )

    def follows(self, rays: Rays, predicted: Floats) -> Mask:
        delay_mm = rays.integral(self.estimate.n - 1)
        allowed_mm = 0.25 * delay_mm + 0.3 * self.beam.wavelength_mm
        alike: Mask = np.abs(predicted[:, DELAY] - delay_mm) < allowed_mm
        return alike & ~rays.trapped & ~rays.reflected

    def patches(self, readings: LineIntegrals) -> Ints:
        return patches_of(readings, 2 * self.beam.waist_mm, 20.0)

    def _loss_sigma(self, beams: Beams) -> Floats:
        """The usual error in ln(tau), which benchmarks/accuracy checks.

        It comes from diffraction at edges, from several arrivals, from stray light in dim beams,
        and from a divergence too wide for a Gaussian beam.
        """
        edges, arrivals = EDGE_SIGMA * beams.edge_share, LATE_SIGMA * beams.late_share
        least = LEAST_SIGMA**2 * (1 + (self.beam.wavelength_mm / self.beam.waist_mm) ** 8)
        sigma: Floats = np.sqrt(least + edges**2 + arrivals**2 + 1e-4 / beams.tau)
        return sigma


class _EchoFreeModel(BeamRayModel):
    _has_echoes = False

    def _loss_sigma(self, beams: Beams) -> Floats:
        return np.hypot(super()._loss_sigma(beams), ECHO_SIGMA)


@lru_cache(maxsize=3)
def _coupling(beam: Beam, lattice: Lattice) -> Coupling:
    return Coupling(beam, _frequencies_ghz(beam), lattice)


def _frequencies_ghz(beam: Beam) -> Floats:
    """Evenly spaced, and spread as widely as the whole band."""
    steps = np.arange(FREQUENCIES) - (FREQUENCIES - 1) / 2
    step_ghz = (beam.band_ghz[1] - beam.band_ghz[0]) / math.sqrt(FREQUENCIES**2 - 1)
    return beam.center_ghz + steps * step_ghz


@lru_cache(maxsize=4)
def _visible_modes(beam: Beam) -> Floats:
    """The principal components of what is not known of a beam, by how much they change it."""
    nodes, weights = np.polynomial.hermite.hermgauss(5)
    # In `terms`, these wavenumbers give x and y for the weight exp(-2 x^2 - 2 y^2).
    across, axial = np.meshgrid(
        *(nodes * math.sqrt(2) / w for w in (beam.waist_mm, beam.waist_z_mm))
    )
    terms = beam.terms(across.ravel(), axial.ravel())
    by_term = np.cov(terms.T, aweights=np.outer(weights, weights).ravel(), bias=True)
    powers = beam.powers(_frequencies_ghz(beam))
    change = np.kron(
        np.kron(np.eye(2), by_term), np.kron(powers.T @ powers / FREQUENCIES, np.eye(2))
    )
    modes = np.c_[beam.unknown_modes, beam.shifted(AXIS_SPREAD_MM).coefficients - beam.coefficients]
    squared, mixtures = np.linalg.eigh(modes.T @ change @ modes)
    return np.asarray(modes @ mixtures[:, squared > FAINTEST_MODE**2][:, -MOST_MODES:])
