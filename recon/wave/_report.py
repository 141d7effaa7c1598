"""The fitted model as a reconstruction, with its uncertainties and its verdict."""

from dataclasses import replace

import numpy as np

from .._common import Floats
from ..parts import Part
from ..results import Inspection, Pose, Reconstruction, RegionValues
from ._deviations import Placement, outline_findings
from ._fit import State
from ._search import Findings
from ._verdict import Sorter

MAX_UNEXPLAINED_SHARE = 0.2
PROMISED_VOID_MM = 2.0
PROMISED_SHARE = 0.95
"""Finding nothing is conclusive if a void of that size would show in this share of the solid."""
COVERAGE_FACTOR = 2.5
BIASING_SHARE = 0.02
"""The share of the unexplained misfit's energy that is taken to act on any one value."""
UNDETERMINED_SHARE = 0.5
"""A value whose spread the scan leaves above this share of the prior's is not reported."""


def report(start: Reconstruction, drawn: Part, findings: Findings) -> Reconstruction:
    state, image = findings.state, findings.image
    model, values = state.model, state.values
    covariance = state.covariance(
        [r.noise**2 / 2 * (1 + BIASING_SHARE * image.excess) for r in state.readings]
    )
    placement, deviations = outline_findings(drawn, model, values, covariance)
    part = placement.of(drawn)
    sorter = Sorter(part, findings)
    smallest_mm = image.smallest_void_mm(PROMISED_SHARE)
    diagnostics = {
        "wave_noise": float(np.mean([r.noise for r in state.readings])),
        "wave_misfit": float(np.mean([c.scale for c in state.comparisons])),
        "wave_unexplained_share": state.unexplained_share,
        "wave_smallest_void_mm": min(smallest_mm, 2 * part.radius_mm),
    }
    if state.unexplained_share > MAX_UNEXPLAINED_SHARE:
        return _unexplained(start, state, diagnostics)

    points = start.x_mm + 1j * start.y_mm[:, None]
    labels = part.labels(points.real, points.imag)
    n = model.by_label(values[model.n], 1)[labels]
    alpha_per_cm = model.by_label(values[model.alpha].clip(0), 0)[labels]
    score = image.grid.sampled(image.strength, points) / image.threshold
    for void, void_score in sorter.voids:
        clearance_mm = void.clearance_mm(values, points)
        inside = clearance_mm <= max(clearance_mm.min(), 0)
        n[inside], alpha_per_cm[inside], score[inside] = 1, 0, void_score
    conclusive = smallest_mm <= PROMISED_VOID_MM
    blind = (
        f"Inconclusive: with this scan's noise and misfit, a void under {PROMISED_VOID_MM:g} mm "
        "could go unnoticed in some of the part, and so could a somewhat larger one."
    )
    return replace(
        start,
        method="wave",
        n=n.astype(np.float32),
        alpha_per_cm=alpha_per_cm.astype(np.float32),
        regions=_regions(part, state, covariance),
        part=part,
        pose=_composed(start.pose or Pose(), placement, float(values[model.axis])),
        inspection=Inspection(
            method="wave",
            conclusive=conclusive,
            defects=tuple(sorter.defects),
            deviations=(*deviations, *sorter.deviations),
            score=score.astype(np.float32),
        ),
        fits_drawing=True,
        warnings=(*start.warnings, *([] if conclusive else [blind])),
        frequency_ghz=model.center_ghz,
        diagnostics={
            **start.diagnostics,
            **diagnostics,
            "wave_waist_mm": float(values[model.waist]),
        },
    )


def _unexplained(
    start: Reconstruction, state: State, diagnostics: dict[str, float]
) -> Reconstruction:
    """Nothing that such a fit says can be trusted, so the ray result stands."""
    warning = (
        f"Inconclusive: the wave model leaves {100 * state.unexplained_share:.0f} % of the signal "
        "unexplained, so the values shown are those of the rays. Check the drawing, its placement "
        "(--align) and the beam waist."
    )
    return replace(
        start,
        inspection=Inspection(method="wave", conclusive=False),
        warnings=(*start.warnings, warning),
        diagnostics={**start.diagnostics, **diagnostics},
    )


def _regions(part: Part, state: State, covariance: Floats) -> tuple[RegionValues, ...]:
    model, spread = state.model, np.sqrt(np.diag(covariance))

    def measured(place: int) -> tuple[float | None, float | None]:
        if spread[place] > UNDETERMINED_SHARE * model.unknowns.spread[place]:
            return None, None
        return max(float(state.values[place]), 0.0), COVERAGE_FACTOR * float(spread[place])

    regions = []
    for label, region in enumerate(part.regions, 1):
        n, alpha = ((1.0, 0.0), (0.0, 0.0)) if region.is_air else ((None, None), (None, None))
        if label in model.labels:
            index = model.labels.index(label)
            n, alpha = measured(model.n[index]), measured(model.alpha[index])
        regions.append(
            RegionValues(
                name=region.name,
                n=n[0],
                alpha_per_cm=alpha[0],
                n_uncertainty=n[1],
                alpha_uncertainty_per_cm=alpha[1],
            )
        )
    return tuple(regions)


def _composed(first: Pose, then: Placement, axis_mm: float) -> Pose:
    shift = complex(first.shift_x_mm, first.shift_y_mm) * np.exp(1j * then.turn_rad) + then.shift
    return replace(
        first,
        axis_offset_mm=first.axis_offset_mm + axis_mm,
        shift_x_mm=float(shift.real),
        shift_y_mm=float(shift.imag),
        turn_deg=first.turn_deg + float(np.degrees(then.turn_rad)),
    )
