"""The methods that work on rays."""

from collections.abc import Callable

import numpy as np

from .._common import MM_PER_CM, Ints, Mask
from ..forward.rays import PixelRows, RayModel, Singles, trace
from ..geometry import Grid, Part
from ..inverse import RegionValues
from ..inverse.art import (
    PAPER_SCHEDULE,
    ArtStage,
    Prior,
    algebraic,
    coverage,
    coverage_of,
    filtered_backprojection,
    followed,
    modified_art,
    residual_evidence,
    scattered_order,
    solve_detail,
    straight_evidence,
)
from ..measurement import DELAY, LOSS, LineIntegrals
from ._assessment import assess
from ._outcome import Outcome, channels_of, ray_status_of, without_gain
from ._settings import Settings
from ._warnings import STRAIGHT_RAYS, poor_fit_warning

Report = Callable[[float], None]


def pixel_labels(part: Part | None, grid: Grid) -> Ints:
    """0 for air, which is held. Without a drawing, the scanned circle is one region."""
    x_mm, y_mm = grid.axis_mm, grid.axis_mm[:, None]
    if part is None:
        return (np.hypot(x_mm, y_mm) < grid.radius_mm + grid.pixel_mm / 2).astype(np.int64)
    labels = part.labels(x_mm, y_mm)
    return np.where(part.solid_labels[labels], labels, 0)


def regions_first(
    readings: LineIntegrals,
    offsets: int,
    model: RayModel,
    grid: Grid,
    aligned: bool,
    report: Report,
) -> Outcome:
    found = assess(readings, model)
    fit, residuals, findings, beam = found.fit, found.residuals, found.findings, model.beam
    rays, channels = fit.model.trace(readings), findings.channels
    used, labels = followed(residuals, rays), pixel_labels(found.part, grid)
    report(0.7)

    through = used & (rays.hit_count > 0)
    order = scattered_order(readings.angle_deg[::offsets], offsets)
    detail = solve_detail(
        PixelRows(rays, grid, wanted=through, outside=False),
        residual_evidence(residuals, through),
        order[through[order]],
        Prior(labels, grid, beam, readings.pitch_mm),
    )
    findings = findings.with_detail(labels, detail.image)
    warnings = found.warnings + findings.warnings
    if not findings.fits_drawing:
        warnings.append(poor_fit_warning(findings, readings, aligned))
    diagnostics = found.diagnostics | {
        "tracings": fit.steps,
        "passes": detail.passes,
        "unexplained_share": residuals.unexplained_share,
        "residual_d_mm": detail.residual[DELAY],
        "residual_ln_tau": detail.residual[LOSS],
    }
    if not beam.is_thin:
        diagnostics["beam_waist_mm"] = fit.model.fitted_waist_mm
    return Outcome(
        grid=grid,
        image=findings.painted(labels, detail.image),
        coverage=coverage(rays, grid, used) * findings.measured(labels),
        channels=channels,
        ray_status=ray_status_of(readings, channels, residuals.trapped, residuals.reliable),
        regions=findings.regions,
        outlines=found.outlines,
        model=found.as_drawn,
        fits_drawing=findings.fits_drawing,
        warnings=warnings,
        diagnostics=diagnostics,
    )


def straight(readings: LineIntegrals, offsets: int, grid: Grid) -> Outcome:
    rays, usable = trace(None, [1], readings.angle_deg, readings.offset_mm), readings.usable
    rows, channels = PixelRows(rays, grid, wanted=usable), channels_of(readings)
    order = scattered_order(readings.angle_deg[::offsets], offsets)
    prior = Prior(pixel_labels(None, grid), grid, None, readings.pitch_mm)
    detail = solve_detail(rows, straight_evidence(readings), order[usable[order]], prior)
    return Outcome(
        grid=grid,
        image=without_gain(detail.image),
        coverage=coverage_of(rows),
        channels=channels,
        ray_status=ray_status_of(readings, channels, rays.trapped),
        warnings=[STRAIGHT_RAYS],
        diagnostics={
            "passes": detail.passes,
            "residual_d_mm": detail.residual[DELAY],
            "residual_ln_tau": detail.residual[LOSS],
        },
    )


def by_pixels(
    readings: LineIntegrals,
    offsets: int,
    part: Part | None,
    grid: Grid,
    settings: Settings,
    report: Report,
) -> Outcome:
    """`paper` and the baselines."""
    columns = settings.passes or (), settings.relaxation_n or (), settings.relaxation_alpha or ()
    schedule = tuple(map(ArtStage, *columns)) or (
        PAPER_SCHEDULE if settings.method == "paper" else None
    )
    warnings = [STRAIGHT_RAYS] if part is None else []
    if settings.method == "fbp":
        pixels = filtered_backprojection(readings, offsets, grid)
    elif settings.method == "paper" and part is not None and schedule:
        pixels = modified_art(readings, part, grid, schedule, settings.polarization, report)
    else:
        simultaneous = settings.method == "sart"
        pixels = algebraic(readings, offsets, grid, schedule, report, simultaneous=simultaneous)
    channels = channels_of(readings)
    if part is not None:
        warnings.append(
            f"Method {settings.method} gives each region the median of its pixels. That has no "
            "uncertainty and can be far off; method auto fits the regions."
        )
    return Outcome(
        grid=grid,
        image=pixels.image,
        coverage=pixels.coverage,
        channels=channels,
        ray_status=ray_status_of(readings, channels, pixels.trapped),
        regions=()
        if part is None
        else _medians(part, grid, pixels.image, pixels.coverage, channels),
        warnings=warnings,
        diagnostics={"passes": pixels.passes},
    )


def _medians(
    part: Part, grid: Grid, image: Singles, covered: Singles, channels: Mask
) -> tuple[RegionValues, ...]:
    labels, regions = pixel_labels(part, grid) * (covered > 0), []
    for label, region in enumerate(part.regions, 1):
        own = np.zeros((1, 2)) if region.is_air else image[labels == label]
        known = channels & (len(own) > 0)
        regions.append(
            RegionValues(
                name=region.name,
                n=1 + float(np.median(own[:, DELAY])) if known[DELAY] else None,
                alpha_per_cm=MM_PER_CM * float(np.median(own[:, LOSS])) if known[LOSS] else None,
            )
        )
    return tuple(regions)
