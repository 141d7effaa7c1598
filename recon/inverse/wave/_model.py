"""The scan as a function of everything that is fitted, with its derivatives.

By reciprocity, moving an interface changes a beam's signal by the product of the transmitter's and
the receiver's fields there, and the signal is linear in each antenna's pattern. So no derivative
costs another factorisation.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._common import MM_PER_CM, Complexes, Floats, Ints, wavenumber_per_mm
from ...forward.helmholtz import (
    AIR,
    Chain,
    Curve,
    Mesh,
    Response,
    Waves,
    axial_rule,
    complex_wavenumbers,
    direction_count,
    discretise,
    solutions_for,
)
from ...measurement import POWERS, Beam, usual_modes, waist_modes
from .. import Unknowns
from ..shape import Shape, Wall
from ._flaws import Cut, Flaw
from ._readings import FrequencyReadings

N_RANGE = 0.4
"""How far n may go from its start."""
ALIKE_N = 0.03
"""A wall between plastics as alike as this cannot hide a gap, and its own place is not known."""
UNSEEN_SPREADS = 2.5
PINNED_MM = 0.01
CLEAR_ALPHA_PER_CM = 0.2
"""Above this, a wave loses most of its power in one round of a 30 mm part."""
BEAM_DRIFT = 0.03
"""Since it was measured, a beam may have changed by this share of a usual bench's faults."""
SAME_RULE = 0.1
"""Axial wavenumbers that differ by this share serve a beam equally well."""
PATTERN_TERMS = 32
"""The real numbers that give both patterns at one frequency."""


class Jacobian(NamedTuple):
    """Of a signal [angle, offset], along a last axis."""

    by_pattern: Waves
    indices: Ints
    """Of the other parameters that it depends on."""
    columns: Waves


