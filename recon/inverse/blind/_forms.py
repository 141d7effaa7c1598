"""The three ways in which a trial part's loops are drawn: circle, polygon and free curve.

Each is a drawing for `Shape`, says how far that may move it, and is drawn anew where it went.
All run counter-clockwise, and points are x + iy in mm.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._common import Complexes, Floats
from ...forward.helmholtz import Chain
from ...geometry import Edges, Outline, smooth_loop
from .. import Unknowns
from ..shape import Corner, Wall

SPREAD_MM = 1.5
"""How far a wall may be expected to move in one fit."""
HELD = 1e-6
"""The spread of what is not to move."""
POINT_STEP_MM = 0.25
KNOT_STEP_MM = 1.2
SHORTEST_WAVE_MM = 3.0
FITTED_WAVES = 1.4
"""A free curve's fitted bends are this much longer than those that its smoothing removes."""
LEAST_RADIUS_MM = 0.1
ROUNDED_SHARE = 0.45


def evenly_spaced(points: Complexes, step_mm: float = POINT_STEP_MM) -> Complexes:
    closed = np.append(points, points[0])
    along_mm = np.append(0, np.cumsum(np.abs(np.diff(closed))))
    count = max(round(along_mm[-1] / step_mm), 12)
    return np.asarray(np.interp(np.arange(count) * along_mm[-1] / count, along_mm, closed))


def _points_on(edges: Edges) -> Complexes:
    return edges.divided(np.ceil(edges.length_mm / POINT_STEP_MM).astype(np.int64)).start


def _loop_points(wall: Wall, values: Floats) -> Complexes:
    count = max(round(wall.chain.length_mm / POINT_STEP_MM), 12)
    return wall.point(values, np.arange(count) * wall.chain.length_mm / count)


class _Arc(Chain):
    """A chain of one curvature, in closed form: a search asks for its points very often."""

    @cached_property
    def _start(self) -> tuple[complex, complex, float]:
        edges = self.edges
        return edges.start[0], edges.tangent(0.0)[0], edges.curvature_per_mm[0]

    def point(self, along_mm: Floats) -> Complexes:
        start, direction, bend = self._start
        way = np.expm1(1j * bend * along_mm) / (1j * bend) if bend else along_mm
        return np.asarray(start + direction * way)

    def normal(self, along_mm: Floats) -> Complexes:
        _, direction, bend = self._start
        return np.asarray(-1j * direction * np.exp(1j * bend * along_mm))


@dataclass(frozen=True, eq=False)
class Circle:
    center: complex
    radius_mm: float

    @classmethod
    def nearest(cls, points: Complexes) -> "Circle":
        terms = np.stack([2 * points.real, 2 * points.imag, np.ones(len(points))], 1)
        x, y, _ = np.linalg.lstsq(terms, np.abs(points) ** 2)[0]
        return cls(complex(x, y), float(np.abs(points - complex(x, y)).mean()))

    @cached_property
    def outline(self) -> Outline:
        return Outline.circle((self.center.real, self.center.imag), self.radius_mm)

    @cached_property
    def points(self) -> Complexes:
        return _points_on(self.outline.edges)

    @property
    def parameter_count(self) -> int:
        return 3

    def chains(self, inside: int, outside: int) -> list[Chain]:
        return [_Arc(self.outline.edges, inside, outside, is_loop=True)]

    def freed(self, walls: list[Wall], _: list[Corner], unknowns: Unknowns) -> list[Wall]:
        places = walls[0].places[:3]
        unknowns.spread[places] = min(SPREAD_MM, self.radius_mm / 3)
        return [Wall(walls[0].chain, places)]

    def moved(self, walls: list[Wall], _: list[Corner], values: Floats, __: float) -> "Circle":
        return Circle.nearest(_loop_points(walls[0], values))


