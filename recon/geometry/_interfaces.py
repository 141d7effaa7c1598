"""The visible boundaries of painted regions, each once, with the labels on its two sides."""

from dataclasses import dataclass

import numpy as np

from .._common import Complexes, Floats, InputError, Ints
from ._edges import Edges, joined, repeated
from ._outline import Outline

MAX_OVERLAPPING_PAIRS = 150_000
"""Each pair of edges whose boxes overlap costs time and memory."""
BOXES_PER_BATCH = 200
TOUCHING = 1e-6
"""Outlines closer than this share of the part's size touch: drawings are rounded that much."""
OFF_CENTER = 0.4142
"""Where an edge is probed: not at its middle, where drawings like to have curves graze it."""


@dataclass(frozen=True, eq=False)
class Interfaces:
    """Edges that meet only at their ends, and there exactly. No arc turns more than 90 degrees.

    `left` and `right` are the labels beside each edge, looking from its start to its end.
    """

    edges: Edges
    left: Ints
    right: Ints


def find_interfaces(outlines: list[Outline]) -> Interfaces:
    edges = joined([outline.edges for outline in outlines])
    drawn_by = np.repeat(np.arange(len(outlines)), [len(outline.edges) for outline in outlines])
    tolerance_mm = TOUCHING * float(np.max(edges.boxes[:, 2:].max(0) - edges.boxes[:, :2].min(0)))
    pieces, welded, source, twin = _pieces(edges, tolerance_mm)
    left, right = _labels_beside(pieces, twin, drawn_by[source], outlines, tolerance_mm / 1000)
    visible = np.flatnonzero((left != right) & (twin == np.arange(len(twin))))
    return Interfaces(welded.take(visible), left[visible], right[visible])


def noded(edges: Edges, tolerance_mm: float) -> Edges:
    """The edges cut wherever they meet, with ends welded and each piece once."""
    _, welded, _, twin = _pieces(edges, tolerance_mm)
    return welded.take(np.flatnonzero(twin == np.arange(len(twin))))


def _pieces(edges: Edges, tolerance_mm: float) -> tuple[Edges, Edges, Ints, Ints]:
    """Pieces as cut and as welded, the edge each is from, and the first piece that lies on it."""
    quarters = np.ceil(np.abs(edges.turn_rad) / (np.pi / 2) - 1e-9).clip(1).astype(np.int64)
    edges, source = edges.divided(quarters), repeated(quarters)[0]
    index, from_share, to_share = _cuts_where_they_meet(edges, tolerance_mm)
    pieces = edges.cut(index, from_share, to_share)
    welded = _welded(pieces, tolerance_mm)
    kept = np.flatnonzero(welded.chord)
    pieces, welded = pieces.take(kept), welded.take(kept)
    twin = _first_of_neighbours(welded.point(0.5), 2 * tolerance_mm)
    return pieces, welded, source[index[kept]], twin


def _labels_beside(
    pieces: Edges, twin: Ints, drawn_by: Ints, outlines: list[Outline], aside_mm: float
) -> Ints:
    """Paint both sides of each piece. An outline that drew a twin is probed beside that twin."""
    probes = pieces.point(OFF_CENTER) + np.outer([1j, -1j], aside_mm * pieces.tangent(OFF_CENTER))
    reversed_twin = (pieces.chord * np.conj(pieces.chord[twin])).real < 0
    labels = np.zeros(probes.shape, np.int64)
    for number, outline in enumerate(outlines):
        inside, own = outline.contains(probes), drawn_by == number
        inside[:, twin[own]] = np.where(reversed_twin[own], inside[::-1, own], inside[:, own])
        labels[inside] = number + 1
    return labels


