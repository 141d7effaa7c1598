"""Curves between materials, and the quadrature nodes on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._common import Complexes, Floats, Ints
from ._arrays import Waves
from ._chains import AIR, Chain
from ._panels import gauss_rule, panel_layout

SAMPLE_STEP_MM = 0.1
Complex = TypeVar("Complex", np.complex64, np.complex128)


def _fixed(along: Floats) -> tuple[Ints, Complexes]:
    return np.empty(0, np.int64), np.empty((len(along), 0), complex)


@dataclass(frozen=True, eq=False)
class Curve:
    """A stretch of interface, smooth between its breaks. `along` is roughly its length in mm."""

    point: Callable[[Floats], Complexes]
    breaks: Floats
    left: int
    right: int
    motion: Callable[[Floats], tuple[Ints, Complexes]] = _fixed
    """The parameters that move this curve, and by how much per unit, as [point, parameter]."""
    wall: int | None = None
    """Which of a shape's walls it is, or is a piece of."""

    @classmethod
    def as_drawn(cls, chain: Chain) -> "Curve":
        return cls(chain.point, chain.breaks_mm, chain.left, chain.right)

    def between(self, start: float, end: float) -> "Curve":
        inner = self.breaks[(self.breaks > start + 1e-3) & (self.breaks < end - 1e-3)]
        return replace(self, breaks=np.array([start, *inner, end]))

    def samples(self) -> Floats:
        """Evenly spaced places from end to end, far closer than the nodes."""
        first, last = self.breaks[0], self.breaks[-1]
        return np.linspace(first, last, int((last - first) / SAMPLE_STEP_MM) + 5)

    def panels(self, wavenumber_per_mm: float, fineness: float) -> list[tuple[float, float, int]]:
        """The middle, half length and order of each panel."""
        steps = np.diff(self.point(np.linspace(self.breaks[:-1], self.breaks[1:], 13)), axis=0)
        turns = np.abs(np.angle(steps[1:] * np.conj(steps[:-1]))).sum(0)
        panels = []
        for (start, end), turn in zip(pairwise(self.breaks), turns, strict=True):
            count, order = panel_layout(end - start, turn, wavenumber_per_mm, fineness)
            half = (end - start) / (2 * count)
            panels += [(start + half * (2 * index + 1), half, order) for index in range(count)]
        return panels


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes, panel after panel and curve after curve. Normals point from left to right."""

    curves: Sequence[Curve]
    along: Sequence[Floats]
    """For each curve, where on it its nodes lie."""
    first_node: Ints
    """Of each panel, and the number of nodes at the end."""
    point: Complexes
    left: Ints
    right: Ints

    def __len__(self) -> int:
        return len(self.point)

    def panel_derivative(self, values: NDArray[Complex]) -> NDArray[Complex]:
        """Of values [..., node] with respect to the coordinate -1 to 1 of each panel."""
        return np.concatenate(
            [
                values[..., a:b] @ gauss_rule(b - a).derivative.T.astype(values.dtype)
                for a, b in pairwise(self.first_node)
            ],
            axis=-1,
        )

    def tangential_slope(self, values: Waves) -> Waves:
        """Of values [..., node], along the curves."""
        return np.asarray(self.panel_derivative(values) / np.abs(self.velocity).astype(np.float32))

    @cached_property
    def series(self) -> Complexes:
        """The Chebyshev coefficients of point and velocity; a panel has as many as nodes."""
        values = np.stack([self.point, self.velocity], 1)
        return np.concatenate(
            [gauss_rule(b - a).to_chebyshev @ values[a:b] for a, b in pairwise(self.first_node)]
        )

    @cached_property
    def pairs_of_materials(self) -> tuple[Ints, Ints]:
        """The labels [side, pair] that meet, and each node's pair."""
        pairs, of_node = np.unique([self.left, self.right], axis=1, return_inverse=True)
        return pairs, of_node.ravel()

    @cached_property
    def velocity(self) -> Complexes:
        return self.panel_derivative(self.point)

    @cached_property
    def normal(self) -> Complexes:
        return -1j * np.sign(self.velocity)

    @cached_property
    def weight_mm(self) -> Floats:
        weights = [gauss_rule(order).weights for order in np.diff(self.first_node)]
        return np.asarray(np.concatenate(weights) * np.abs(self.velocity))

    def outward(self, label: int) -> Floats:
        """1 where the normal leaves that material, -1 where it enters it, 0 elsewhere."""
        return np.asarray((self.left == label) * 1.0 - (self.right == label))


def discretise(curves: Sequence[Curve], wavenumbers: Floats, fineness: float = 1.0) -> Mesh:
    """Nodes that resolve the shorter wave beside each curve; `wavenumbers` is by label."""
    along, orders = [], [0]
    for curve in curves:
        panels = curve.panels(max(wavenumbers[curve.left], wavenumbers[curve.right]), fineness)
        along.append(np.concatenate([at + half * gauss_rule(p).nodes for at, half, p in panels]))
        orders += [order for _, _, order in panels]
    counts = [len(nodes) for nodes in along]
    return Mesh(
        curves,
        along,
        np.cumsum(orders),
        np.concatenate([curve.point(nodes) for curve, nodes in zip(curves, along, strict=True)]),
        np.repeat([curve.left for curve in curves], counts),
        np.repeat([curve.right for curve in curves], counts),
    )


def labels_within(curves: Sequence[Curve], points: Complexes) -> Ints:
    """The material at each point: what lies before the first interface to its right."""
    lines = [curve.point(curve.samples()) for curve in curves]
    start, end = (np.concatenate([line[part] for line in lines]) for part in np.s_[:-1, 1:])
    sides = np.repeat([(c.left, c.right) for c in curves], [len(line) - 1 for line in lines], 0)
    labels = np.full(points.shape, AIR)
    for y in np.unique(points.imag):
        # An irrational step keeps the row off the ends, where curves meet only within rounding.
        low, high = start.imag - y - np.pi * 1e-6, end.imag - y - np.pi * 1e-6
        at = np.flatnonzero((low > 0) != (high > 0))
        x = start.real[at] + (end - start).real[at] * low[at] / (low - high)[at]
        order, row = np.argsort(x), points.imag == y
        before = np.append(sides[at, (low[at] > 0).astype(int)][order], AIR)
        labels[row] = before[np.searchsorted(x[order], points.real[row])]
    return labels
