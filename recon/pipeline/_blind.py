"""The wave method without a drawing: find the part, inspect it, and say what that can claim."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from .._common import Complexes, InputError, Mask, Progress
from ..geometry import Part, Region, lay_out
from ..inverse import Inspection, MeasuredOutline, Pose, Reconstruction, ShapeDeviation
from ..inverse.blind import FoundPart, find_part
from ..measurement import Scan
from ._settings import SMALLEST_DEFECT_MM, Settings
from ._wave import refine

SEARCH_SHARE = 0.7
"""Of the progress."""
SEARCH_PACE = 0.985
MOST_STEPS = 400
"""Of one inspection. A sound part takes about 20; more go into flaws that patch a wrong drawing."""
SURE_MM = 0.2
"""An outline that is less sure than this, or as far from the fitted one, is not a finding."""
SURE_SHARE = 0.95
"""Of each outline, without its corners, whose rounding the drawing leaves out."""
CORNER_MM = 1.5
VOID_LIKE_MM2, VOID_LIKE_HOLE_MM2 = 45.0, 15.0
"""A sphere can be mistaken for an insert or a hole as small as this."""

NO_SHADOW = (
    "No part could be found: most projections must show its shadow, with air on both sides. "
    "Scan wider offsets, or give a drawing."
)
NO_STANDARD = (
    "The part was found from this scan, so nothing says that each hole, insert and notch is meant "
    "to be there. Check the outline, save it, and use it as the drawing."
)


class _UnsettledError(Exception):
    pass


def reconstruct_blind(
    scan: Scan, straight: Reconstruction, settings: Settings, progress: Progress
) -> Reconstruction:
    """`straight` is the result of straight rays. It stands, with the reason, if nothing is sure."""
    left = SEARCH_SHARE

    def tick() -> None:
        nonlocal left
        progress("wave: finding the part", SEARCH_SHARE - left)
        left *= SEARCH_PACE

    tick()
    found = find_part(scan, tick)
    if found is None:
        return _not_found(straight, NO_SHADOW, settings)
    if not found.is_near:
        return _not_found(straight, _unexplained(found.unexplained_share), settings)
    parts = [found.cornered, *_without_void_like(found.cornered)]
    results: list[Reconstruction] = []
    for number, part in enumerate(parts):
        span = (1 - SEARCH_SHARE) / len(parts)

        def report(step: str, share: float, done: int = number, span: float = span) -> None:
            progress(step, SEARCH_SHARE + (done + share) * span)

        try:
            results.append(
                _inspected(scan, straight, replace(found, cornered=part), settings, report)
            )
        except InputError as error:
            return _not_found(straight, f"The part that was found is {error}.", settings)
        if _doubt(results[-1]) is None and not _inspection(results[-1]).defects:
            break
    sure = [each for each in results if _doubt(each) is None]
    if not sure:
        return _not_found(straight, str(_doubt(results[0])), settings)
    return _as_found(min(sure, key=lambda each: len(each.regions) + len(_inspection(each).defects)))


def _without_void_like(part: Part) -> Iterator[Part]:
    """The part without its smallest loop, which may only stand in for a void or an inclusion."""
    smallest = min(part.regions[1:], key=lambda each: each.outline.area_mm2, default=None)
    if smallest is None:
        return
    if smallest.outline.area_mm2 < (VOID_LIKE_HOLE_MM2 if smallest.is_air else VOID_LIKE_MM2):
        yield Part(tuple(each for each in part.regions if each is not smallest))


def _inspected(
    scan: Scan, straight: Reconstruction, found: FoundPart, settings: Settings, progress: Progress
) -> Reconstruction:
    centered = replace(scan, offset_mm=scan.offset_mm - found.axis_mm)
    grid, _ = lay_out(scan.offset_mm, scan.shape[0], found.part, settings.pixel_mm)
    blank, pose = np.zeros((grid.size, grid.size), np.float32), straight.pose or Pose()
    start = replace(
        straight,
        x_mm=grid.axis_mm,
        y_mm=grid.axis_mm,
        n=blank,
        alpha_per_cm=blank,
        coverage=blank,
        part=found.cornered,
        pose=replace(pose, axis_offset_mm=pose.axis_offset_mm + found.axis_mm),
    )
    steps = count()

    def report(step: str, share: float) -> None:
        if next(steps) > MOST_STEPS:
            raise _UnsettledError
        progress(step, share)

    smallest_mm = settings.smallest_defect_mm
    try:
        result = refine(centered, start, smallest_defect_mm=smallest_mm, progress=report)
    except _UnsettledError:
        share = {"wave_unexplained_share": found.unexplained_share}
        return replace(straight, method="auto", diagnostics=share)
    tidy = {region.name: region for region in found.part.regions}
    inspection = _inspection(result)
    dents = tuple(each for each in inspection.deviations if _is_dent(each, result))
    return replace(
        result,
        part=Part(tuple(tidy[region.name] for region in found.cornered.regions)),
        outlines=tuple(_against(each, tidy[each.name]) for each in result.outlines),
        inspection=replace(inspection, deviations=dents),
        # The found part lies where it was found; only the axis is a finding of the pose.
        pose=Pose(axis_offset_mm=(result.pose or pose).axis_offset_mm),
    )


def _points(outline: MeasuredOutline) -> Complexes:
    return np.asarray(outline.points_mm @ [1, 1j], np.complex128)


def _against(outline: MeasuredOutline, region: Region) -> MeasuredOutline:
    points, edges = _points(outline), region.outline.edges
    apart_mm = np.array([edges.distance_mm(point).min() for point in points])
    return replace(
        outline, deviation_mm=np.where(region.outline.contains(points), -1, 1) * apart_mm
    )


def _inspection(result: Reconstruction) -> Inspection:
    assert result.inspection is not None
    return result.inspection


def _doubt(result: Reconstruction) -> str | None:
    """Why the outlines cannot be shown as the part's."""
    diagnostics = result.diagnostics
    if result.method != "wave" or diagnostics["wave_unexplained_mm"] >= SMALLEST_DEFECT_MM:
        return _unexplained(diagnostics["wave_unexplained_share"])
    for region in result.regions:
        if region.n is None or not region.is_uniform:
            return f"No part was found for sure: its {region.name} is not of one uniform material."
    for outline in result.outlines:
        off_mm = np.maximum(outline.uncertainty_mm, np.abs(outline.deviation_mm))
        off_mm *= _is_clear_of_corners(result, outline.name, _points(outline))
        if np.quantile(off_mm, SURE_SHARE) > SURE_MM:
            return (
                f"No part was found for sure: the scan does not fix the outline of its "
                f"{outline.name} to {SURE_MM:g} mm. Scan more angles, or give a drawing."
            )
    return None


