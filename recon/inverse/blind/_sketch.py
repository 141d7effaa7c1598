"""A trial part: loops that do not cross, each with what fills it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..._common import Complexes, Floats
from ._forms import Form, FreeCurve

LEAST_AREA_MM2 = 2.0
LIGAMENT_MM = 0.3
"""Loops that cross are parted by this much."""
LEAST_SOLID_N = 1.08


@dataclass(frozen=True, eq=False)
class Loop:
    form: Form
    n: float = 1.0
    alpha_per_cm: float = 0.0

    @property
    def is_air(self) -> bool:
        return self.n == 1

    @cached_property
    def area(self) -> shapely.Polygon:
        return area_within(self.form.points)


@dataclass(frozen=True, eq=False)
class Sketch:
    """Larger loops come first, so that each is painted over the one that holds it."""

    loops: tuple[Loop, ...]

    @cached_property
    def hosts(self) -> list[int | None]:
        """For each loop, the innermost one about it."""
        return [
            self.holder(complex(loop.form.points[0]), index)
            for index, loop in enumerate(self.loops)
        ]

    def holder(self, point: complex, among: int | None = None) -> int | None:
        """The innermost loop about a point, of the first `among`."""
        areas = [loop.area for loop in self.loops[:among]]
        inside = np.flatnonzero([shapely.contains_xy(a, point.real, point.imag) for a in areas])
        return int(inside[-1]) if inside.size else None

    def n_at(self, points: Complexes) -> Floats:
        n = np.ones(points.shape)
        for loop in self.loops:
            n[shapely.contains_xy(loop.area, points.real, points.imag)] = loop.n
        return n

    def n_within(self, index: int | None) -> float:
        return 1.0 if index is None else self.loops[index].n

    @property
    def parameter_count(self) -> int:
        return sum(loop.form.parameter_count + 2 * (not loop.is_air) for loop in self.loops)

    def changed(self, index: int, *loops: Loop) -> "Sketch":
        """With these in the place of one loop."""
        return sketch_of([*self.loops[:index], *loops, *self.loops[index + 1 :]])


def area_within(points: Complexes) -> shapely.Polygon:
    return shapely.Polygon(np.stack([points.real, points.imag], 1))


def points_round(ring: shapely.LinearRing) -> Complexes:
    """Counter-clockwise."""
    points = np.array(ring.coords)[:-1] @ [1, 1j]
    return np.asarray(points if ring.is_ccw else points[::-1])


def pieces_of(area: shapely.Geometry) -> list[shapely.Polygon]:
    """Largest first, and without crumbs."""
    pieces = [each for each in shapely.get_parts(area) if isinstance(each, shapely.Polygon)]
    return sorted((p for p in pieces if p.area > LEAST_AREA_MM2), key=lambda p: -p.area)


def sketch_of(loops: Iterable[Loop]) -> Sketch:
    """Mends what a fit or a new loop has tangled. It may leave no loop at all.

    Where loops cross, the smaller one joins the larger if both hold the same, becomes a notch if
    it is of what lies outside the larger, and otherwise gives way.
    """
    waiting = [each for loop in loops for each in _untangled(loop)]
    kept: list[Loop] = []
    for _ in range(20 + len(waiting)):
        if not waiting:
            break
        waiting.sort(key=lambda loop: loop.area.area)
        loop, so_far = waiting.pop(), Sketch(tuple(kept))
        crossed = [i for i, k in enumerate(kept) if k.area.exterior.intersects(loop.area.exterior)]
        if not crossed:
            if loop.n != so_far.n_within(so_far.holder(complex(loop.form.points[0]))):
                kept.append(loop)
            continue
        other = kept[crossed[0]]
        if loop.n in (other.n, so_far.n_within(so_far.hosts[crossed[0]])):
            both = other.area | loop.area if loop.n == other.n else other.area - loop.area
            waiting += _redrawn(other, both) + kept[crossed[0] + 1 :]
            outside = Loop(loop.form) if (at := so_far.hosts[crossed[0]]) is None else kept[at]
            for ring in (ring for piece in pieces_of(both) for ring in piece.interiors):
                waiting += _redrawn(outside, shapely.Polygon(ring))
            del kept[crossed[0] :]
        elif (loop.area & other.area).area > loop.area.area / 2:
            waiting += _redrawn(loop, loop.area & other.area.buffer(-LIGAMENT_MM))
        else:
            waiting += _redrawn(loop, loop.area - other.area.buffer(LIGAMENT_MM))
    return Sketch(tuple(kept))


def _untangled(loop: Loop) -> list[Loop]:
    if loop.n < LEAST_SOLID_N and not loop.is_air:
        loop = Loop(loop.form)
    if not loop.area.is_valid:
        return _redrawn(loop, loop.area.buffer(0))
    return [loop] if loop.area.area > LEAST_AREA_MM2 and loop.area.exterior.is_ccw else []


def _redrawn(loop: Loop, area: shapely.Geometry) -> list[Loop]:
    """Without slivers, whose smoothed sides would cross."""
    blunt = area.buffer(-0.4).buffer(0.8).buffer(-0.4)
    forms = [FreeCurve.through(points_round(piece.exterior)) for piece in pieces_of(blunt)]
    loops = [replace(loop, form=form) for form in forms]
    return [each for each in loops if each.area.is_valid]
