"""The fitted outline told as a pose of the drawing, and the places that deviate from it."""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats
from ...forward.helmholtz import Chain
from ...geometry import Part
from .. import ShapeDeviation
from ..shape import Wall
from ._model import PartModel

LEAST_DEVIATION_MM = 0.05
"""Smaller ones are fitted all the same, but not listed."""
SIGNIFICANT_SPREADS, CORNER_SPREADS = 4.0, 3.0
"""A wall is tried at many places, a corner only once."""
SAMPLE_STEP_MM = 1.0


@dataclass(frozen=True)
class Placement:
    """The drawing turned about its origin, then shifted."""

    shift: complex
    turn_rad: float

    def of(self, part: Part) -> Part:
        return part.moved((self.shift.real, self.shift.imag), float(np.degrees(self.turn_rad)))


@dataclass(frozen=True, eq=False)
class WallSamples:
    chain: Chain
    point: Complexes
    """Where they were found, in the frame of the axis."""
    rigid: Floats
    """How a shift in x, a shift in y and a turn move each to the right."""
    moved_mm: Floats
    """How far the fit has moved each to the right, beyond its pose."""
    spread_mm: Floats


def outline_findings(
    part: Part, model: PartModel, values: Floats, covariance: Floats
) -> tuple[Placement, list[ShapeDeviation]]:
    """The pose leaves most of the outline in place, so that one wall that is off stands alone."""
    walls = [_sample(wall, model, values, covariance) for wall in model.shape.walls]
    visible = [wall.spread_mm < LEAST_DEVIATION_MM for wall in walls]
    rigid = _least_absolute(
        np.concatenate([w.rigid[seen] for w, seen in zip(walls, visible, strict=True)]),
        np.concatenate([w.moved_mm[seen] for w, seen in zip(walls, visible, strict=True)]),
    )
    deviations = []
    for wall in walls:
        off_mm = wall.moved_mm - wall.rigid @ rigid
        off_mm *= np.abs(off_mm) > np.maximum(
            SIGNIFICANT_SPREADS * wall.spread_mm, LEAST_DEVIATION_MM
        )
        if off_mm.any():
            worst = np.abs(off_mm).argmax()
            deviations.append(deviation(part, wall.chain.left, wall.point[worst], off_mm[worst]))
    for corner in model.shape.corners:
        spread = np.sqrt(covariance[corner.place, corner.place])
        clear = values[corner.place] > CORNER_SPREADS * spread
        if clear and abs(corner.depth_mm(values)) > LEAST_DEVIATION_MM:
            (tip,) = model.placed(values, corner.after.point(values, np.zeros(1)))
            deviations.append(
                deviation(part, corner.after.chain.left, tip, corner.depth_mm(values))
            )
    shift = complex(model.placed(values, np.array(complex(*rigid[:2]))))
    return Placement(shift, float(values[model.pose[2]] + rigid[2])), deviations


def deviation(part: Part, label: int, point: complex, larger_mm: float) -> ShapeDeviation:
    return ShapeDeviation(
        region=part.regions[label - 1].name,
        x_mm=float(point.real),
        y_mm=float(point.imag),
        deviation_mm=float(larger_mm),
    )


def _sample(wall: Wall, model: PartModel, values: Floats, covariance: Floats) -> WallSamples:
    chain = wall.chain
    count = int(chain.length_mm / SAMPLE_STEP_MM) + 1
    along_mm = (np.arange(count) + 0.5) * chain.length_mm / count
    normal, drawn = np.conj(chain.normal(along_mm))[:, None], chain.point(along_mm)
    places, motion = wall.motion(along_mm)
    own = (motion * normal).real
    rigid = (np.stack(np.broadcast_arrays(1, 1j, 1j * drawn), -1) * normal).real
    both, moves = np.append(places, model.pose), np.hstack([own, rigid])
    variance = np.vecdot(moves @ covariance[np.ix_(both, both)], moves)
    found = model.placed(values, wall.point(values, along_mm))
    return WallSamples(chain, found, rigid, own @ values[places], np.sqrt(variance.clip(0)))


def _least_absolute(matrix: Floats, target_mm: Floats) -> Floats:
    """By reweighted least squares; what the outline leaves open, a disc's turn, stays at 0."""
    solution, ridge = np.zeros(3), np.diag([1.0, 1.0, 1000.0])
    for _ in range(60):
        weighted = matrix.T / np.hypot(target_mm - matrix @ solution, 0.005)
        solution[:] = np.linalg.solve(weighted @ matrix + ridge, weighted @ target_mm)
    return solution
