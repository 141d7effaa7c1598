"""The scan as a function of everything that is fitted, with its derivatives.

By reciprocity, moving an interface changes a beam's signal by the product of the transmitter's and
the receiver's fields there. So no derivative costs another factorisation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._common import MM_PER_CM, Complexes, Floats, Ints, wavenumber_per_mm
from ...forward.helmholtz import (
    AIR,
    BORN,
    Beams,
    Chain,
    Curve,
    Mesh,
    Solution,
    Waves,
    complex_wavenumbers,
    direction_count,
    discretise,
    solve,
)
from .. import Unknowns
from ..shape import Shape
from ._measurement import Readings
from ._voids import Void

N_RANGE = 0.4
"""How far n may go from its start."""


@dataclass(frozen=True, eq=False)
class Prediction:
    solution: Solution
    beams: Beams
    signal: Waves
    """[angle, offset]"""


class Model:
    """Holds the places of the parameters; their values are passed in.

    Materials and waist are given at the centre of the band, each with a slope: its change over a
    step in frequency as large as that centre.
    """

    def __init__(
        self,
        chains: list[Chain],
        n: Floats,
        alpha_per_cm: Floats,
        waist_mm: float,
        center_ghz: float,
    ) -> None:
        """`n` and `alpha_per_cm` are the start, by label."""
        self.unknowns = unknowns = Unknowns()
        self.center_ghz, self.label_count = center_ghz, len(n)
        self.labels = sorted({label for c in chains for label in (c.left, c.right)} - {AIR})
        n, alpha_per_cm = n[self.labels], alpha_per_cm[self.labels]
        self.n = unknowns.add(n, N_RANGE / 2, np.maximum(n - N_RANGE, 0.9), n + N_RANGE)
        self.alpha = unknowns.add(alpha_per_cm, 0.2 + alpha_per_cm / 2, -0.02)
        self.n_slope = unknowns.add(np.zeros_like(n), 0.002)
        self.alpha_slope = unknowns.add(0, 0.02 + alpha_per_cm)
        (self.waist,) = unknowns.add(waist_mm, 0.1 * waist_mm, 0.6 * waist_mm, 1.6 * waist_mm)
        (self.waist_slope,) = unknowns.add(0, 0.3, -1.2, 1.2)
        (self.axis,) = unknowns.add(0, 0.5)
        self.pose = unknowns.add(0, [1.0, 1.0, np.radians(2)])
        self.shape = Shape(chains, unknowns)

    def by_label(self, fitted: Floats, of_air: float) -> Floats:
        """One value for each of `labels`, spread out over all labels of the part."""
        values = np.full(self.label_count, float(of_air))
        values[self.labels] = fitted
        return values

    def placed(self, values: Floats, points: Complexes) -> Complexes:
        """From the frame of the drawing to that of the axis."""
        x, y, turn_rad = values[self.pose]
        return np.asarray(points * np.exp(1j * turn_rad) + complex(x, y))

    def predict(self, values: Floats, voids: Sequence[Void], readings: Readings) -> Prediction:
        detuning = self._detuning(readings)
        n = self.by_label(values[self.n] + detuning * values[self.n_slope], 1)
        alpha_per_cm = self.by_label(values[self.alpha] + detuning * values[self.alpha_slope], 0)
        k = complex_wavenumbers(readings.frequency_ghz, n, alpha_per_cm)
        curves = [self._placed_curve(values, curve) for curve in self.shape.curves(values)]
        for void in voids:
            curves = void.carved_from(curves, values) or curves
        mesh = discretise(curves, k.real)
        waist_mm, offset_mm = (
            self._waist_mm(values, readings),
            readings.offset_mm - values[self.axis],
        )
        radius_mm = max(np.abs(mesh.point).max(), np.abs(offset_mm).max() - 3 * waist_mm)
        count = direction_count(radius_mm, waist_mm, k[AIR].real)
        solution = solve(mesh, k, count)
        beams = Beams.aimed(readings.angle_deg, offset_mm, k[AIR].real, waist_mm, count)
        return Prediction(solution, beams, 1 + beams.received(solution.scattering))

    def jacobian(self, values: Floats, readings: Readings, prediction: Prediction) -> Waves:
        """Of the predicted signal, as [angle, offset, parameter]."""
        solution, beams, detuning = prediction.solution, prediction.beams, self._detuning(readings)
        mesh, k = solution.mesh, solution.wavenumbers
        strength = BORN * mesh.weight_mm * (k[mesh.left] ** 2 - k[mesh.right] ** 2)
        moves = (strength[:, None] * self._normal_motion(mesh, len(values))).astype(np.complex64)
        jacobian = np.array([product @ moves for product in beams.products(solution.field)])
        for index, label in enumerate(self.labels):
            by_k = beams.received(solution.scattering_per_wavenumber(label))
            by_n, by_alpha = (
                by_k * wavenumber_per_mm(readings.frequency_ghz),
                by_k * 0.5j / MM_PER_CM,
            )
            jacobian[..., self.n[index]] = by_n
            jacobian[..., self.alpha[index]] = by_alpha
            jacobian[..., self.n_slope[index]] = by_n * detuning
            jacobian[..., self.alpha_slope[index]] = by_alpha * detuning
        by_waist, by_offset = beams.derivatives(solution.scattering)
        by_waist *= self._waist_mm(values, readings)
        jacobian[..., self.waist] = by_waist / values[self.waist]
        jacobian[..., self.waist_slope] = by_waist * np.log1p(detuning)
        jacobian[..., self.axis] = -by_offset
        return jacobian

    def _detuning(self, readings: Readings) -> float:
        return readings.frequency_ghz / self.center_ghz - 1

    def _waist_mm(self, values: Floats, readings: Readings) -> float:
        """A power of the frequency, since optics give anything from constant to 1/f."""
        return float(
            values[self.waist] * (1 + self._detuning(readings)) ** values[self.waist_slope]
        )

    def _placed_curve(self, values: Floats, curve: Curve) -> Curve:
        turn = np.exp(1j * values[self.pose[2]])

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            places, columns = curve.motion(along)
            rigid = np.stack(np.broadcast_arrays(1, 1j, 1j * turn * curve.point(along)), -1)
            return np.append(places, self.pose), np.hstack([turn * columns, rigid])

        return replace(curve, point=lambda at: self.placed(values, curve.point(at)), motion=motion)

    @staticmethod
    def _normal_motion(mesh: Mesh, count: int) -> Floats:
        """How far each parameter moves each node along its normal."""
        moves, first = np.zeros((len(mesh), count)), 0
        for curve, along in zip(mesh.curves, mesh.along, strict=True):
            nodes = first + np.arange(len(along))
            first += len(along)
            places, columns = curve.motion(along)
            normal = np.conj(mesh.normal[nodes, None])
            np.add.at(moves, (nodes[:, None], places), (columns * normal).real)
        return moves
