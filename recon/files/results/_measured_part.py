"""The measured outlines as a part of lines and arcs, which can serve as a drawing."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._common import Complexes, Floats, InputError, Mask
from ...geometry import Edges, Outline, Part, Region, joined
from ...inspection import survey
from ...inverse import Reconstruction, RegionValues

TOLERANCE_MM = 0.003
"""Within which the lines and arcs pass every measured point."""
CORNER_RAD = np.radians(50)
SHARED_MM = 0.02
"""Outlines that run closer together than this are one face."""
POINT_STEP_MM = 0.5


def measured_part(result: Reconstruction) -> Part:
    """Names, materials and limits are the drawing's. Where it gives no n, the measured one."""
    if not result.fits_drawing:
        raise InputError("the regions do not fit the data, so their outlines cannot be relied on")
    if result.part and result.part_was_found:
        return result.part
    if not (result.part and result.outlines):
        raise InputError("no outline was measured; use --method wave, or auto with a drawing")
    loops = {profile.name: profile.point for profile in survey(result).profiles}
    found = {values.name: values for values in result.regions}
    regions: list[Region] = []
    for region in result.part.regions:
        if region.name in loops:
            earlier = [each.outline for each in regions]
            region = replace(region, outline=_outline(loops[region.name], earlier))
        regions.append(_with_values(region, found.get(region.name)))
    return Part(tuple(regions))


def _with_values(region: Region, values: RegionValues | None) -> Region:
    if region.material or region.n or not (values and values.n):
        return region
    alpha = region.alpha_per_cm
    if alpha is None and values.alpha_per_cm is not None:
        alpha = max(round(values.alpha_per_cm, 3), 0.0)
    return replace(region, n=max(round(values.n, 4), 1.0), alpha_per_cm=alpha)


def _outline(loop: Complexes, earlier: list[Outline]) -> Outline:
    """Where it runs along an earlier outline it takes that one's edges, and leaves no sliver."""
    owner = np.full(len(loop), -1)
    for number, outline in enumerate(earlier):
        is_near = _nearest(outline.edges, loop)[0] < SHARED_MM
        owner[is_near & np.roll(is_near, -1)] = number
    chord = np.roll(loop, -1) - loop
    turn_rad = np.abs(np.angle(chord / np.roll(chord, 1)))
    if (owner < 0).all() and (circle := _circle(loop)):
        return circle
    is_joint = (owner != np.roll(owner, 1)) | (turn_rad > CORNER_RAD)
    joints = (
        np.flatnonzero(is_joint)
        if is_joint.sum() > 1
        else turn_rad.argmax() + np.array([0, len(loop) // 2])
    )
    runs = [np.arange(a, b + 1) % len(loop) for a, b in pairwise([*joints, joints[0] + len(loop)])]
    shared = {
        index: _along(earlier[owner[run[0]]].edges, loop[run], turn_rad[run] > CORNER_RAD)
        for index, run in enumerate(runs)
        if owner[run[0]] >= 0
    }
    pieces = []
    for index, run in enumerate(runs):
        points = loop[run]
        if before := shared.get((index - 1) % len(runs)):
            points[0] = before.end[-1]
        if after := shared.get((index + 1) % len(runs)):
            points[-1] = after.start[0]
        pieces.append(shared[index] if index in shared else _arcs_through(points))
    return Outline.from_edges(joined(pieces))


def _nearest(edges: Edges, points: Complexes) -> tuple[Floats, Floats]:
    """Each point's distance from the edges, and its place: an edge's index plus a share of it."""
    apart_mm = edges.distance_mm(points[:, None])
    index = apart_mm.argmin(1)
    return apart_mm.min(1), index + edges.take(index).nearest_share(points)


def _along(edges: Edges, points: Complexes, is_corner: Mask) -> Edges:
    """The stretch of a loop of edges beside these points, in their direction."""
    count = len(edges)
    along_edges = np.unwrap(_nearest(edges, points)[1], period=count)
    for end in (0, -1):
        # The loop's own corner may lie between this point and the next.
        apart_mm = abs(edges.start[round(along_edges[end]) % count] - points[end])
        if apart_mm < (SHARED_MM if is_corner[end] else POINT_STEP_MM):
            along_edges[end] = round(along_edges[end])
    low, high = sorted(along_edges[[0, -1]])
    index = np.arange(np.floor(low), np.ceil(high)).astype(np.int64)
    cut = edges.cut(index % count, (low - index).clip(0), (high - index).clip(max=1))
    if along_edges[0] <= along_edges[-1]:
        return cut
    return Edges(cut.end[::-1], cut.start[::-1], -cut.bulge[::-1])


def _circle(loop: Complexes) -> Outline | None:
    local = loop - loop.mean()
    terms = np.column_stack([2 * local.real, 2 * local.imag, np.ones(len(loop))])
    center = loop.mean() + complex(*np.linalg.lstsq(terms, np.abs(local) ** 2)[0][:2])
    radii_mm = np.abs(loop - center)
    if np.abs(radii_mm - radii_mm.mean()).max() > TOLERANCE_MM:
        return None
    return Outline.circle((center.real, center.imag), float(radii_mm.mean()))


def _arcs_through(points: Complexes) -> Edges:
    """Each edge runs on for as long as it can, which is found by bisection."""
    edges: list[Edges] = []
    while len(points) > 1:
        fits, fails = 2, len(points) + 1
        while fails - fits > 1:
            tried = (fits + fails) // 2
            fits, fails = (tried, fails) if _edge_through(points[:tried]) else (fits, tried)
        edges += filter(None, [_edge_through(points[:fits])])
        points = points[fits - 1 :]
    return joined(edges)


def _edge_through(points: Complexes) -> Edges | None:
    """A line if one passes all points, or else an arc of at most half a turn."""
    first, middle, last = points[0], points[len(points) // 2], points[-1]
    if first == last:
        return None
    turn_rad = 2 * np.angle((last - middle) * np.conj(middle - first))
    for bulge in (0.0, np.tan(turn_rad / 4)):
        edge = Edges(points[:1], points[-1:], np.array([bulge]))
        if abs(bulge) <= 1 and edge.distance_mm(points[:, None]).max() <= TOLERANCE_MM:
            return edge
    return None
