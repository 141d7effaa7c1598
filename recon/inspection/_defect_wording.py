"""What an inspection found and what it rules out, in words."""

import cmath
import math
from collections.abc import Sequence

from .._common import Point
from ..inverse import Defect, Inspection, Reconstruction
from ._limits import CLAIMED_SHARE, GAP_LENGTH_MM, slice_spacing_mm, waist_z_of
from ._stack import Span, StackDefect, covered_spans, gaps_between
from ._wording import counted, with_uncertainty

MOST_SPANS_LISTED = 4
IN_SLICE_MM = 1.0
_KINDS = {
    "void": "a void",
    "inclusion": "an inclusion of other material",
    "channel": "a channel of air along the axis",
    "long inclusion": "an inclusion that runs along the axis",
    "crack": "a crack",
    "open joint": "an open joint",
}


def describe_inspection(inspection: Inspection) -> str:
    found = counted(len(inspection.defects), "defect") if inspection.defects else "no defect"
    if inspection.conclusive:
        return f"Inspection ({inspection.method}): {found} found"
    return f"Inspection ({inspection.method}) inconclusive: finding {found} proves nothing"


def describe_defects(inspection: Inspection) -> list[str]:
    """Numbered like the marks in the pictures."""
    return [
        _describe(defect, number, inspection.conclusive)
        for number, defect in enumerate(inspection.defects, 1)
    ]


def describe_stack_defect(defect: StackDefect, number: int) -> str:
    height = f", height {describe_height(defect)} mm" if defect.z_mm is not None else ""
    seen = f"slice{'s' * (len(defect.slices) > 1)} {_runs(defect.slices)}"
    return f"{_describe(defect, number, defect.is_sure, height)}, seen in {seen}"


def describe_height(defect: StackDefect) -> str:
    if defect.z_uncertainty_mm is None and defect.z_range_mm:
        return " to ".join(dict.fromkeys(f"{height_mm:g}" for height_mm in defect.z_range_mm))
    if defect.z_mm is None or defect.z_uncertainty_mm is None:
        return with_uncertainty(None, None)
    return f"{defect.z_mm:z.1f} ± {_rounded_up(defect.z_uncertainty_mm, 1)}"


def describe_kind(defect: Defect) -> str:
    text = _KINDS.get(defect.kind, defect.kind)
    if defect.n is not None:
        text += f" (n about {defect.n:.1f})"
    if defect.direction_deg is not None:
        text += f" at {round(defect.direction_deg) % 180}° to the x axis"
    if (defect.off_slice_mm or 0) >= IN_SLICE_MM:
        text += f", roughly {defect.off_slice_mm:.0f} mm above or below the slice"
    return text


def describe_size(defect: Defect) -> str:
    if defect.width_mm is None:
        return f"{defect.size_mm:.1f} mm across"
    return f"{defect.size_mm:.1f} mm long and {defect.width_mm:.2f} mm wide"


def defect_line(defect: Defect) -> tuple[Point, Point] | None:
    """The two ends of a thin defect."""
    if defect.direction_deg is None:
        return None
    half = cmath.rect(defect.size_mm / 2, math.radians(defect.direction_deg))
    x_mm, y_mm = defect.x_mm, defect.y_mm
    return (x_mm - half.real, y_mm - half.imag), (x_mm + half.real, y_mm + half.imag)


def describe_limits(inspection: Inspection) -> list[str]:
    """What would have been found, and within what height."""
    sentences = _sizes_found([inspection])
    if inspection.covered_height_mm and inspection.smallest_defect_mm:
        height_mm = math.floor(10 * inspection.covered_height_mm) / 10
        sentences.append(
            f"For voids of {inspection.smallest_defect_mm:g} mm the slice covers a layer "
            f"{height_mm:.1f} mm high, and nothing is known beyond it."
        )
    return sentences


def describe_stack_limits(results: Sequence[Reconstruction]) -> list[str]:
    """Of the conclusive slices: the sizes that all would have found, and any gaps between them."""
    sure = [each.inspection for each in results if each.inspection and each.inspection.conclusive]
    sizes, spans, gaps = _sizes_found(sure), covered_spans(results), gaps_between(results)
    if not spans:
        return [*sizes, "Nothing is known of what lies between the slices."]
    size_mm = max(inspection.smallest_defect_mm or 0 for inspection in sure)
    if not gaps:
        extent = _listed([(math.ceil(10 * spans[0][0]) / 10, math.floor(10 * spans[0][1]) / 10)])
        return [
            *sizes,
            f"The slices leave no gap for voids of {size_mm:g} mm, at heights of {extent}.",
        ]
    text = (
        f"The slices leave gaps: a void of {size_mm:g} mm could hide at heights of {_listed(gaps)}."
    )
    if len(sure) == len(results):
        waist_mm = min(waist_z_of(result) or math.inf for result in results)
        least_mm = min(inspection.covered_height_mm or 0 for inspection in sure)
        spacing_mm = min(slice_spacing_mm(waist_mm, size_mm), math.floor(10 * least_mm) / 10)
        text += f" Slices {spacing_mm:g} mm apart would leave none." * (spacing_mm > 0)
    return [*sizes, text]


def _describe(defect: Defect, number: int, is_sure: bool, height: str = "") -> str:
    return (
        f"{'Defect' if is_sure else 'Possible defect'} {number} at "
        f"({defect.x_mm:z.1f}, {defect.y_mm:z.1f}) mm{height}, about {describe_size(defect)}, "
        f"score {defect.score:.1f}: {describe_kind(defect)}"
    )


def _sizes_found(inspections: Sequence[Inspection]) -> list[str]:
    spheres_mm = [each.smallest_sphere_mm for each in inspections if each.smallest_sphere_mm]
    gaps_mm = [each.smallest_gap_mm for each in inspections if each.smallest_gap_mm]
    if not inspections:
        return []
    if len(spheres_mm) < len(inspections):
        return ["The inspection does not say how small a defect it would have found."]
    voids = f"Voids from {_rounded_up(max(spheres_mm), 1)} mm across in the plane of a slice"
    found = f"would have been found in {100 * CLAIMED_SHARE:g} % of the material."
    if len(gaps_mm) < len(inspections):
        return [f"{voids} {found} Cracks and open joints are not ruled out."]
    gaps = f"cracks from {_rounded_up(max(gaps_mm), 2)} x {GAP_LENGTH_MM:g} mm"
    return [f"{voids}, and {gaps}, {found}"]


def _rounded_up(value: float, decimals: int) -> str:
    return f"{math.ceil(value * 10**decimals - 1e-6) / 10**decimals:.{decimals}f}"


def _listed(spans: Sequence[Span]) -> str:
    listed = ", ".join(f"{low:z.1f} to {high:z.1f}" for low, high in spans[:MOST_SPANS_LISTED])
    more = len(spans) - MOST_SPANS_LISTED
    return f"{listed} mm" + f", and {more} more" * (more > 0)


def _runs(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    return ", ".join(map(str, numbers))
