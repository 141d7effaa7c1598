"""Straight segments and circular arcs, the only curves that the physics has to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common import Complexes, Floats, Ints

FLAT_BULGE = 1e-7
"""An arc that bulges less than this is a segment."""


@dataclass(frozen=True, eq=False)
class Edges:
    """Many edges at once. Points are x + iy in mm.

    `bulge` is tan(turn / 4) as in DXF: 0 for a segment, positive for an arc that turns left.
    """

    start: Complexes
    end: Complexes
    bulge: Floats

    def __len__(self) -> int:
        return len(self.start)

    def take(self, index: Ints) -> "Edges":
        return Edges(self.start[index], self.end[index], self.bulge[index])

    @cached_property
    def chord(self) -> Complexes:
        return self.end - self.start

    @cached_property
    def turn_rad(self) -> Floats:
        return 4 * np.arctan(self.bulge)

    @cached_property
    def length_mm(self) -> Floats:
        return np.abs(self.chord) / np.sinc(self.turn_rad / (2 * np.pi))

    @cached_property
    def curvature_per_mm(self) -> Floats:
        return self.turn_rad / self.length_mm

    @cached_property
    def center(self) -> Complexes:
        """Of each arc; NaN for a segment."""
        bulge = np.where(self.bulge == 0, np.nan, self.bulge)
        center: Complexes = self.start + self.chord * (0.5 + 1j * ((1 - bulge**2) / (4 * bulge)))
        return center

    def tangent(self, share: Floats | float) -> Complexes:
        """The unit direction at a share (0 to 1) of each edge's length."""
        return self.chord / np.abs(self.chord) * np.exp(1j * self.turn_rad * (share - 0.5))

    def point(self, share: Floats | float) -> Complexes:
        """The point at a share (0 to 1) of each edge's length."""
        chord_mm = share * self.length_mm * np.sinc(self.turn_rad * share / (2 * np.pi))
        return self.start + chord_mm * self.tangent(share / 2)

    def nearest_share(self, point: Complexes) -> Floats:
        """The share of each edge's length at which it comes nearest to its `point`."""
        local = (point - self.point(0.5)) * np.conj(self.tangent(0.5))
        bend = self.curvature_per_mm
        swept = np.arctan2(bend * local.real, 1 - bend * local.imag)
        along_mm = np.divide(swept, bend, out=local.real.copy(), where=bend != 0)
        return np.clip(0.5 + along_mm / self.length_mm, 0, 1)

    def distance_mm(self, point: Complexes) -> Floats:
        return np.abs(point - self.point(self.nearest_share(point)))

    def cut(self, index: Ints, from_share: Floats, to_share: Floats) -> "Edges":
        """The pieces of the edges `index` between two shares of their length."""
        whole = self.take(index)
        return Edges(
            np.where(from_share == 0, whole.start, whole.point(from_share)),
            np.where(to_share == 1, whole.end, whole.point(to_share)),
            np.tan(whole.turn_rad * (to_share - from_share) / 4),
        )

    def divided(self, counts: Ints) -> "Edges":
        """Each edge cut into its count of equal pieces, in order."""
        index, step = repeated(counts)
        return self.cut(index, step / counts[index], (step + 1) / counts[index])

    @cached_property
    def boxes(self) -> Floats:
        """Exact bounding boxes, as rows of x_min, y_min, x_max, y_max."""
        middle = self.point(0.5)
        far = 1e9 * (1 + self.length_mm)
        reach = [self.point(self.nearest_share(middle + far * 1j**way)) for way in range(4)]
        points = np.array([self.start, self.end, *reach])
        return np.stack(
            [points.real.min(0), points.imag.min(0), points.real.max(0), points.imag.max(0)], 1
        )


def repeated(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1, 2 ... within the repeats."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def joined(groups: list[Edges]) -> Edges:
    return Edges(
        np.concatenate([group.start for group in groups]),
        np.concatenate([group.end for group in groups]),
        np.concatenate([group.bulge for group in groups]),
    )
