"""Which sides of a loop are flat faces, and which are facets of a curve.

A chord of a smooth curve meets it at the same half angle at both ends, and the turn at a point is
the sum of the half angles of its two chords. A flat face has no half angle.
"""

from functools import cached_property

import numpy as np

from ..._common import Floats, Ints, Mask
from ...geometry import Edges

_FLAT_RATIO = 2.0
"""A side this much longer than the facets beside it is a flat face."""
_NOTICEABLE_RAD = np.radians(5)
_MOST_EQUAL_FACES = 8
"""More equal sides than this are a curve, however they meet their neighbours."""
_GRADUAL_FACETS = 6
"""This many facets in a row, whose length and turn change little, are a curve."""
_MOST_CHANGE_OF_RATIO = 0.25
"""Of successive lengths or turns, as a logarithm. A 3:2 ellipse of 24 facets stays below it."""
_BEFORE, _AFTER = -1, 1


def neighbours(values: Floats, *steps: int) -> Floats:
    return np.array([np.roll(values, -step) for step in steps])


def turns_rad(loop: Edges) -> Floats:
    """At the start of each edge."""
    return np.angle(loop.tangent(0.0) / np.roll(loop.tangent(1.0), 1))


def between_segments(loop: Edges) -> Mask:
    return np.asarray((loop.bulge == 0) & (np.roll(loop.bulge, 1) == 0))


def equals_previous(loop: Edges, precision: float) -> Mask:
    length = loop.length_mm
    is_equal = np.abs(length - np.roll(length, 1)) < 0.002 * length + 2 * precision
    return np.asarray(is_equal & between_segments(loop))


