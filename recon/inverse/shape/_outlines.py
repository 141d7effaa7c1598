"""A fitted shape, told as one closed outline for each region of the drawing."""

from collections.abc import Callable

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...geometry import Edges, Outline, Part, joined, repeated
from .. import MeasuredOutline
from ._shape import Shape

STEP_MM = 0.4
LONGEST_STEP_MM = 0.5
ON_WALL_MM = 1e-3
PAIRS_PER_BATCH = 1_000_000
PROBE = 1e-3
"""The share of a mode by which its effect on the pose is found."""


def measured_outlines(
    part: Part,
    shape: Shape,
    values: Floats,
    error_modes: Floats,
    *,
    placed: Callable[[Floats, Complexes], Complexes] = lambda _, points: points,
    placed_drawing: Part | None = None,
) -> tuple[MeasuredOutline, ...]:
    """`error_modes` is [unknown, mode], and its square the covariance of `values`.

    A fit with a pose of its own gives `placed(values, points)`, which takes points of `part` to the
    frame of the axis, and the `placed_drawing` from which deviations count. A region that bounds
    no material has no outline.
    """
    outlines, error_modes = [], error_modes.copy()
    for corner in shape.corners:
        own = error_modes[corner.place]
        own *= corner.secant_share(values, 2 * float(np.linalg.norm(own)))
    for region, drawn in zip(part.regions, (placed_drawing or part).regions, strict=True):
        counts = np.ceil(region.outline.edges.length_mm / STEP_MM).astype(np.int64)
        start, _ = _samples(region.outline, counts)
        moved, motion = _follow(shape, start, values)
        if np.isnan(moved).all():
            continue
        points = placed(values, moved := start + _bridged(moved - start))
        motion = _bridged(motion) @ error_modes
        shifts = [
            placed(values + PROBE * mode, moved + PROBE * own) - points
            for mode, own in zip(error_modes.T, motion.T, strict=True)
        ]
        expected, outward = _samples(drawn.outline, counts)
        across = (np.array([points - expected, *np.divide(shifts, PROBE)]) / outward).real
        table = _closely_spaced(np.column_stack([points.real, points.imag, across.T]))
        outlines.append(
            MeasuredOutline(
                name=region.name,
                points_mm=table[:, :2],
                deviation_mm=table[:, 2],
                error_modes_mm=table[:, 3:],
            )
        )
    return tuple(outlines)


def _samples(outline: Outline, counts: Ints) -> tuple[Complexes, Complexes]:
    """Points counter-clockwise, and the outward direction at each."""
    pieces, sense = outline.edges.divided(counts), 1 if outline.signed_area_mm2 > 0 else -1
    # At a corner this is the bisector; at a cusp it must still have a direction.
    tangent = 1.000001 * pieces.tangent(0.0) + np.roll(pieces.tangent(1.0), 1)
    return pieces.start[::sense], -1j * sense * np.sign(tangent)[::sense]


def _follow(shape: Shape, points: Complexes, values: Floats) -> tuple[Complexes, Complexes]:
    """Where drawn points have gone, and [point, unknown] how they move; NaN if on no wall."""
    moved = np.full(len(points), np.nan, complex)
    motion = np.full((len(points), len(values)), np.nan, complex)
    if not shape.walls:
        return moved, motion
    chains = [wall.chain for wall in shape.walls]
    edges = joined([chain.edges for chain in chains])
    found, edge = lying_on(edges, points)
    along_mm = np.concatenate([chain.joints_mm[:-1] for chain in chains])[edge]
    along_mm += edges.take(edge).nearest_share(points[found]) * edges.length_mm[edge]
    owner = repeated(np.array([len(chain.edges) for chain in chains]))[0][edge]
    for number, wall in enumerate(shape.walls):
        own = owner == number
        for curve, on_it, at_mm in shape.pieces_of(wall, along_mm[own], values):
            rows, (indices, moves) = found[own][on_it], curve.motion(at_mm)
            moved[rows], motion[rows] = curve.point(at_mm), 0
            np.add.at(motion, (rows[:, None], indices), moves)
    return moved, motion


def lying_on(edges: Edges, points: Complexes) -> tuple[Ints, Ints]:
    """The points that lie on an edge, each with one such edge."""
    middle, reach_mm, pairs = edges.point(0.5), edges.length_mm / 2 + ON_WALL_MM, []
    for some in np.array_split(
        np.arange(len(points)), 1 + len(points) * len(edges) // PAIRS_PER_BATCH
    ):
        point, edge = np.nonzero(np.abs(points[some, None] - middle) < reach_mm)
        on_it = edges.take(edge).distance_mm(points[some[point]]) < ON_WALL_MM
        pairs.append((some[point[on_it]], edge[on_it]))
    point, edge = np.hstack(pairs)
    found, first = np.unique(point, return_index=True)
    return found, edge[first]


def _bridged(rows: Complexes) -> Complexes:
    """A hidden stretch of the loop moves with its two visible ends."""
    indices = np.arange(len(rows))
    seen = np.flatnonzero(~np.isnan(rows.reshape(len(rows), -1)[:, 0]))
    ends = np.r_[seen[-1] - len(rows), seen, seen[0] + len(rows)]
    before = np.searchsorted(ends, indices, side="right") - 1
    share = (indices - ends[before]) / (ends[before + 1] - ends[before])
    first, last = rows[ends[before] % len(rows)].T, rows[ends[before + 1] % len(rows)].T
    return np.asarray((first + share * (last - first)).T)


def _closely_spaced(table: Floats) -> Floats:
    """Rows that begin with x and y, with more between them where the loop was stretched."""
    steps = np.roll(table, -1, 0) - table
    counts = (np.hypot(steps[:, 0], steps[:, 1]) / (0.999 * LONGEST_STEP_MM)).astype(np.int64) + 1
    row, step = repeated(counts)
    return np.asarray(table[row] + (step / counts[row])[:, None] * steps[row])