def _unexplained(share: float) -> str:
    return (
        f"No part was found that explains the scan: the best leaves {100 * share:.1f} % of the "
        "signal unexplained. Give a drawing, or check the axis (--align) and the beam."
    )


def _not_found(straight: Reconstruction, reason: str, settings: Settings) -> Reconstruction:
    inspection = Inspection(
        method="wave",
        conclusive=False,
        reasons=(reason,),
        smallest_defect_mm=settings.smallest_defect_mm,
    )
    warning = f"{reason} The images are those of straight rays."
    return replace(
        straight, method="auto", inspection=inspection, warnings=(warning, *straight.warnings)
    )


def _as_found(result: Reconstruction) -> Reconstruction:
    """A defect fails the part. Nothing passes it, for want of a standard."""
    assert result.part is not None
    inspection, values = _inspection(result), {each.name: each for each in result.regions}
    if not inspection.defects:
        reasons = (NO_STANDARD, *inspection.reasons)
        inspection = replace(inspection, conclusive=False, reasons=reasons, needs_more_data=False)

    def measured(region: Region) -> Region:
        n, alpha_per_cm = values[region.name].n, values[region.name].alpha_per_cm
        if region.is_air or n is None:
            return region
        return replace(region, n=round(n, 4), alpha_per_cm=alpha_per_cm and round(alpha_per_cm, 3))

    return replace(
        result,
        part=Part(tuple(map(measured, result.part.regions))),
        inspection=inspection,
        warnings=(NO_STANDARD, *result.warnings),
        diagnostics={**result.diagnostics, "found_regions": len(result.part.regions)},
    )


def _is_dent(deviation: ShapeDeviation, result: Reconstruction) -> bool:
    """Smaller deviations, and the rounding of corners, are what tidying left out."""
    point = np.array([complex(deviation.x_mm, deviation.y_mm)])
    is_clear = _is_clear_of_corners(result, deviation.region, point)
    return abs(deviation.deviation_mm) > SURE_MM and bool(is_clear[0])


def _is_clear_of_corners(result: Reconstruction, name: str, points: Complexes) -> Mask:
    assert result.part is not None
    edges = next(each for each in result.part.regions if each.name == name).outline.edges
    is_corner = np.abs(np.angle(edges.tangent(0.0) / np.roll(edges.tangent(1.0), 1))) > 0.1
    return np.asarray((np.abs(points[:, None] - edges.start[is_corner]) > CORNER_MM).all(1))