class Sides:
    """Each array has one value for each edge of the loop, or for the point at its start."""

    def __init__(self, loop: Edges, limit_rad: float, precision: float) -> None:
        self._loop, self._limit_rad, self._precision = loop, limit_rad, precision
        self._turns = turns_rad(loop)

    @cached_property
    def gentle(self) -> Mask:
        """Where the loop turns little, not far more than nearby, and not to and fro."""
        turns, size = self._turns, np.abs(self._turns)
        nearby = neighbours(np.where(size <= self._limit_rad, size, 0), -2, -1, 1, 2).max(0)
        zigzags = (neighbours(turns, -1, 1) * np.sign(turns) < -_NOTICEABLE_RAD).all(0)
        stands_out = (size > _NOTICEABLE_RAD) & ((size > 3 * nearby) | zigzags)
        return np.asarray((size <= self._limit_rad) & ~stands_out)

    @cached_property
    def facets(self) -> Mask:
        """The segments that may be chords: as short as a curve's steps, and tangent to none."""
        loop = self._loop
        steps = np.where(loop.bulge == 0, loop.length_mm, 0)
        longest, is_tangent = np.zeros(len(loop)), np.zeros(len(loop), np.bool_)
        for way in (_BEFORE, _AFTER):
            joins = self._at(self.gentle, way)
            nearest, second = neighbours(steps, way, 2 * way)
            # A facet's neighbour may be a flat face; a flat face has short ones on both sides.
            second = np.where(np.roll(joins, -way) & (second < 4 * nearest), second, 0)
            longest = np.maximum(longest, np.where(joins, np.maximum(nearest, second), 0))
            is_arc = (loop.bulge != 0) | (self._series_size >= 3)
            is_tangent |= self._continues_neighbour(way) & np.roll(is_arc, -way)
        is_short = loop.length_mm <= _FLAT_RATIO * longest
        return np.asarray((loop.bulge == 0) & is_short & ~self._with_equal_faces(is_tangent))

    @cached_property
    def evidently_curved(self) -> Mask:
        """The facets that are too regular to be faces, however coarse they are."""
        length = self._loop.length_mm
        is_tangent = np.zeros(len(length), np.bool_)
        for way in (_BEFORE, _AFTER):
            is_tangent |= self._continues_neighbour(way) & (3 * np.roll(length, -way) < length)
        return np.asarray((self._even_arcs | self._gradual) & ~self._with_equal_faces(is_tangent))

    @staticmethod
    def _at(values: Mask, way: int) -> Mask:
        """From the points to that end of each edge."""
        return values if way == _BEFORE else np.roll(values, -1)

    def _turn_at(self, way: int) -> Floats:
        return self._turns if way == _BEFORE else np.roll(self._turns, -1)

    @cached_property
    def _in_series(self) -> Mask:
        """The points between equal sides, as an evenly divided arc has them."""
        return equals_previous(self._loop, self._precision) & self.gentle

    @cached_property
    def _series(self) -> Ints:
        """The same number for equal sides that follow one another."""
        number = np.cumsum(~self._in_series)
        return np.asarray(number % max(number[-1], 1))

    @cached_property
    def _series_size(self) -> Floats:
        return self._series_sum(np.ones(len(self._loop)))

    def _series_sum(self, values: Floats | Mask) -> Floats:
        return np.asarray(np.bincount(self._series, values)[self._series], float)

    def _with_equal_faces(self, is_face: Mask) -> Mask:
        """A face's equals are faces too, as are sides that meet it as they meet one another."""
        is_few = self._series_size <= _MOST_EQUAL_FACES
        is_face = (self._series_sum(is_face) > 0) & is_few
        for way in (_BEFORE, _AFTER):
            turns_alike = np.abs(self._turn_at(way) - self._step_rad) < 0.1 * np.abs(self._step_rad)
            is_face |= (self._series_sum(np.roll(is_face, -way) & turns_alike) > 0) & is_few
        return is_face

    @cached_property
    def _step_rad(self) -> Floats:
        """The mean turn within each side's series."""
        inner = self._in_series
        return self._series_sum(self._turns * inner) / np.maximum(self._series_sum(inner), 1)

    def _half_angle(self, way: int) -> Floats:
        """Of each segment, if it lay on one circle with its neighbour that way."""
        length = self._loop.length_mm
        share = length / (length + np.roll(length, -way))
        is_known = self._at(self.gentle, way) & (self._loop.bulge == 0)
        return np.where(is_known, self._turn_at(way) * share, 0)

    def _continues_neighbour(self, way: int) -> Mask:
        """Whether a side leaves the curve beside it along the tangent, as no chord would."""
        length, own = self._loop.length_mm, np.abs(self._half_angle(-way))
        beside = np.roll(self._half_angle(way), -way)
        expected = np.where(self._series_size == 1, np.maximum(own, np.abs(beside) / 2), own)
        noise = 4 * self._precision / np.minimum(length, np.roll(length, -way))
        is_tangent = (np.abs(self._turn_at(way) - beside) < 0.2 * expected) & (expected > noise)
        return np.asarray(is_tangent & self._at(self.gentle & ~self._in_series, way))

    @property
    def _even_arcs(self) -> Mask:
        """Equal sides with equal turns: four or more, or fewer that end as an arc's chords do."""
        inner, step = self._in_series, self._step_rad
        is_even = self._series_sum(inner & (np.abs(self._turns - step) > 0.1 * np.abs(step))) == 0
        blending = clashing = np.zeros(len(step))
        for way in (_BEFORE, _AFTER):
            is_end = self._at(self.gentle & ~inner, way)
            surplus = self._turn_at(way) - step / 2
            beside = np.roll(self._half_angle(way), -way)
            blends = np.minimum(np.abs(surplus), np.abs(surplus - beside)) < 0.15 * np.abs(step)
            blending = blending + self._series_sum(is_end & blends)
            clashing = clashing + self._series_sum(is_end & ~blends)
        size = self._series_size
        return np.asarray(is_even & ((size >= 4) | (size >= 2) & (blending > 0) & (clashing == 0)))

    @property
    def _gradual(self) -> Mask:
        """Sides along which length and turn change slowly, as on a meshed ellipse or spline."""
        turns = self._turns
        growth = np.log(self._loop.length_mm / np.roll(self._loop.length_mm, 1))
        smooth = self.gentle & between_segments(self._loop) & (np.abs(growth) < np.log(2))
        with np.errstate(divide="ignore", invalid="ignore"):
            bending = np.log(np.roll(turns, -1) / turns)
            change = np.abs([np.roll(growth, -1) - growth, np.roll(bending, -1) - bending]).max(0)
        steady = (np.abs(bending) < np.log(2)) & (change < _MOST_CHANGE_OF_RATIO)
        inner = steady & smooth & np.roll(smooth, -1)
        begins = np.all([np.roll(inner, -step) for step in range(1, _GRADUAL_FACETS - 1)], 0)
        return np.asarray(np.any([np.roll(begins, step) for step in range(_GRADUAL_FACETS)], 0))