def _overlapping_boxes(boxes: Floats, tolerance_mm: float) -> tuple[Ints, Ints]:
    """Each pair of overlapping boxes once, found by a sweep along x."""
    order = np.argsort(boxes[:, 0])
    x_min, y_min, x_max, y_max = boxes[order].T
    later = np.searchsorted(x_min, x_max + tolerance_mm, side="right") - np.arange(len(order)) - 1
    pairs = np.empty((2, 0), np.int64)
    for first in range(0, len(order), BOXES_PER_BATCH):
        one, step = repeated(later[first : first + BOXES_PER_BATCH])
        one, other = first + one, first + one + step + 1
        gap = np.maximum(y_min[one] - y_max[other], y_min[other] - y_max[one])
        pairs = np.hstack([pairs, np.array([one, other])[:, gap <= tolerance_mm]])
        if pairs.shape[1] > MAX_OVERLAPPING_PAIRS:
            raise InputError(
                f"too many edges run across one another: over {MAX_OVERLAPPING_PAIRS} pairs"
            )
    return order[pairs[0]], order[pairs[1]]


def _crossings(one: Edges, other: Edges, tolerance_mm: float) -> list[Complexes]:
    """The two points where each edge's line or circle crosses the other's; NaN for none.

    Seen from the middle of `one`, its circle is z(u) = u / (1 - i k u / 2) and the other's is
    k |z - m|^2 / 2 = normal . (z - m). Both hold for lines too (k = 0), and give a quadratic in u.
    """
    origin, direction = one.point(0.5), one.tangent(0.5)
    middle = (other.point(0.5) - origin) / direction
    normal = 1j * other.tangent(0.5) / direction
    bend, other_bend = one.curvature_per_mm, other.curvature_per_mm
    gradient = other_bend * middle + normal
    c = other_bend * np.abs(middle) ** 2 / 2 + (np.conj(normal) * middle).real
    b = -gradient.real
    a = other_bend / 2 - gradient.imag * bend / 2 + c * bend**2 / 4
    discriminant = b**2 - 4 * a * c
    # Curves that only graze or coincide have no crossing worth cutting at.
    crosses = discriminant > np.maximum(4 * np.abs(a) * tolerance_mm, TOUCHING**2)
    q = -(b + np.copysign(np.sqrt(np.where(crosses, discriminant, np.nan)), b)) / 2
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return [origin + direction * u / (1 - 0.5j * bend * u) for u in (c / q, q / a)]


def _cuts_where_they_meet(edges: Edges, tolerance_mm: float) -> tuple[Ints, Floats, Floats]:
    first, second = _overlapping_boxes(edges.boxes, tolerance_mm)
    one, other = edges.take(first), edges.take(second)
    everyone = np.arange(len(edges))
    index, share = [everyone, everyone], [np.zeros(len(edges)), np.ones(len(edges))]
    ends = [one.start, one.end, other.start, other.end]
    for candidate in ends + _crossings(one, other, tolerance_mm):
        with np.errstate(invalid="ignore", over="ignore"):
            apart_mm = np.maximum(one.distance_mm(candidate), other.distance_mm(candidate))
        on_both = apart_mm <= tolerance_mm
        for which in (first[on_both], second[on_both]):
            index.append(which)
            share.append(edges.take(which).nearest_share(candidate[on_both]))
    cut_edge, cut_share = np.concatenate(index), np.concatenate(share)
    order = np.lexsort((cut_share, cut_edge))
    cut_edge, cut_share = cut_edge[order], cut_share[order]
    piece = np.flatnonzero((np.diff(cut_edge) == 0) & (np.diff(cut_share) > 0))
    return cut_edge[piece], cut_share[piece], cut_share[piece + 1]


def _welded(pieces: Edges, tolerance_mm: float) -> Edges:
    """With ends that touch moved onto one point."""
    ends = np.concatenate([pieces.start, pieces.end])
    start, end = ends[_first_of_neighbours(ends, 2 * tolerance_mm)].reshape(2, -1)
    return Edges(start, end, pieces.bulge)


def _first_of_neighbours(points: Complexes, tolerance_mm: float) -> Ints:
    """For each point, the lowest index in its cluster of touching points."""
    # A slant keeps the sweep short for drawings made of upright and level lines.
    slanted = points * np.exp(1j)
    boxes = np.stack([slanted.real, slanted.imag] * 2, 1)
    one, other = _overlapping_boxes(boxes, tolerance_mm)
    first = np.arange(len(points))
    while (first[one] != first[other]).any():
        lower = np.minimum(first[one], first[other])
        np.minimum.at(first, one, lower)
        np.minimum.at(first, other, lower)
    return first
