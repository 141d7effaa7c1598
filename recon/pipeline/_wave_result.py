"""The fitted model as a reconstruction, with its uncertainties and its verdict."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._common import Floats
from ..geometry import Part, Region
from ..inspection.defects import Findings, Sorter
from ..inverse import Inspection, Pose, Reconstruction, RegionValues
from ..inverse.wave import NOISE_MARGIN, Placement, State, outline_findings

ASTRAY_SHARE = 0.04
"""With more of the signal unexplained, a fit may have settled a whole wavelength off."""
CONCLUSIVE_SHARE = 0.2
HOPELESS_SHARE = 0.5
"""With more unexplained, not even the peaks of the image mean anything."""
PROMISED_VOID_MM = 2.0
PROMISED_SHARE = 0.95
"""Finding nothing is conclusive if a void of that size would show in this share of the solid."""
COVERAGE_FACTOR = 3.0
"""More than 2, for the misfit that hides in the noise."""
BIASING_SHARE = 0.1
"""The share of the unexplained misfit's energy that is taken to act on any one value."""
UNDETERMINED_SHARE = 0.5
"""A value whose spread the scan leaves above this share of the prior's is not reported."""


def report(start: Reconstruction, drawn: Part, findings: Findings) -> Reconstruction:
    state, image = findings.state, findings.image
    model, share = state.model, state.unexplained_share
    smallest_mm = min(image.smallest_void_mm(PROMISED_SHARE), 2 * drawn.radius_mm)
    conclusive = smallest_mm <= PROMISED_VOID_MM and share <= CONCLUSIVE_SHARE
    astray = not conclusive and share > ASTRAY_SHARE
    result = replace(
        start,
        method="auto",
        inspection=Inspection(method="wave", conclusive=False),
        warnings=(*start.warnings, *_warnings(state, conclusive, astray)),
        diagnostics={**start.diagnostics, **_diagnostics(state, smallest_mm)},
    )
    if share > HOPELESS_SHARE:
        return result

    covariance = _covariance(state)
    placement, deviations = outline_findings(drawn, model, state.values, covariance)
    part = placement.of(drawn)
    sorter = Sorter(part, findings)
    n, alpha_per_cm, score = _images(start, part, findings, sorter)
    inspection = Inspection(
        method="wave", conclusive=conclusive, defects=tuple(sorter.defects), score=score
    )
    if astray:
        return replace(result, inspection=inspection)
    return replace(
        result,
        method="wave",
        n=n,
        alpha_per_cm=alpha_per_cm,
        regions=_regions(part, state, covariance),
        part=part,
        pose=_composed(start.pose or Pose(), placement, float(state.values[model.axis])),
        inspection=replace(inspection, deviations=(*deviations, *sorter.deviations)),
        fits_drawing=True,
        frequency_ghz=model.center_ghz,
    )


def _images(
    start: Reconstruction, part: Part, findings: Findings, sorter: Sorter
) -> NDArray[np.float32]:
    """n, alpha and the score on the pixels of the ray result, with the voids painted in."""
    model, values, image = findings.state.model, findings.state.values, findings.image
    points = start.x_mm + 1j * start.y_mm[:, None]
    labels = part.labels(points.real, points.imag)
    n = model.by_label(values[model.n], 1)[labels]
    alpha_per_cm = model.by_label(values[model.alpha].clip(0), 0)[labels]
    score = image.grid.sampled(image.strength, points) / image.threshold
    for void, void_score in sorter.voids:
        clearance_mm = void.clearance_mm(values, points)
        inside = clearance_mm <= max(clearance_mm.min(), 0)
        n[inside], alpha_per_cm[inside], score[inside] = 1, 0, void_score
    return np.array([n, alpha_per_cm, score], np.float32)


def _diagnostics(state: State, smallest_mm: float) -> dict[str, float]:
    noises = [readings.noise for readings in state.readings if readings.saw_air]
    return {
        **({"wave_noise": float(np.mean(noises))} if noises else {}),
        "wave_misfit": float(np.mean([c.scale for c in state.comparisons])),
        "wave_unexplained_share": state.unexplained_share,
        "wave_smallest_void_mm": smallest_mm,
        "wave_waist_mm": float(state.values[state.model.waist]),
        "wave_glitches": sum(readings.glitches for readings in state.readings),
    }


def _warnings(state: State, conclusive: bool, astray: bool) -> Iterator[str]:
    if astray:
        yield (
            f"Inconclusive: the wave model leaves {100 * state.unexplained_share:.0f} % of the "
            "signal unexplained, so the values shown are those of the rays. Check the drawing, "
            "its placement (--align) and the beam waist."
        )
    elif not conclusive:
        yield (
            "Inconclusive: with this scan's noise and misfit, a void of "
            f"{PROMISED_VOID_MM:g} mm could go unnoticed in some of the part."
        )
    if not any(readings.saw_air for readings in state.readings):
        yield (
            "No beam passes clear of the part, so the wave method counts noise and drift as "
            "misfit. Scan wider offsets to find smaller voids."
        )


def _covariance(state: State) -> Floats:
    """From the noise, and from the misfit that is surely not noise, as if it pulled one way."""
    excess = max(state.chi_squared - NOISE_MARGIN**2 * state.reading_count, 0)
    return state.covariance([r.noise**2 / 2 * (1 + BIASING_SHARE * excess) for r in state.readings])


def _regions(part: Part, state: State, covariance: Floats) -> tuple[RegionValues, ...]:
    model, spread = state.model, np.sqrt(np.diag(covariance))

    def measured(place: int) -> tuple[float | None, float | None]:
        if spread[place] > UNDETERMINED_SHARE * model.unknowns.spread[place]:
            return None, None
        return max(float(state.values[place]), 0.0), COVERAGE_FACTOR * float(spread[place])

    def of(label: int, region: Region) -> RegionValues:
        if region.is_air:
            return RegionValues(name=region.name, n=1.0, alpha_per_cm=0.0)
        if label not in model.labels:
            return RegionValues(name=region.name, n=None, alpha_per_cm=None)
        index = model.labels.index(label)
        n, n_uncertainty = measured(model.n[index])
        alpha_per_cm, alpha_uncertainty = measured(model.alpha[index])
        return RegionValues(
            name=region.name,
            n=n,
            alpha_per_cm=alpha_per_cm,
            n_uncertainty=n_uncertainty,
            alpha_uncertainty_per_cm=alpha_uncertainty,
        )

    return tuple(of(label, region) for label, region in enumerate(part.regions, 1))


def _composed(first: Pose, then: Placement, axis_mm: float) -> Pose:
    shift = complex(first.shift_x_mm, first.shift_y_mm) * np.exp(1j * then.turn_rad) + then.shift
    return replace(
        first,
        axis_offset_mm=first.axis_offset_mm + axis_mm,
        shift_x_mm=float(shift.real),
        shift_y_mm=float(shift.imag),
        turn_deg=first.turn_deg + float(np.degrees(then.turn_rad)),
    )
