"""Joins a drawing's curves into closed loops, and says where that fails."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..._common import Complexes, InputError
from ...geometry import MAX_EDGES, MAX_REGIONS, Edges, joined
from ._curves import Curve, backwards, extent, listed, outline_points, place
from ._distances import distances
from ._errors import OpenOutlineError
from ._faces import enclosed_areas
from ._frame import PLAUSIBLE_MM
from ._gaps import bridges, with_gaps_closed
from ._network import check_no_crossing, clusters, components
from ._tolerance import Tolerance

_NEAR_MISS_MM = 1.2
"""Loose ends this close to each other were meant to meet."""
_FAR_SIZES = 20
_MAX_LOOSE_CURVES = 2000
_MANY_AREAS = 12


@dataclass(frozen=True)
class Loops:
    closed: list[Curve]
    notes: list[str]
    widest_gap: float
    """Of those that were closed."""


def find_loops(curves: list[Curve], tolerance: Tolerance, *, skip_open: bool = False) -> Loops:
    """Curves join within their layer first. What is left may branch, and close across layers."""
    closed: list[Curve] = []
    rest: list[list[Curve]] = []
    by_layer, gaps = defaultdict(list), [0.0]
    for curve in curves:
        start, end = curve.ends
        if abs(end - start) <= min(tolerance.gap, curve.edges.length_mm.sum() / 10):
            closed.append(curve)
            gaps.append(abs(end - start))
        else:
            by_layer[curve.layer].append(curve)
    for layer_curves in by_layer.values():
        meeting, gap = with_gaps_closed(layer_curves, tolerance)
        rings, others = _connected_groups(meeting, tolerance)
        closed += rings
        rest += others
        gaps.append(gap)
    closed = [replace(loop, edges=edges) for loop in closed if len(edges := _welded(loop.edges))]
    notes: list[str] = []
    closed, rest = _without_far_strays(closed, rest, tolerance, notes)
    if rest:
        closed = _close_the_rest(closed, rest, tolerance, skip_open, notes)
    check_loop_count(closed)
    is_speck = [_is_straight(loop.edges, tolerance.rounding) for loop in closed]
    if specks := [place(loop.ends[0]) for loop in compress(closed, is_speck)]:
        notes.append(f"Left out: closed curves without an area, at {listed(specks, 5)}.")
    kept = [loop for loop, speck in zip(closed, is_speck, strict=True) if not speck]
    return Loops(kept, notes, max(gaps))


def _without_far_strays(
    closed: list[Curve], rest: list[list[Curve]], tolerance: Tolerance, notes: list[str]
) -> tuple[list[Curve], list[list[Curve]]]:
    """What is smaller than the largest loop, and too far from it to be of one part with it."""
    if not closed:
        return closed, rest
    main = max((outline_points(loop.edges) for loop in closed), key=extent)
    reach, far = max(tolerance.from_mm(PLAUSIBLE_MM[1]), _FAR_SIZES * extent(main)), []

    def is_near(group: list[Curve]) -> bool:
        if abs(group[0].ends[0] - main[0]) <= reach:
            return True
        if extent(outline_points(joined([curve.edges for curve in group]))) >= extent(main):
            return True
        far.append(place(group[0].ends[0]))
        return False

    closed, rest = [loop for loop in closed if is_near([loop])], list(filter(is_near, rest))
    if far:
        notes.append(f"Left out: curves far from the part, at {listed(far, 5)}.")
    return closed, rest


def check_loop_count(loops: list[Curve]) -> None:
    """Each outline may yet prove to be drawn twice, and hatched."""
    if len(loops) > 3 * MAX_REGIONS:
        raise InputError(f"has {len(loops)} outlines; the limit is {MAX_REGIONS}")


def check_loops(loops: list[Curve]) -> None:
    for loop in loops:
        check_no_crossing(loop.edges, _outline_on(loop.layer))


def _connected_groups(
    curves: list[Curve], tolerance: Tolerance
) -> tuple[list[Curve], list[list[Curve]]]:
    """The groups that are plain rings, each as one curve, and the other groups."""
    if not curves:
        return [], []
    ends = np.array([curve.ends for curve in curves]).ravel()
    nodes = clusters(ends, tolerance.rounding).reshape(-1, 2)
    group_of = components(nodes[:, 0], nodes[:, 1], int(nodes.max()) + 1)
    groups, at_node = defaultdict(list), defaultdict(list)
    for index, (first, last) in enumerate(nodes.tolist()):
        if first != last:
            groups[int(group_of[first])].append(index)
            at_node[first].append(index)
            at_node[last].append(index)
    rings, others = [], []
    for members in groups.values():
        if all(len(at_node[int(node)]) == 2 for node in nodes[members].flat):
            index, node, path = members[0], nodes[members[0], 0], []
            for _ in members:
                forwards = int(nodes[index, 0] == node)
                path.append(curves[index].edges if forwards else backwards(curves[index].edges))
                node = nodes[index, forwards]
                index = sum(at_node[node]) - index
            ring = joined(path)
            # A line drawn twice also leads back to its start.
            if len(members) > 2 or abs(_middle(path[0]) - _middle(path[1])) > tolerance.touching:
                rings.append(Curve(ring, curves[index].layer))
                continue
        others.append([curves[index] for index in members])
    return rings, others


def _middle(edges: Edges) -> complex:
    return complex(np.average(edges.point(0.5), weights=edges.length_mm))


def _welded(loop: Edges) -> Edges:
    welded = Edges(loop.start, np.roll(loop.start, -1), loop.bulge)
    return welded.take(np.flatnonzero(welded.chord))


def _close_the_rest(
    closed: list[Curve],
    groups: list[list[Curve]],
    tolerance: Tolerance,
    skip_open: bool,
    notes: list[str],
) -> list[Curve]:
    """Regions that share a line, and lines that divide a loop, enclose areas together."""
    curves, near = [curve for group in groups for curve in group], tolerance.touching
    loose_ends = [_loose_ends(group, tolerance.rounding) for group in groups]
    all_ends = np.concatenate(loose_ends)
    if len(all_ends) > _MAX_LOOSE_CURVES or sum(len(c.edges) for c in curves) > MAX_EDGES:
        end = curves[0].ends[0]
        raise OpenOutlineError(
            f"too many curves do not form plain outlines; one ends at {place(end)}", end
        )
    touches = [(distances(loop.edges, all_ends) <= tolerance.gap).sum() >= 2 for loop in closed]
    curves += compress(closed, touches)
    network = joined([curve.edges for curve in curves])
    areas, unused = enclosed_areas(joined([network, bridges(network, all_ends, tolerance)]), near)
    closed = [loop for loop, touched in zip(closed, touches, strict=True) if not touched]
    closed += [replace(area, layer=_main_layer(area.edges, curves)) for area in areas]
    if len(areas) > _MANY_AREAS:
        notes.append(
            f"Lines divide the part into {len(areas)} areas. "
            "If they are hatching, leave them out with --layer."
        )
    left_out = []
    for group, ends in zip(groups, loose_ends, strict=True):
        edges = joined([curve.edges for curve in group])
        # Two probes an edge, so that a line which only overshoots a corner does not count.
        is_unused = np.any([distances(unused, edges.point(s)) <= near for s in (0.3, 0.7)], 0)
        if not is_unused.any():
            continue
        gap = _smallest_gap(ends, all_ends)
        near_miss = min(tolerance.from_mm(_NEAR_MISS_MM), edges.length_mm.sum() / 2)
        is_stray_line = _is_straight(edges, near) and not (gap and abs(gap[1] - gap[0]) < near_miss)
        if gap and not (closed and (skip_open or is_stray_line)):
            raise OpenOutlineError(
                f"{_outline_on(group[0].layer)} is open: there is a gap of "
                f"{abs(gap[1] - gap[0]):.3g} between {place(gap[0])} and {place(gap[1])}",
                *gap,
            )
        left_out.append(place(edges.start[is_unused.argmax()]))
    if left_out:
        notes.append(f"Left out: curves that enclose nothing, at {listed(left_out, 5)}.")
    return closed


def _loose_ends(group: list[Curve], tolerance: float) -> Complexes:
    ends = np.array([curve.ends for curve in group]).ravel()
    node = clusters(ends, tolerance)
    return np.asarray(ends[np.bincount(node)[node] == 1])


def _smallest_gap(ends: Complexes, all_ends: Complexes) -> tuple[complex, complex] | None:
    apart = np.abs(ends[:, None] - all_ends)
    if not apart.any():
        return (ends[0], ends[0]) if len(ends) else None
    one, other = np.unravel_index(np.where(apart > 0, apart, np.inf).argmin(), apart.shape)
    return ends[one], all_ends[other]


def _is_straight(edges: Edges, tolerance: float) -> bool:
    sideways = ((outline_points(edges) - edges.start[0]) / edges.tangent(0.5)[0]).imag
    return bool(np.abs(sideways).max() <= tolerance)


def _main_layer(area: Edges, curves: list[Curve]) -> str:
    """The layer that gives an area most of its outline."""
    layers = list(dict.fromkeys(curve.layer for curve in curves))
    if len(layers) == 1:
        return layers[0]
    drawn = [joined([c.edges for c in curves if c.layer == layer]) for layer in layers]
    apart = np.array([distances(edges, area.point(0.5)) for edges in drawn])
    runs_along = apart <= apart.min(0) + 1e-6 * area.length_mm.sum()
    return layers[int((runs_along @ area.length_mm).argmax())]


def _outline_on(layer: str) -> str:
    return f"the outline on layer {layer!r}" if layer else "the outline"
