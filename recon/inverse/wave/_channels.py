"""Channels along the axis: nearly round pockets of air, which may cut through interfaces."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import AIR, Curve, labels_within
from .. import Unknowns
from ._flaws import Cut

LEAST_RADIUS_MM = 0.03
LARGEST_RADIUS_MM = 10.0
SLIVER_MM = 1e-3


@dataclass(frozen=True, eq=False)
class Channel(Cut):
    """Its parameters are x, y, the squared radius, and two oval and two three-lobed modes of the
    radius's logarithm."""

    @classmethod
    def near(cls, center: complex, unknowns: Unknowns) -> "Channel":
        where = unknowns.add([center.real, center.imag], 2.0)
        size = unknowns.add(1.0, 8.0, LEAST_RADIUS_MM**2, LARGEST_RADIUS_MM**2)
        form = unknowns.add(0, [0.1, 0.1, 0.05, 0.05], -0.8, 0.8)
        return cls(np.concatenate([where, size, form]))

    def put(self, values: Floats, center: complex, radius_mm: float) -> Floats:
        """A copy of the values, with this void moved, sized and made round."""
        values, radius_mm = values.copy(), np.clip(radius_mm, LEAST_RADIUS_MM, LARGEST_RADIUS_MM)
        values[self.indices] = center.real, center.imag, radius_mm**2, 0, 0, 0, 0
        return values

    def center(self, values: Floats) -> complex:
        return complex(*values[self.indices[:2]])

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
        kept, crossings = [], []
        for curve in curves:
            first, last = curve.breaks[0], curve.breaks[-1]
            along = curve.samples()
            clear = self.clearance_mm(values, curve.point(along))
            at = np.flatnonzero(np.diff(clear > 0))
            cuts = along[at] + (along[1] - along[0]) * clear[at] / (clear[at] - clear[at + 1])
            outside = list(pairwise([first, *cuts, last]))[0 if clear[0] > 0 else 1 :: 2]
            kept += [curve.between(start, end) for start, end in outside if end - start > SLIVER_MM]
            crossings += list(np.angle(curve.point(cuts) - self.center(values)))
        bearings = sorted(crossings) or [0.0]
        for start, end in pairwise([*bearings, bearings[0] + 2 * np.pi]):
            middle = self._rim(values, np.array([(start + end) / 2]))
            host = int(labels_within(curves, middle)[0])
            if host != AIR and end - start > SLIVER_MM:
                kept.append(self._rim_curve(values, start, end, host))
        return kept

    def _reach_mm(self, values: Floats, bearing: Floats) -> Floats:
        stretch = np.exp(_modes(bearing) @ values[self.indices[3:]])
        return np.asarray(np.sqrt(values[self.size_index]) * stretch)

    def _rim(self, values: Floats, bearing: Floats) -> Complexes:
        arm: Complexes = self._reach_mm(values, bearing) * np.exp(1j * bearing)
        return self.center(values) + arm

    def _rim_curve(self, values: Floats, start: float, end: float, host: int) -> Curve:
        # Measured along its widest circle, an oval gets enough nodes on its flanks too.
        scale_mm = self._reach_mm(values, np.arange(16) * np.pi / 8).max()

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            arm = (self._rim(values, along / scale_mm) - self.center(values))[:, None]
            shift = np.broadcast_to([1, 1j], (len(along), 2))
            growth = arm / (2 * values[self.size_index])
            return self.indices, np.hstack([shift, growth, arm * _modes(along / scale_mm)])

        breaks = scale_mm * np.array([start, end])
        return Curve(lambda along: self._rim(values, along / scale_mm), breaks, AIR, host, motion)


def _modes(bearing: Floats) -> Floats:
    return np.stack([wave(m * bearing) for m in (2, 3) for wave in (np.cos, np.sin)], -1)
