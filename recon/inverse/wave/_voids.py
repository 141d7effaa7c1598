"""Voids as part of the model: nearly round pockets of air, which may cut through interfaces."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import AIR, Curve
from .. import Unknowns

LEAST_RADIUS_MM = 0.03
LARGEST_RADIUS_MM = 10.0
SLIVER_MM = 1e-3


@dataclass(frozen=True, eq=False)
class Void:
    places: Ints
    """Of x, y, the squared radius, and two oval and two three-lobed modes of its logarithm."""

    @classmethod
    def near(cls, center: complex, unknowns: Unknowns) -> "Void":
        where = unknowns.add([center.real, center.imag], 2.0)
        size = unknowns.add(1.0, 8.0, LEAST_RADIUS_MM**2, LARGEST_RADIUS_MM**2)
        form = unknowns.add(0, [0.1, 0.1, 0.05, 0.05], -0.8, 0.8)
        return cls(np.concatenate([where, size, form]))

    @property
    def size_place(self) -> int:
        return int(self.places[2])

    def put(self, values: Floats, center: complex, radius_mm: float) -> Floats:
        """A copy of the values, with this void moved, sized and made round."""
        values, radius_mm = values.copy(), np.clip(radius_mm, LEAST_RADIUS_MM, LARGEST_RADIUS_MM)
        values[self.places] = center.real, center.imag, radius_mm**2, 0, 0, 0, 0
        return values

    def center(self, values: Floats) -> complex:
        return complex(*values[self.places[:2]])

    def radius_mm(self, values: Floats) -> float:
        """Of the circle with the same area."""
        return float(np.sqrt(np.mean(np.abs(self.rim(values) - self.center(values)) ** 2)))

    def rim(self, values: Floats) -> Complexes:
        return self._rim(values, np.arange(64) * np.pi / 32)

    def clearance_mm(self, values: Floats, points: Complexes) -> Floats:
        """How far outside each point lies, seen from the centre."""
        apart = points - self.center(values)
        return np.abs(apart) - self._reach_mm(values, np.angle(apart))

    def carved_from(self, curves: list[Curve], values: Floats) -> list[Curve]:
        """The curves without what lies inside the void, and the void's rim where it is in solid."""
        kept, crossings, polylines = [], [], []
        for curve in curves:
            first, last = curve.breaks[0], curve.breaks[-1]
            along = curve.samples()
            polylines.append(curve.point(along))
            clear = self.clearance_mm(values, polylines[-1])
            at = np.flatnonzero(np.diff(clear > 0))
            cuts = along[at] + (along[1] - along[0]) * clear[at] / (clear[at] - clear[at + 1])
            outside = list(pairwise([first, *cuts, last]))[0 if clear[0] > 0 else 1 :: 2]
            kept += [curve.between(start, end) for start, end in outside if end - start > SLIVER_MM]
            crossings += list(np.angle(curve.point(cuts) - self.center(values)))
        bearings = sorted(crossings) or [0.0]
        for start, end in pairwise([*bearings, bearings[0] + 2 * np.pi]):
            middle = complex(self._rim(values, np.array((start + end) / 2)))
            host = _label_at(middle, curves, polylines)
            if host != AIR and end - start > SLIVER_MM:
                kept.append(self._rim_curve(values, start, end, host))
        return kept

    def _reach_mm(self, values: Floats, bearing: Floats) -> Floats:
        stretch = np.exp(_modes(bearing) @ values[self.places[3:]])
        return np.asarray(np.sqrt(values[self.size_place]) * stretch)

    def _rim(self, values: Floats, bearing: Floats) -> Complexes:
        arm: Complexes = self._reach_mm(values, bearing) * np.exp(1j * bearing)
        return self.center(values) + arm

    def _rim_curve(self, values: Floats, start: float, end: float, host: int) -> Curve:
        # Measured along its widest circle, an oval gets enough nodes on its flanks too.
        scale_mm = self._reach_mm(values, np.arange(16) * np.pi / 8).max()

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            arm = (self._rim(values, along / scale_mm) - self.center(values))[:, None]
            shift = np.broadcast_to([1, 1j], (len(along), 2))
            growth = arm / (2 * values[self.size_place])
            return self.places, np.hstack([shift, growth, arm * _modes(along / scale_mm)])

        breaks = scale_mm * np.array([start, end])
        return Curve(lambda along: self._rim(values, along / scale_mm), breaks, AIR, host, motion)


def _modes(bearing: Floats) -> Floats:
    return np.stack([wave(m * bearing) for m in (2, 3) for wave in (np.cos, np.sin)], -1)


def _label_at(point: complex, curves: list[Curve], polylines: list[Complexes]) -> int:
    """Each material's boundary winds once round its own points, and not round others."""
    turns = [np.angle((line[1:] - point) * np.conj(line[:-1] - point)).sum() for line in polylines]
    winding = np.zeros(max(max(curve.left, curve.right) for curve in curves) + 1)
    np.add.at(winding, [curve.left for curve in curves], turns)
    np.subtract.at(winding, [curve.right for curve in curves], turns)
    winding[AIR] += 2 * np.pi
    return int(winding.argmax())
