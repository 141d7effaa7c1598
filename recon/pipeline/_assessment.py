"""The fits of `auto` in turn: the regions as drawn, the dimensions, and a check of the beam."""

from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats
from ..forward.rays import RayModel
from ..geometry import Outline, Part
from ..inverse import MeasuredOutline
from ..inverse.regions import (
    AsMade,
    RegionFit,
    Residuals,
    beam_mismatch,
    fit_dimensions,
    fit_regions,
    uncertainty_of,
    with_unknown_beam,
)
from ..measurement import DELAY, LineIntegrals
from ._findings import POOR_FIT_SHARE, Findings, outline_error_mm
from ._outcome import channels_of
from ._warnings import BEAM_CHANGED

PROBES = 3000
HOPELESS_SHARE = 0.5
"""A drawing that leaves more of the rays than this unexplained is not merely a little off."""
LARGEST_DEVIATION_MM = 1.3
SMALLEST_RADIUS_MM = 3.0
"""The spreads of the dimensions are those of a part that is larger."""
WORSE_MISFIT = 1.5


@dataclass(frozen=True, eq=False)
class Assessment:
    fit: RegionFit
    """The one whose values are given."""
    as_drawn: RayModel
    residuals: Residuals
    findings: Findings
    part: Part
    """Where the regions are: as drawn, unless the scan contradicts that."""
    outlines: tuple[MeasuredOutline, ...]
    warnings: list[str]
    diagnostics: dict[str, float]


def assess(readings: LineIntegrals, model: RayModel) -> Assessment:
    """The drawn dimensions give far more precise values where they hold, so they stand unless the
    scan contradicts them. The uncertainties are always those of free dimensions."""
    drawn, warnings, diagnostics = fit_regions(readings, model), [], {}
    made = _as_made(readings, drawn)
    if model.beam.is_measured:
        diagnostics["beam_mismatch"] = beam_mismatch(made.fit.step if made else drawn.step)
        if diagnostics["beam_mismatch"] > 1:
            drawn = fit_regions(readings, with_unknown_beam(drawn.model), search=False)
            made, warnings = _as_made(readings, drawn), [BEAM_CHANGED]

    fit, part, spread, outlines = drawn, model.part, None, tuple[MeasuredOutline, ...]()
    if made is not None:
        outlines, spread = made.outlines, uncertainty_of(made.fit.step)
        apart = np.abs(_values(made.fit) - _values(drawn))
        if made.is_refuted:
            spread = np.hypot(uncertainty_of(drawn.step), spread / 2)
        elif made.differs or (apart > 1.5 * spread)[:, DELAY].any():
            fit, part = made.fit, _with_outlines(part, outlines)
            warnings.append(_deviation_warning(outlines))
        else:
            spread = spread + apart
    residuals = Residuals.of(fit.model, readings)
    if residuals.unexplained_share > POOR_FIT_SHARE:
        spread = None
    findings = Findings.of(fit.step, residuals, channels_of(readings), spread)
    if not findings.fits_drawing:
        outlines, warnings = (), []
    return Assessment(fit, drawn.model, residuals, findings, part, outlines, warnings, diagnostics)


def _as_made(readings: LineIntegrals, drawn: RegionFit) -> AsMade | None:
    """None where the dimensions cannot be had by small changes to the drawing."""
    part, probes = drawn.model.part, readings.sample(PROBES)
    if part.radius_mm < SMALLEST_RADIUS_MM or not len(drawn.step.equations[DELAY].rays):
        return None
    before = Residuals.of(drawn.model, probes)
    if before.unexplained_share > HOPELESS_SHARE or outline_error_mm(before):
        return None
    made = fit_dimensions(readings, drawn.model)
    worse = Residuals.of(made.fit.model, probes).misfit > WORSE_MISFIT * before.misfit + 0.01
    return None if worse or made.largest_mm > LARGEST_DEVIATION_MM else made


def _values(fit: RegionFit) -> Floats:
    return np.stack([fit.model.estimate.n, fit.model.estimate.alpha_per_cm], 1)


def _with_outlines(part: Part, outlines: tuple[MeasuredOutline, ...]) -> Part:
    found = {each.name: Outline.polygon(each.points_mm.tolist()) for each in outlines}
    return Part(tuple(replace(r, outline=found.get(r.name, r.outline)) for r in part.regions))


def _deviation_warning(outlines: tuple[MeasuredOutline, ...]) -> str:
    def clearness(outline: MeasuredOutline) -> Floats:
        return np.abs(outline.deviation_mm) - outline.uncertainty_mm

    outline = max(outlines, key=lambda each: clearness(each).max())
    at = clearness(outline).argmax()
    (x_mm, y_mm), off_mm = outline.points_mm[at], outline.deviation_mm[at]
    return (
        f"The part is not as drawn: near ({x_mm:.1f}, {y_mm:.1f}) mm, region {outline.name!r} ends "
        f"{abs(off_mm):.2f} ± {outline.uncertainty_mm[at]:.2f} mm "
        f"{'outside' if off_mm > 0 else 'inside'} its drawn outline. The values are those for the "
        "measured dimensions."
    )
