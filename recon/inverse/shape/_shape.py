"""The real outline of a part: its drawing with walls displaced and corners rounded."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from numpy.polynomial import legendre

from ..._common import Complexes, Floats, Ints, Mask
from ...forward.helmholtz import Chain, Curve
from .. import Unknowns

WALL_SPREAD_MM = 0.3
WARP_LENGTH_MM = 7.0
"""A wall gets one mode of bending for each such length. Finer deviations show in the image."""
ROUNDING_MM = 0.3
"""The radius of a corner before the fit."""
LEAST_ROUNDING_MM = 0.02
ROUNDED_SHARE = 0.45
"""No rounding takes more than this of a wall's length."""


@dataclass(frozen=True, eq=False)
class Wall:
    """A chain whose ends move freely and which bends along its normal in between."""

    chain: Chain
    places: Ints
    """Of its parameters: x and y of both ends, unless it is a loop, then the modes of bending."""
    stretches: bool = False
    """A loop that, in place of bending, grows evenly and is mapped affinely."""

    def motion(self, along_mm: Floats) -> tuple[Ints, Complexes]:
        share, normal = along_mm[..., None] / self.chain.length_mm, self.chain.normal(along_mm)
        if self.stretches:
            arm = self.chain.point(along_mm) - self.chain.edges.start.mean()
            arm *= 2 * np.pi / self.chain.length_mm
            maps = [np.ones_like(arm), arm / 2, arm.conj() / 2]
            return self.places, np.stack([normal, *(w * m for m in maps for w in (1, 1j))], -1)
        if self.chain.is_loop:
            mode = np.arange(len(self.places))
            waves = np.cos(2 * np.pi * ((mode + 1) // 2 * share - mode % 2 / 4))
            return self.places, waves * normal[..., None]
        polynomials = legendre.legvander(2 * share[..., 0] - 1, len(self.places) - 3)
        bends = (polynomials[..., :-2] - polynomials[..., 2:]) * normal[..., None]
        ends = [(1 - share) * [1, 1j], share * [1, 1j]]
        return self.places, np.concatenate([*ends, bends], axis=-1)

    def point(self, values: Floats, along_mm: Floats) -> Complexes:
        return self.chain.point(along_mm) + self.motion(along_mm)[1] @ values[self.places]

    def curve(self, values: Floats, from_mm: float, to_mm: float) -> Curve:
        whole = Curve(
            lambda along_mm: self.point(values, along_mm),
            self.chain.breaks_mm,
            self.chain.left,
            self.chain.right,
            self.motion,
        )
        return whole.between(from_mm, to_mm)


@dataclass(frozen=True, eq=False)
class Corner:
    """Where one wall hands over to the next and no third one meets them."""

    before: Wall
    after: Wall
    place: int
    """Of the squared radius, to which the missing area is proportional."""

    @cached_property
    def turn_rad(self) -> float:
        arriving, leaving = (
            self.before.chain.edges.tangent(1.0),
            self.after.chain.edges.tangent(0.0),
        )
        return float(np.angle(leaving[0] / arriving[-1]))

    @property
    def room_mm(self) -> float:
        return ROUNDED_SHARE * min(self.before.chain.length_mm, self.after.chain.length_mm)

    def setback_mm(self, values: Floats) -> float:
        """How much of each wall the rounding replaces."""
        return float(
            min(np.sqrt(values[self.place]) * np.tan(abs(self.turn_rad) / 2), self.room_mm)
        )

    def depth_mm(self, values: Floats) -> float:
        """How far the rounding lies to the right of the sharp corner."""
        return float(-self.setback_mm(values) * np.tan(self.turn_rad / 4))

    def secant_share(self, values: Floats, error_mm2: float) -> float:
        """How far this error of the squared radius moves the tip, over what `motion` makes of it.

        At a sharp corner the root is so steep that its slope would give millimetres.
        """
        square = values[self.place]
        radii_mm = np.sqrt(np.clip([square - error_mm2, square, square + error_mm2], 0, None))
        return float(np.diff(radii_mm).max() * 2 * radii_mm[1] / (error_mm2 or 1))

    def curve(self, values: Floats) -> Curve:
        """A rational Bezier curve, which between straight walls is a circular arc."""
        setback_mm, chain = self.setback_mm(values), self.before.chain
        anchors = [
            (self.before, np.array([chain.length_mm - setback_mm])),
            (self.after, np.zeros(1)),
            (self.after, np.array([setback_mm])),
        ]
        controls = np.concatenate([wall.point(values, at) for wall, at in anchors])
        pull = max(np.cos(self.turn_rad / 2), 0.3)

        def blend(along_mm: Floats) -> Floats:
            t = along_mm / (2 * setback_mm)
            weights = np.stack([(1 - t) ** 2, 2 * pull * t * (1 - t), t**2], -1)
            return np.asarray(weights / weights.sum(-1, keepdims=True))

        def point(along_mm: Floats) -> Complexes:
            return np.asarray(blend(along_mm) @ controls)

        def motion(along_mm: Floats) -> tuple[Ints, Complexes]:
            places, moves = zip(*(wall.motion(at) for wall, at in anchors), strict=True)
            shares = blend(along_mm).T[..., None]
            growth = (point(along_mm) - controls[1]) / (2 * values[self.place])
            growth *= setback_mm < self.room_mm
            columns = [share * move for share, move in zip(shares, moves, strict=True)]
            return np.hstack([*places, self.place]), np.hstack([*columns, growth[:, None]])

        return Curve(point, np.array([0, 2 * setback_mm]), chain.left, chain.right, motion)


class Shape:
    """Unless `detailed`, it has the main dimensions only: flat walls stay flat, corners sharp."""

    def __init__(self, chains: list[Chain], unknowns: Unknowns, *, detailed: bool = True) -> None:
        ends: dict[complex, Ints] = defaultdict(lambda: unknowns.add([0, 0], WALL_SPREAD_MM))
        arriving, leaving = defaultdict(list), defaultdict(list)
        self.walls: list[Wall] = []
        for chain in chains:
            modes = np.arange(ceil(chain.length_mm / WARP_LENGTH_MM))
            if chain.is_loop and not detailed:
                self.walls.append(Wall(chain, unknowns.add([0] * 7, WALL_SPREAD_MM), True))
                continue
            if not detailed:
                is_flat = chain.length_mm < 1.001 * abs(chain.edges.end[-1] - chain.edges.start[0])
                modes = modes[: 0 if is_flat else 3]
            if chain.is_loop:
                orders = (np.arange(max(len(modes) | 1, 7)) + 1) // 2
                self.walls.append(Wall(chain, unknowns.add(0, WALL_SPREAD_MM / orders.clip(1))))
                continue
            start, end = complex(chain.edges.start[0]), complex(chain.edges.end[-1])
            bends = unknowns.add(0, min(WALL_SPREAD_MM, chain.length_mm / 20) / (2 + modes))
            self.walls.append(Wall(chain, np.concatenate([ends[start], ends[end], bends])))
            leaving[start].append(self.walls[-1])
            arriving[end].append(self.walls[-1])
        self.corners: list[Corner] = []
        self.junctions: list[complex] = []
        for at in ends:
            if detailed and len(arriving[at]) == len(leaving[at]) == 1:
                (place,) = unknowns.add(ROUNDING_MM**2, 4.0, LEAST_ROUNDING_MM**2)
                self.corners.append(Corner(arriving[at][0], leaving[at][0], place))
            else:
                self.junctions.append(at)

    def curves(self, values: Floats) -> list[Curve]:
        from_mm = {corner.after: corner.setback_mm(values) for corner in self.corners}
        short_mm = {corner.before: corner.setback_mm(values) for corner in self.corners}
        walls = [
            wall.curve(values, from_mm.get(wall, 0), wall.chain.length_mm - short_mm.get(wall, 0))
            for wall in self.walls
        ]
        return walls + [corner.curve(values) for corner in self.corners]

    def pieces_of(
        self, wall: Wall, along_mm: Floats, values: Floats
    ) -> Iterator[tuple[Curve, Mask, Floats]]:
        """The curves that carry these places of a drawn wall: which places, and where on each."""
        plain, length_mm = np.ones(len(along_mm), bool), wall.chain.length_mm
        for corner in self.corners:
            for own, past_mm in ((corner.before, along_mm - length_mm), (corner.after, along_mm)):
                if own is wall:
                    setback_mm = corner.setback_mm(values)
                    rounded = np.abs(past_mm) < setback_mm
                    plain &= ~rounded
                    yield corner.curve(values), rounded, setback_mm + past_mm[rounded]
        yield wall.curve(values, 0, length_mm), plain, along_mm[plain]
