"""From a file's closed loops to the outlines of a part, checked against what was drawn."""

from dataclasses import replace

import numpy as np

from ...geometry import Edges, Outline
from ._curves import Curve, outline_points, place
from ._distances import distances, furthest, separation
from ._errors import OutlineError
from ._facets import smoothed
from ._loops import check_loop_count, check_loops
from ._tolerance import UNSEEN_MM, Tolerance


def with_curves_restored(
    loops: list[Curve], max_facet_turn_deg: float, tolerance: Tolerance
) -> list[Curve]:
    """A loop keeps its facets if arcs would move it too far, or make it cross itself."""
    check_loop_count(loops)
    check_loops(loops)
    restored = []
    for loop in loops:
        edges, allowed = smoothed(loop.edges, max_facet_turn_deg, tolerance)
        curved = replace(loop, edges=edges, faceted=loop.edges)
        is_faithful = _is_same(edges, loop.edges) or (
            separation(edges, loop.edges)[0] <= allowed + tolerance.gap and not _crosses(curved)
        )
        restored.append(curved if is_faithful else loop)
    return restored


def checked(
    loops: list[Curve], raw: Edges, widest_gap: float, tolerance: Tolerance, notes: list[str]
) -> list[Curve]:
    """Compares the loops with the file's `raw` curves, and notes the largest change."""
    loops = _with_walls_kept(loops, tolerance)
    changes = [(0.0, 0j)]
    for loop in loops:
        joining, where = furthest(loop.drawn, raw)
        if joining > 2 * tolerance.gap:
            raise OutlineError(
                f"curves crowd so closely at {place(where)} that joining them would move the "
                f"outline by {joining * tolerance.mm_per_unit:.2g} mm; simplify the drawing there",
                where,
            )
        changes.append((joining, where))
        if not _is_same(loop.edges, loop.drawn):
            changes.append(separation(loop.edges, loop.drawn))
    if widest_gap * tolerance.mm_per_unit >= UNSEEN_MM:
        notes.append(f"Gaps of up to {widest_gap * tolerance.mm_per_unit:.2g} mm were closed.")
    change, where = max(changes, key=lambda found: found[0])
    if change * tolerance.mm_per_unit >= UNSEEN_MM:
        notes.append(
            f"The largest change of an outline is {change * tolerance.mm_per_unit:.2g} mm, "
            f"at {place(where)} in the file."
        )
    return loops


def _is_same(one: Edges, other: Edges) -> bool:
    """Whether two loops have the same edges, from whichever they begin."""
    if len(one) != len(other):
        return False
    shift = int(np.abs(other.start - one.start[0]).argmin())
    return np.array_equal(np.roll([one.start, one.bulge], shift, 1), [other.start, other.bulge])


def _crosses(loop: Curve) -> bool:
    try:
        check_loops([loop])
    except OutlineError:
        return True
    return False


def _with_walls_kept(loops: list[Curve], tolerance: Tolerance) -> list[Curve]:
    """Two loops get their facets back if their arcs would break through the wall between them."""
    is_changed = [not _is_same(loop.edges, loop.drawn) for loop in loops]
    if not any(is_changed):
        return loops
    boxes = [loop.edges.boxes for loop in loops]
    low = np.array([box[:, :2].min(0) for box in boxes])
    reaches = (low[:, None] <= np.array([box[:, 2:].max(0) for box in boxes])).all(2)
    curved = [Outline.from_edges(loop.edges) for loop in loops]
    broken = set()
    for one, other in np.argwhere(reaches & reaches.T).tolist():
        if one == other or not (is_changed[one] or is_changed[other]):
            continue
        if np.ptp(curved[other].contains(outline_points(loops[one].edges)).astype(int)):
            points, facets = outline_points(loops[one].drawn), loops[other].drawn
            is_crossed = np.ptp(Outline.from_edges(facets).contains(points).astype(int))
            if not is_crossed and distances(facets, points).min() > tolerance.touching:
                broken |= {one, other}
    return [
        replace(loop, edges=loop.drawn) if index in broken else loop
        for index, loop in enumerate(loops)
    ]
