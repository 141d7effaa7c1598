"""From closed loops to named regions: which are material, which inserts and which holes."""

import re

import numpy as np

from ..._common import InputError
from ...geometry import Outline, Part, Region, find_material
from ._curves import Curve, exact_area, inner_points, listed, place, signed_area

_AIR_LAYERS = {"air", "hole", "holes", "bore", "bores", "cutout", "cutouts"}
_UNNAMED_LAYERS = {"", "0"}
_SHEETS = [(297, 210), (420, 297), (594, 420), (841, 594), (279.4, 215.9), (431.8, 279.4)]
"""ISO A4 to A1, and ANSI A and B, in mm."""
_WIDEST_MARGINS_MM = 32


def part_from_loops(loops: list[Curve], notes: list[str]) -> Part:
    """Larger loops are painted first. A loop within material of its own layer is a hole."""
    regions: list[Region] = []
    layers: list[str] = []
    layer_of_face: dict[int, str | None] = {}
    inserts, enclosed = [], []
    for loop in _in_painting_order(loops):
        probes = inner_points(loop.edges)
        beneath = np.full(len(probes), None, object)
        for region, layer in zip(regions, layers, strict=True):
            beneath[region.outline.contains(probes)] = None if region.is_air else layer.casefold()
        is_enclosed = bool(loop.face and loop.face.around)
        if loop.face and is_enclosed:
            # Faces do not overlap, so this one lies in those that surround it.
            around = [layer_of_face.get(number) for number in loop.face.around]
            beneath[:] = loop.layer.casefold() if loop.layer.casefold() in around else around[0]
        on_air = np.array([layer is None for layer in beneath])
        # A cavity and the insert that fills it are one loop drawn on two layers.
        choices = (loop.layer, *loop.other_layers)
        layer = next((name for name in choices if name.casefold() not in beneath), loop.layer)
        is_air_layer = layer.strip().casefold() in _AIR_LAYERS
        if is_air_layer and regions:
            is_hole = True
        elif loop.filled is not None:
            is_hole = not loop.filled
        else:
            is_hole = bool((beneath == layer.casefold()).all())
        if loop.face:
            layer_of_face[loop.face.number] = None if is_hole else layer.casefold()
        if is_hole and on_air.all():
            if is_air_layer:
                notes.append(f"Left out: a hole that lies in air, at {place(loop.ends[0])}.")
            continue
        name = _free_name(_stem(layer, is_hole), regions)
        material = "air" if is_hole else material_of(layer)
        if is_air_layer and not is_hole:
            notes.append(f"{name!r} is the largest outline, and so is read as material.")
        elif not is_hole and 0.1 < on_air.mean() < 0.9:
            where = place(probes[on_air.argmin()])
            notes.append(f"{name!r} overlaps a larger region near {where}, and is painted over it.")
        elif not on_air.any() and loop.filled is None and material is None:
            inserts.append(repr(name))
        elif is_hole and is_enclosed and not is_air_layer:
            enclosed.append(repr(name))
        regions.append(Region(name, Outline.from_edges(loop.edges), material))
        layers.append(layer)
    if not regions:
        raise InputError("has no closed outline")
    notes += _role_notes(inserts, enclosed)
    return Part(tuple(regions))


def _role_notes(inserts: list[str], enclosed: list[str]) -> list[str]:
    """For the regions that could have been meant the other way."""
    notes = []
    if inserts:
        notes.append(
            f"Read as inserts, since they lie in material of another layer: {listed(inserts)}. "
            "To make one a hole, draw it on that layer or on one named 'holes', or convert the "
            'drawing to TOML and set its material to "air".'
        )
    if enclosed:
        notes.append(
            "Read as holes, since divided material of their own layer surrounds them: "
            f"{listed(enclosed)}. To make one material, hatch it or give it a layer of its own."
        )
    return notes


def note_sheet_frame(part: Part, mm_per_unit: float, notes: list[str]) -> None:
    """A sheet's border would be read as the body, and the part as a hole in it."""
    first = part.regions[0]
    edges = first.outline.edges
    if len(part.regions) == 1 or len(edges) != 4 or edges.bulge.any():
        return
    margins_mm = np.array(_SHEETS) - np.sort(edges.length_mm)[[3, 0]] * mm_per_unit
    if ((margins_mm > -1) & (margins_mm < _WIDEST_MARGINS_MM)).all(1).any():
        notes.append(
            f"{first.name!r} has the size of a sheet of paper. If it is the drawing's border, "
            "delete it or leave it out with --layer."
        )


def _in_painting_order(loops: list[Curve]) -> list[Curve]:
    """The largest first. A face that must hold something larger counts with its whole area."""
    ordered: list[tuple[float, Curve]] = []
    for loop in sorted(loops, key=lambda loop: -abs(signed_area(loop.drawn))):
        # Equal holes keep this order, which numbers them; only a clearly larger loop moves up.
        area, index = exact_area(loop.edges), len(ordered)
        while index and area > 1.0002 * ordered[index - 1][0]:
            index -= 1
        ordered.insert(index, (area, loop))
    wholes = _wholes_that_hold_more(ordered)

    def rank(area: float, loop: Curve) -> float:
        return loop.face.whole_area if loop.face and loop.face.whole_area in wholes else area

    if wholes:
        ordered.sort(key=lambda entry: -rank(*entry))
    return [loop for _, loop in ordered]


def _wholes_that_hold_more(ordered: list[tuple[float, Curve]]) -> set[float]:
    """The whole areas of faces that enclose others, or in which a larger loop lies in part."""
    faces = [loop.face for _, loop in ordered if loop.face]
    nested = {number for face in faces if face.around for number in (face.number, *face.around)}
    wholes = {face.whole_area for face in faces if face.number in nested}
    for index, (_, loop) in enumerate(ordered):
        if loop.face and loop.face.whole_area not in wholes:
            outline, whole_area = Outline.from_edges(loop.edges), loop.face.whole_area
            if any(
                not other.face
                and area < whole_area
                and outline.contains(inner_points(other.edges)).any()
                for area, other in ordered[:index]
            ):
                wholes.add(whole_area)
    return wholes


def _stem(layer: str, is_hole: bool) -> str:
    layer = layer.strip()[:180]
    if layer in _UNNAMED_LAYERS:
        return "hole" if is_hole else "body"
    return f"{layer} hole" if is_hole and layer.casefold() not in _AIR_LAYERS else layer


def _free_name(stem: str, regions: list[Region]) -> str:
    taken = {region.name for region in regions}
    names = (stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def material_of(layer: str) -> str | None:
    """A layer such as "PE" or "lid_PMMA" names its material."""
    found = filter(None, map(find_material, [layer, *re.split(r"[\W_]+", layer)]))
    return next((material.name for material in found), None)