@dataclass(frozen=True, eq=False)
class Polygon:
    """Side i leads from corner i to the next, and is straight or an arc."""

    corners: Complexes
    bulges: Floats
    radii_mm: Floats

    @cached_property
    def sides(self) -> Edges:
        return Edges(self.corners, np.roll(self.corners, -1), self.bulges)

    @cached_property
    def turns_rad(self) -> Floats:
        return np.angle(self.sides.tangent(0.0) / np.roll(self.sides.tangent(1.0), 1))

    @cached_property
    def outline(self) -> Outline:
        return self.rounded(self.radii_mm)

    def rounded(self, radii_mm: Floats) -> Outline:
        """A radius of 0 leaves its corner sharp."""
        sides, length_mm = self.sides, self.sides.length_mm
        room_mm = ROUNDED_SHARE * np.minimum(length_mm, np.roll(length_mm, 1))
        setback_mm = np.minimum(radii_mm * np.tan(np.abs(self.turns_rad) / 2), room_mm)
        first, last = setback_mm / length_mm, 1 - np.roll(setback_mm, -1) / length_mm
        kept = sides.cut(np.arange(len(sides)), first, last)
        turns_rad = np.angle(np.roll(kept.tangent(0.0), -1) / kept.tangent(1.0))
        starts = np.stack([kept.start, kept.end], 1).ravel()
        bulges = np.stack([kept.bulge, np.tan(turns_rad / 4)], 1).ravel()
        edges = Edges(starts, np.roll(starts, -1), bulges)
        return Outline.from_edges(edges.take(np.flatnonzero(np.abs(edges.chord) > 1e-6)))

    @cached_property
    def points(self) -> Complexes:
        return _points_on(self.outline.edges)

    @property
    def parameter_count(self) -> int:
        return 3 * len(self.corners) + int(np.count_nonzero(self.bulges))

    def chains(self, inside: int, outside: int) -> list[Chain]:
        each = np.arange(len(self.corners))[:, None]
        return [_Arc(self.sides.take(index), inside, outside) for index in each]

    def freed(self, walls: list[Wall], corners: list[Corner], unknowns: Unknowns) -> list[Wall]:
        length_mm = self.sides.length_mm
        room_mm = np.minimum(length_mm, np.roll(length_mm, 1)) / 5
        for index, (wall, corner) in enumerate(zip(walls, corners, strict=True)):
            unknowns.spread[wall.places[:2]] = min(SPREAD_MM, room_mm[index])
            unknowns.spread[wall.places[4:]] = HELD
            if self.bulges[index]:
                unknowns.spread[wall.places[4]] = SPREAD_MM / 2
            unknowns.expected[corner.place] = self.radii_mm[index] ** 2
            unknowns.spread[corner.place] = 2 + self.radii_mm[index] ** 2
            unknowns.lowest[corner.place] = LEAST_RADIUS_MM**2
        return walls

    def moved(
        self, walls: list[Wall], corners: list[Corner], values: Floats, _: float
    ) -> "Polygon":
        shares = np.array([0, 0.5, 1])
        start, middle, end = np.array(
            [wall.point(values, shares * wall.chain.length_mm) for wall in walls]
        ).T
        bulges = np.tan(np.angle((end - middle) / (middle - start)) / 2) * (self.bulges != 0)
        return Polygon(start, bulges, np.sqrt(values[[corner.place for corner in corners]]))


@dataclass(frozen=True, eq=False)
class FreeCurve:
    points: Complexes
    wave_mm: float
    """It has no bends that are shorter than this."""

    @classmethod
    def through(cls, points: Complexes, wave_mm: float = SHORTEST_WAVE_MM) -> "FreeCurve":
        points = evenly_spaced(points)
        order = np.abs(np.fft.fftfreq(len(points), 1 / len(points)))
        highest = max(len(points) * POINT_STEP_MM / wave_mm, 5)
        return cls(np.fft.ifft(np.fft.fft(points) * np.exp(-((order / highest) ** 8))), wave_mm)

    @cached_property
    def outline(self) -> Outline:
        points, step_mm = self.points, max(KNOT_STEP_MM, self.wave_mm / 4)
        count = min(max(round(len(points) * POINT_STEP_MM / step_mm), 12), len(points))
        knots = np.arange(count) * len(points) // count
        return smooth_loop(points[knots], (np.roll(points, -1) - np.roll(points, 1))[knots])

    @property
    def parameter_count(self) -> int:
        length_mm = len(self.points) * POINT_STEP_MM
        return 2 * max(round(length_mm / (FITTED_WAVES * self.wave_mm)), 4) + 1

    def chains(self, inside: int, outside: int) -> list[Chain]:
        return [Chain(self.outline.edges, inside, outside, is_loop=True)]

    def freed(self, walls: list[Wall], _: list[Corner], unknowns: Unknowns) -> list[Wall]:
        chain, orders = walls[0].chain, (np.arange(self.parameter_count) + 1) // 2
        spread_mm = min(SPREAD_MM, chain.length_mm / 20) / np.hypot(
            1, 15 * orders / chain.length_mm
        )
        return [Wall(chain, unknowns.add(0, spread_mm * min(1, (30 / chain.length_mm) ** 0.5)))]

    def moved(
        self, walls: list[Wall], _: list[Corner], values: Floats, wave_mm: float
    ) -> "FreeCurve":
        return FreeCurve.through(_loop_points(walls[0], values), wave_mm)


Form: TypeAlias = Circle | Polygon | FreeCurve
