"""Thin flaws as the solver meshes them: cracks, open joints, and dents in a wall.

A gap is a lens of air along a line. It is solved exactly, since a wave that grazes it is reflected
far more than a single scattering would give, and only that tells it from a wall that has moved.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import AIR, Curve, labels_within
from .. import Unknowns
from ._flaws import Cut

TAPER_MM = 0.15
"""A gap closes over this length at each end."""
THINNEST_MM, THICKEST_MM = 0.004, 1.0
SHORTEST_MM = 1.0
CLEARANCE_MM = 0.02
"""A crack ends this far short of a wall. So thin a skin makes no difference to the waves."""
SLIVER_MM = 1e-3
NORMAL_STEP_MM = 0.05
DEEPEST_DENT_MM = 1.0
SHORTEST_DENT_MM = 2.0
MIDDLE, LENGTH, THICKNESS = range(3)


@dataclass(frozen=True, eq=False)
class Stretch(Cut):
    """A change of a line from one place to another. Its first parameters are the middle and the
    length of that stretch, and a thickness."""

    def thickness_mm(self, values: Floats) -> float:
        return float(values[self.indices[THICKNESS]])

    def with_thickness(self, values: Floats, thickness_mm: float) -> Floats:
        values = values.copy()
        values[self.indices[THICKNESS]] = thickness_mm
        return values

    def _profile(self, from_ends_mm: Floats, length_mm: float) -> Floats:
        return np.clip(from_ends_mm / TAPER_MM, 0, 1)

    def _faces(self, curve: Curve) -> list[tuple[float, int, int]]:
        """For each curve that replaces the line: its shift to the right, and its labels."""
        return [(-0.5, curve.left, AIR), (0.5, AIR, curve.right)]

    def _ends(self, own: Floats, limits: tuple[float, float], period: float) -> tuple[float, float]:
        if period:
            half = min(own[LENGTH], period) / 2
            return own[MIDDLE] - half, own[MIDDLE] + half
        first, last = limits
        start = np.clip(own[MIDDLE] - own[LENGTH] / 2, first, max(last - SHORTEST_MM, first))
        return start, min(max(own[MIDDLE] + own[LENGTH] / 2, start + SHORTEST_MM), last)

    def _changed(
        self, curves: list[Curve], values: Floats, period: float = 0.0
    ) -> Iterator[tuple[Curve, bool]]:
        """The pieces of one line, and whether each is changed. A loop has a `period`."""
        own, limits = values[self.indices[:3]], _limits(curves)

        def shift_mm(along: Floats, own: Floats = own) -> Floats:
            start, end = self._ends(own, limits, period)
            from_start = (along - start) % period if period else along - start
            from_ends = np.minimum(from_start, end - start - from_start)
            return np.asarray(own[THICKNESS] * self._profile(from_ends, end - start))

        def by_own(along: Floats) -> Floats:
            steps = own + 1e-5 * np.eye(3)
            return np.stack([shift_mm(along, each) - shift_mm(along) for each in steps], -1) / 1e-5

        start, end = self._ends(own, limits, period)
        cuts = np.array([start, start + TAPER_MM, end - TAPER_MM, end])
        for curve in curves:
            first, last = curve.breaks[0], curve.breaks[-1]
            inner = np.sort(cuts % period if period else cuts)
            inner = inner[(inner > first + SLIVER_MM) & (inner < last - SLIVER_MM)]
            for low, high in pairwise([first, *inner, last]):
                if high - low < SLIVER_MM:
                    continue
                piece = curve.between(low, high)
                if not shift_mm(np.array((low + high) / 2)):
                    yield piece, False
                    continue
                for share, left, right in self._faces(curve):
                    face = self._face(piece, share, shift_mm, by_own)
                    yield replace(face, left=left, right=right), True

    def _face(
        self,
        line: Curve,
        share: float,
        shift_mm: Callable[[Floats], Floats],
        by_own: Callable[[Floats], Floats],
    ) -> Curve:
        def sideways(along: Floats) -> Complexes:
            ahead, behind = line.point(along + NORMAL_STEP_MM), line.point(along - NORMAL_STEP_MM)
            return np.asarray(-1j * share * np.sign(ahead - behind))

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            indices, columns = line.motion(along)
            own = by_own(along) * sideways(along)[:, None]
            return np.append(indices, self.indices[:3]), np.hstack([columns, own])

        return replace(
            line, point=lambda at: line.point(at) + shift_mm(at) * sideways(at), motion=motion
        )


@dataclass(frozen=True, eq=False)
class Joint(Stretch):
    """A gap between two regions, along one of the shape's walls."""

    wall: int
    period: float
    """The length of a wall that is a loop, else 0."""

    @classmethod
    def on(
        cls, wall: Curve, period: float, middle: float, length_mm: float, unknowns: Unknowns
    ) -> "Joint":
        assert wall.wall is not None
        indices = [
            unknowns.add(middle, 2.0),
            unknowns.add(length_mm, 2.0 + length_mm / 2, SHORTEST_MM),
            unknowns.add(0.06, 0.1, THINNEST_MM, THICKEST_MM),
        ]
        return cls(np.concatenate(indices), wall.wall, period)

    @classmethod
    def along(cls, wall: Curve, period: float, unknowns: Unknowns) -> "Joint":
        """The whole of a wall, less just enough for its ends to be free."""
        first, last = _limits([wall])
        return cls.on(wall, period, (first + last) / 2, last - first - 2 * TAPER_MM, unknowns)

    def carved_from(self, curves: list[Curve], values: Floats) -> list[Curve]:
        own, others = self._own(curves), [each for each in curves if each.wall != self.wall]
        if not own:
            return curves
        changed = self._changed(own, values, self.period)
        return others + [replace(piece, wall=None) if new else piece for piece, new in changed]

    def places(self, curves: list[Curve], values: Floats) -> Complexes:
        """From one end to the other."""
        (wall,) = own = self._own(curves)
        return wall.point(np.linspace(*self._ends(values[self.indices], _limits(own), self.period)))

    def _own(self, curves: list[Curve]) -> list[Curve]:
        return [each for each in curves if each.wall == self.wall]


