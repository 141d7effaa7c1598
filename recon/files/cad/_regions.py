"""From closed loops to named regions: which are material, which inserts and which holes."""

import re
from dataclasses import replace

import numpy as np

from ..._common import Complexes, InputError
from ...geometry import MAX_REGIONS, Edges, Outline, Part, Region, find_material
from ._curves import Curve, extent, outline_points, place, signed_area

_AIR_LAYERS = {"air", "hole", "holes", "bore", "bores", "cutout", "cutouts"}
_UNNAMED_LAYERS = {"", "0"}


def inner_points(loop: Edges) -> Complexes:
    """Points just inside a loop, spread all round it."""
    length = loop.length_mm
    along = (np.arange(48) + 0.382) / 48 * length.sum()
    index = np.searchsorted(np.cumsum(length), along)
    edges, share = loop.take(index), 1 - (np.cumsum(length)[index] - along) / length[index]
    area = signed_area(loop)
    return edges.point(share) + 0.02j * area / float(length.sum()) * edges.tangent(share)


def without_repeats(loops: list[Curve]) -> list[Curve]:
    """A hatch repeats the outline that it fills. The first of each is kept, largest first."""
    if len(loops) > 3 * MAX_REGIONS:
        raise InputError(f"has {len(loops)} outlines; the limit is {MAX_REGIONS}")
    kept: list[Curve] = []
    signatures = np.zeros((0, 5))
    for loop in loops:
        boxes, area = loop.edges.boxes, abs(signed_area(loop.edges))
        size = extent(outline_points(loop.edges))
        if area <= 1e-6 * size**2:
            continue
        signature = [*boxes[:, :2].min(0), *boxes[:, 2:].max(0), area / size]
        alike = np.flatnonzero(np.abs(signatures - signature).max(1) < 2e-3 * size)
        twin = next((i for i in alike if _coincide(loop.edges, kept[i].edges, 2e-3 * size)), None)
        if twin is None:
            kept.append(loop)
            signatures = np.vstack([signatures, signature])
        else:
            kept[twin] = _merged(kept[twin], loop)
    return sorted(kept, key=lambda loop: -abs(signed_area(loop.edges)))


def _coincide(one: Edges, other: Edges, tolerance: float) -> bool:
    probes = one.point(0.5)[:: 1 + len(one) // 32, None]
    return bool(other.distance_mm(probes).min(1).max() < tolerance)


def _merged(first: Curve, again: Curve) -> Curve:
    """A hatch says that a loop is filled, but names it only if its layer names a material."""
    if again.filled is False:
        return first
    if again.filled and (first.filled is False or _material(again.layer)):
        return replace(first, layer=again.layer, filled=True)
    if again.filled:
        return replace(first, filled=True)
    return replace(first, other_layers=(*first.other_layers, again.layer))


def part_from_loops(loops: list[Curve], notes: list[str]) -> Part:
    """Larger loops are painted first. A loop within material of its own layer is a hole."""
    regions: list[Region] = []
    layers: list[str] = []
    for loop in loops:
        probes = inner_points(loop.edges)
        beneath = np.full(len(probes), None, object)
        for region, layer in zip(regions, layers, strict=True):
            beneath[region.outline.contains(probes)] = None if region.is_air else layer.casefold()
        on_air = np.array([layer is None for layer in beneath])
        # A cavity and the insert that fills it are one loop drawn on two layers.
        choices = (loop.layer, *loop.other_layers)
        layer = next((name for name in choices if name.casefold() not in beneath), loop.layer)
        if layer.strip().casefold() in _AIR_LAYERS and regions:
            is_hole = True
        elif loop.filled is not None:
            is_hole = not loop.filled
        else:
            is_hole = bool((beneath == layer.casefold()).all())
        if is_hole and on_air.all():
            continue
        name = _free_name(_stem(layer, is_hole), regions)
        if not is_hole and 0.1 < on_air.mean() < 0.9:
            where = place(probes[on_air.argmin()])
            notes.append(f"{name!r} overlaps a larger region near {where}, and is painted over it.")
        material = "air" if is_hole else _material(layer)
        regions.append(Region(name, Outline.from_edges(loop.edges), material))
        layers.append(layer)
    if not regions:
        raise InputError("has no closed outline")
    return Part(tuple(regions))


def _stem(layer: str, is_hole: bool) -> str:
    layer = layer.strip()[:180]
    if layer in _UNNAMED_LAYERS:
        return "hole" if is_hole else "body"
    return f"{layer} hole" if is_hole and layer.casefold() not in _AIR_LAYERS else layer


def _free_name(stem: str, regions: list[Region]) -> str:
    taken = {region.name for region in regions}
    names = (stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _material(layer: str) -> str | None:
    """A layer such as "PE" or "lid_PMMA" names its material."""
    found = filter(None, map(find_material, [layer, *re.split(r"[\W_]+", layer)]))
    return next((material.name for material in found), None)