class PartModel:
    """Holds the indices of the parameters; their values are passed in.

    Materials are given at the centre of the band, each with a slope: its change over a step in
    frequency as large as that centre. The beam's parameters count its `unknown_modes`.
    """

    def __init__(
        self,
        chains: list[Chain],
        n: Floats,
        alpha_per_cm: Floats,
        beam: Beam,
        *,
        is_gauge: bool = False,
    ) -> None:
        """`n` and `alpha_per_cm` are the start, by label.

        A sheet that was not measured is an idealisation, so only a gauge frees more than its waist.
        """
        self.unknowns = unknowns = Unknowns()
        self.start_beam, self.center_ghz, self.label_count = beam, beam.center_ghz, len(n)
        self.labels = sorted({label for c in chains for label in (c.left, c.right)} - {AIR})
        n, alpha_per_cm = n[self.labels], alpha_per_cm[self.labels]
        self.n = unknowns.add(n, N_RANGE / 2, np.maximum(n - N_RANGE, 0.9), n + N_RANGE)
        self.alpha = unknowns.add(alpha_per_cm, 0.2 + alpha_per_cm / 2, -0.02)
        self.n_slope = unknowns.add(np.zeros_like(n), 0.002)
        self.alpha_slope = unknowns.add(0, 0.02 + alpha_per_cm)
        (self.axis,) = unknowns.add(0, 0.5)
        self.pose = unknowns.add(0, [1.0, 1.0, np.radians(2)])
        self.shape = Shape(chains, unknowns)
        self.beam_modes = beam.unknown_modes
        if beam.is_measured:
            both = np.hstack([self.beam_modes, BEAM_DRIFT * usual_modes()])
            self.beam_modes = np.linalg.qr(both.T).R.T.astype(float)
        elif beam.is_sheet and not is_gauge:
            self.beam_modes = waist_modes()
        self.beam = unknowns.add(np.zeros(self.beam_modes.shape[1]), 1)

    def is_clear(self, values: Floats) -> bool:
        """Echoes last so long that they change quickly with the axial wavenumber."""
        return bool(values[self.alpha].min() < CLEAR_ALPHA_PER_CM and not self.start_beam.is_sheet)

    def confine_walls(self) -> None:
        """For a drawing that the pose places.

        A wall between like plastics hardly shows, and would wander off to mimic a gap in it. And a
        round part's shift could be undone by bending its wall, though only to the first order.
        """
        longest = max(self.shape.walls, key=lambda wall: wall.chain.length_mm)
        if longest.chain.is_loop:
            self.unknowns.spread[longest.places[1:3]] = PINNED_MM
        for wall in self.unseen_walls(self.unknowns.expected):
            reach = UNSEEN_SPREADS * self.unknowns.spread[wall.places]
            self.unknowns.lowest[wall.places], self.unknowns.highest[wall.places] = -reach, reach

    def unseen_walls(self, values: Floats) -> list[Wall]:
        n = self.by_label(values[self.n], 1)
        inner = (wall for wall in self.shape.walls if wall.chain.right != AIR)
        return [wall for wall in inner if abs(n[wall.chain.left] - n[wall.chain.right]) < ALIKE_N]

    def by_label(self, fitted: Floats, of_air: float) -> Floats:
        """One value for each of `labels`, spread out over all labels of the part."""
        values = np.full(self.label_count, float(of_air))
        values[self.labels] = fitted
        return values

    def placed(self, values: Floats, points: Complexes) -> Complexes:
        """From the frame of the drawing to that of the axis."""
        x, y, turn_rad = values[self.pose]
        return np.asarray(points * np.exp(1j * turn_rad) + complex(x, y))

    def fitted_beam(self, values: Floats) -> Beam:
        start = self.start_beam
        return start.with_coefficients(start.coefficients + self.beam_modes @ values[self.beam])

    def pattern_modes(self, frequency_ghz: float) -> Floats:
        """[term of the patterns, parameter of the beam]"""
        modes = self.beam_modes.reshape(-1, POWERS, 2, len(self.beam))
        at_frequency = np.einsum("tpcm,p->tcm", modes, self.start_beam.powers(frequency_ghz))
        return np.asarray(at_frequency.reshape(PATTERN_TERMS, -1))

    def expansion(self, frequency_ghz: float, indices: Ints, count: int) -> Floats:
        """From the first `count` parameters, in units of their spreads, to a Jacobian's columns."""
        matrix = np.zeros((PATTERN_TERMS + len(indices), count))
        matrix[:PATTERN_TERMS, self.beam] = self.pattern_modes(frequency_ghz)
        matrix[PATTERN_TERMS + np.arange(len(indices)), indices] = self.unknowns.spread[indices]
        return matrix

    def curves(self, values: Floats, flaws: Sequence[Flaw] = ()) -> list[Curve]:
        """The interfaces, in the frame of the axis."""
        curves = [self._placed_curve(values, curve) for curve in self.shape.curves(values)]
        for index in range(len(self.shape.walls)):
            curves[index] = replace(curves[index], wall=index)
        for flaw in flaws:
            if isinstance(flaw, Cut):
                curves = flaw.carved_from(curves, values) or curves
        return curves

    def period_mm(self, wall: Curve) -> float:
        """The length of a wall that is a loop, else 0."""
        assert wall.wall is not None
        chain = self.shape.walls[wall.wall].chain
        return chain.length_mm * chain.is_loop

    def respond(
        self,
        values: Floats,
        flaws: Sequence[Flaw],
        readings: FrequencyReadings,
        axial_count: int,
        near: Response | None = None,
    ) -> Response:
        """A single axial wavenumber makes a quick model, without the coupling of E and H.

        A response that is `near` this one lends it that coupling.
        """
        frequency_ghz, detuning = readings.frequency_ghz, self._detuning(readings)
        n = self.by_label(values[self.n] + detuning * values[self.n_slope], 1)
        alpha_per_cm = self.by_label(values[self.alpha] + detuning * values[self.alpha_slope], 0)
        k = complex_wavenumbers(frequency_ghz, n, alpha_per_cm)
        mesh = discretise(self.curves(values, flaws), k.real)
        beam, offset_mm = self.fitted_beam(values), readings.offset_mm - values[self.axis]
        radius_mm = max(np.abs(mesh.point).max(), np.abs(offset_mm).max() - 3 * beam.waist_mm)
        count, is_quick = direction_count(radius_mm, beam, frequency_ghz), axial_count == 1
        rule = axial_rule(self.start_beam if is_quick else beam, frequency_ghz, axial_count)
        couplings: list[Waves] = []
        if near is not None and np.allclose(near.rule[0], rule[0], SAME_RULE):
            rule, couplings = near.rule, near.couplings
        solutions = solutions_for(
            mesh, k, beam, rule[0], count, coupled=not is_quick, couplings=couplings
        )
        return Response.of(solutions, rule, beam, frequency_ghz, readings.angle_deg, offset_mm)

    def relit(self, response: Response, values: Floats, readings: FrequencyReadings) -> Response:
        """The same solutions under other angles. They must have been made for these offsets."""
        lines = readings.angle_deg, readings.offset_mm - values[self.axis]
        return Response.of(
            response.solutions, response.rule, response.beam, readings.frequency_ghz, *lines
        )

    def jacobian(self, response: Response, readings: FrequencyReadings) -> Jacobian:
        moves, detuning = self._normal_motion(response.mesh), self._detuning(readings)
        moving = np.flatnonzero(moves.any(0))
        by_k = np.stack([response.by_wavenumber(label) for label in self.labels], -1)
        by_n, by_alpha = by_k * wavenumber_per_mm(readings.frequency_ghz), by_k * 0.5j / MM_PER_CM
        blocks = (
            (self.n, by_n),
            (self.alpha, by_alpha),
            (self.n_slope, by_n * detuning),
            (self.alpha_slope, by_alpha * detuning),
            ([self.axis], -response.by_offset[..., None]),
            (moving, response.by_walls(moves[:, moving])),
        )
        return Jacobian(
            response.by_pattern,
            np.concatenate([indices for indices, _ in blocks]),
            np.concatenate([columns for _, columns in blocks], -1, dtype=np.complex64),
        )

    def _detuning(self, readings: FrequencyReadings) -> float:
        return readings.frequency_ghz / self.center_ghz - 1

    def _placed_curve(self, values: Floats, curve: Curve) -> Curve:
        turn = np.exp(1j * values[self.pose[2]])

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            indices, columns = curve.motion(along)
            rigid = np.stack(np.broadcast_arrays(1, 1j, 1j * turn * curve.point(along)), -1)
            return np.append(indices, self.pose), np.hstack([turn * columns, rigid])

        return replace(curve, point=lambda at: self.placed(values, curve.point(at)), motion=motion)

    def _normal_motion(self, mesh: Mesh) -> Floats:
        """How far each parameter moves each node along its normal."""
        moves, first = np.zeros((len(mesh), len(self.unknowns))), 0
        for curve, along in zip(mesh.curves, mesh.along, strict=True):
            nodes = first + np.arange(len(along))
            first += len(along)
            indices, columns = curve.motion(along)
            normal = np.conj(mesh.normal[nodes, None])
            np.add.at(moves, (nodes[:, None], indices), (columns * normal).real)
        return moves