@dataclass(frozen=True, eq=False)
class Dent(Joint):
    """A smooth bump of a wall, shorter than its modes of bending. It is thick towards the right."""

    @classmethod
    def on(
        cls, wall: Curve, period: float, middle: float, length_mm: float, unknowns: Unknowns
    ) -> "Dent":
        assert wall.wall is not None
        indices = [
            unknowns.add(middle, 2.0),
            unknowns.add(length_mm, 3.0, SHORTEST_DENT_MM),
            unknowns.add(THINNEST_MM, 0.3, -DEEPEST_DENT_MM, DEEPEST_DENT_MM),
        ]
        return cls(np.concatenate(indices), wall.wall, period)

    def _profile(self, from_ends_mm: Floats, length_mm: float) -> Floats:
        return np.asarray(np.sin(np.pi * from_ends_mm.clip(0) / length_mm) ** 2)

    def _faces(self, curve: Curve) -> list[tuple[float, int, int]]:
        return [(1.0, curve.left, curve.right)]


@dataclass(frozen=True, eq=False)
class Crack(Stretch):
    """A straight gap within one region. Its last parameters are its distance to the left of
    `origin`, and its direction."""

    origin: complex

    @classmethod
    def near(
        cls, center: complex, length_mm: float, turn_rad: float, unknowns: Unknowns
    ) -> "Crack":
        indices = [
            unknowns.add([0, length_mm], [2.0, 2.0 + length_mm / 2], [-np.inf, SHORTEST_MM]),
            unknowns.add(0.06, 0.15, THINNEST_MM, THICKEST_MM),
            unknowns.add([0, turn_rad], [0.7, 0.3]),
        ]
        return cls(np.concatenate(indices), center)

    def carved_from(self, curves: list[Curve], values: Floats) -> list[Curve]:
        carrier = self._carrier(curves, values)
        if carrier.left == AIR or np.ptp(carrier.breaks) < 2.5 * TAPER_MM:
            return curves
        return curves + [piece for piece, new in self._changed([carrier], values) if new]

    def places(self, curves: list[Curve], values: Floats) -> Complexes:
        """From one end to the other."""
        carrier = self._carrier(curves, values)
        return carrier.point(np.linspace(*self._ends(values[self.indices], _limits([carrier]), 0)))

    def _carrier(self, curves: list[Curve], values: Floats) -> Curve:
        """The crack's straight line, from wall to wall."""
        aside_mm, turn_rad = values[self.indices[3:]]
        direction, middle = np.exp(1j * turn_rad), values[self.indices[MIDDLE]]

        def point(along: Floats) -> Complexes:
            return np.asarray(self.origin + (along + 1j * aside_mm) * direction)

        def motion(along: Floats) -> tuple[Ints, Complexes]:
            columns = np.broadcast_arrays(1j * direction, 1j * (point(along) - self.origin))
            return self.indices[3:], np.stack(columns, -1)

        crossings = [-1e3, 1e3]
        for curve in curves:
            seen = (curve.point(curve.samples()) - point(np.zeros(1))) / direction
            at = np.flatnonzero(np.diff(seen.imag > 0))
            share = seen.imag[at] / (seen.imag[at] - seen.imag[at + 1])
            crossings += list(seen.real[at] + share * (seen.real[at + 1] - seen.real[at]))
        first = max(each for each in crossings if each <= middle) + CLEARANCE_MM
        last = min(each for each in crossings if each > middle) - CLEARANCE_MM
        host = int(labels_within(curves, point(np.array([middle])))[0])
        return Curve(point, np.array([first, max(last, first)]), host, host, motion)


def _limits(curves: list[Curve]) -> tuple[float, float]:
    return min(each.breaks[0] for each in curves), max(each.breaks[-1] for each in curves)
