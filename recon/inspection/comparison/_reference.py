"""A good part must be one, and must have been scanned like the part that is compared with it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._common import InputError
from ...geometry import Part, check_ray_count
from ...inverse import Inspection
from ...measurement import Beam, Scan, antennas_of

BAND_TOLERANCE = 0.02
WAIST_TOLERANCE = 0.25
"""Each of two stated waists is good to about 10 %."""
PATTERN_TOLERANCE = 0.1
"""Between two measured beams; a 5 mm beam that has moved by 0.5 mm differs by this."""
AREA_TOLERANCE = 0.1


def check_comparable(scan: Scan, good: Scan, part: Part | None) -> None:
    """Raises InputError where there is nothing to compare."""
    check_ray_count(good.shape[0] * good.shape[1])
    if (scan.tau is None or good.tau is None) and (scan.d_mm is None or good.d_mm is None):
        raise InputError("compare: one scan holds only tau and the other only d_mm")
    if part is not None and not len(part.solid_edges):
        raise InputError("compare: the drawing is all air, so there is nothing to search")


def reference_faults(scan: Scan, good: Scan, part: Part | None) -> list[str]:
    """Why neither a difference from the good scan nor the lack of one would settle anything.

    Only what is stated counts here. What a scan leaves unsaid, the data must show.
    """
    unlike = _band(scan, good), _beam(scan.beam, good.beam), _drawing(part, good.drawing)
    faults = [f"was made with {text}" for text in unlike if text]
    if not good.metadata.get("complete", True):
        faults.append("is incomplete")
    elif isinstance(repeat := good.metadata.get("repeat"), Mapping) and repeat.get("moved"):
        faults.append("shows a part that moved while it was scanned")
    elif good.verdict not in (None, "pass", "unchecked"):
        faults.append(f"is no good part: its verdict is {good.verdict}")
    return faults


def with_reference(inspection: Inspection, good: Scan, faults: list[str]) -> Inspection:
    name = _name(good)
    reasons = (f"It was compared with {name}, which {fault}." for fault in faults)
    return replace(
        inspection,
        conclusive=inspection.conclusive and not faults,
        reasons=(*reasons, *inspection.reasons),
        needs_more_data=inspection.needs_more_data and not faults,
        reference=name,
        reference_verdict=good.verdict or "unchecked",
    )


def _name(good: Scan) -> str:
    if good.file_name:
        return good.file_name
    label = good.metadata.get("serial") or good.metadata.get("name")
    if "id" in good.metadata:
        return f"scan {good.metadata['id']}" + (f" ({label})" if label else "")
    return str(label or "an unnamed scan")


def _band(scan: Scan, good: Scan) -> str | None:
    """The outermost frequencies of a sweep may lie up to half a step within its band."""
    if scan.frequency_ghz is None or good.frequency_ghz is None:
        return None
    both = np.unique(good.frequency_ghz), np.unique(scan.frequency_ghz)
    edges_ghz = np.array([each[[0, -1]] for each in both])
    apart_ghz, slack_ghz = edges_ghz[0] - edges_ghz[1], BAND_TOLERANCE * edges_ghz.mean()
    # A single frequency may name no more than the middle of its band.
    step_ghz = max(np.ptp(each) / (each.size - 1) if each.size > 1 else np.inf for each in both)
    if abs(apart_ghz.mean()) <= slack_ghz and np.abs(apart_ghz).max() <= slack_ghz + step_ghz / 2:
        return None
    return "another band: {:g} to {:g} GHz, not {:g} to {:g}".format(*edges_ghz.ravel())


def _beam(own: Beam, other: Beam) -> str | None:
    if own.polarization != other.polarization:
        return f"another polarization: {other.polarization}, not {own.polarization}"
    if own.is_thin or other.is_thin:
        return None
    for name, where in (("waist_mm", ""), ("waist_z_mm", " along the axis")):
        own_mm, other_mm = (
            np.mean([getattr(antenna, name) for antenna in antennas_of(beam)])
            for beam in (own, other)
        )
        if max(own_mm, other_mm) > (1 + WAIST_TOLERANCE) * min(own_mm, other_mm):
            return f"another beam: its waist{where} is {other_mm:.3g} mm, not {own_mm:.3g}"
    if own.is_measured and other.is_measured and own.difference(other) > PATTERN_TOLERANCE:
        return "another beam: the two that were measured differ"
    return None


def _drawing(part: Part | None, other: Part | None) -> str | None:
    """By what neither a placement nor a name changes."""
    if part is None or other is None:
        return None
    own_mm2, other_mm2 = (
        sorted(region.outline.area_mm2 for region in each.as_drawn().regions)
        for each in (part, other)
    )
    if len(own_mm2) != len(other_mm2):
        return f"another drawing: its regions number {len(other_mm2)}, not {len(own_mm2)}"
    for own, others in zip(own_mm2, other_mm2, strict=True):
        if abs(others - own) > AREA_TOLERANCE * own:
            return f"another drawing: a region covers {others:.0f} mm², not {own:.0f}"
    return None
