"""A whole scan at once."""

from dataclasses import replace
from typing import TYPE_CHECKING

import msgspec

from .._common import InputError, Progress
from ..forward.rays import ray_model
from ..geometry import Part, lay_out
from ..inverse import Pose, Reconstruction
from ..measurement import Scan, prepare
from ._conventions import Suspicion, suspect_conventions
from ._conventions_signs import evident_conventions
from ._methods import by_pixels, regions_first, straight
from ._settings import Settings
from ._warnings import scan_warnings

if TYPE_CHECKING:
    from ..inverse.wave import FitState
    from ._wave_start import WaveStart

PAPER_EPS_MISS = 0.05
_FITTING = ("auto", "wave")


def reconstruct(
    scan: Scan,
    part: Part | None = None,
    settings: Settings | None = None,
    *,
    compare_with: Scan | None = None,
    progress: Progress | None = None,
) -> Reconstruction:
    """Images of n and alpha, and with a `part` the values of its regions.

    `compare_with` is the scan of a sound part, against which defects are looked for.
    """
    return reconstruct_from(None, scan, part, settings or Settings(), compare_with, progress)


def reconstruct_from(
    earlier: "WaveStart | None",
    scan: Scan,
    part: Part | None,
    settings: Settings,
    compare_with: Scan | None,
    progress: Progress | None,
) -> Reconstruction:
    """`earlier` is the wave fit of the scan's first projections."""
    part = None if part is None else part.as_drawn()
    scan = polarised(scan, settings)
    if compare_with is not None and compare_with.measured_beam is None:
        compare_with = polarised(compare_with, settings)
    settings = msgspec.structs.replace(settings, polarization=scan.beam.polarization)
    _check(scan, part, settings, compare_with)
    rays_share = 0.1 if settings.method == "wave" else 1.0 if compare_with is None else 0.5

    def report(step: str, share: float) -> None:
        if progress is not None:
            progress(step, share)

    by_waves = settings.method == "wave" and compare_with is None
    pose, state = _placement(earlier, scan, part, settings.align, by_waves, report)
    placed_scan = scan
    if pose is not None:
        from ..inverse.alignment import placed

        placed_scan, part = placed(scan, part, pose)
    first = 0.5 * rays_share if settings.align else 0.0
    result, own_warnings, suspicion = _by_rays(
        placed_scan, part, pose, settings,
        lambda step, share: report(step, first + share * (rays_share - first)),
    )  # fmt: skip

    def report_rest(step: str, share: float) -> None:
        report(step, rays_share + share * (1 - rays_share))

    if compare_with is not None:
        from ._comparison import compared

        result = compared(scan, compare_with, result, settings, report_rest)
    elif settings.method == "wave" and part is None:
        from ._blind import reconstruct_blind

        result = reconstruct_blind(placed_scan, result, settings, report_rest)
    elif settings.method == "wave":
        from ._wave import refine

        result = refine(
            placed_scan, result,
            smallest_defect_mm=settings.smallest_defect_mm, progress=report_rest, state=state,
        )  # fmt: skip
    if result.method == "wave":
        current = (warning for warning in result.warnings if warning not in own_warnings)
        result = replace(result, warnings=tuple(current))
    if suspicion is not None:
        result = suspicion.marked(result, own_warnings if settings.method in _FITTING else [])
    report("done", 1.0)
    return result


def _placement(
    earlier: "WaveStart | None",
    scan: Scan,
    part: Part | None,
    align: bool,
    by_waves: bool,
    progress: Progress,
) -> tuple[Pose | None, "FitState | None"]:
    """Where the drawing lies, and any wave fit that has been made on the way."""

    def tick() -> None:
        progress("wave: first fit", 0.0)

    if earlier and part:
        from ._wave_start import continued

        if start := continued(earlier, scan, part, tick):
            return start.pose, start.state
    if not align:
        return None, None
    from ..inverse.alignment import find_poses

    progress("aligning", 0.0)
    poses = find_poses(scan, part)
    if not (by_waves and part and len(poses) > 1):
        return poses[0], None
    from ._wave_start import best_start

    start = best_start(scan, part, poses, tick)
    return start.pose, start.state


def polarised(scan: Scan, settings: Settings) -> Scan:
    """Parallel polarisation may be stated by either."""
    return replace(scan, polarization="parallel") if settings.polarization == "parallel" else scan


def eps_miss_for(scan: Scan, part: Part | None, settings: Settings) -> float | None:
    """None leaves it to the readings: all of a thin ray, and all of a beam above the noise."""
    if settings.eps_miss is not None or scan.beam.is_thin:
        return settings.eps_miss
    if settings.method == "fbp":
        return 0.0
    models_the_beam = part is not None and settings.method in _FITTING
    return None if models_the_beam else PAPER_EPS_MISS


def _check(scan: Scan, part: Part | None, settings: Settings, compare_with: Scan | None) -> None:
    """Refuse what cannot be done before any time is spent on it."""
    lay_out(scan.offset_mm, scan.shape[0], part, settings.pixel_mm)
    if compare_with is not None:
        from ..inspection.comparison import check_comparable

        check_comparable(scan, compare_with, part)
        if settings.method not in _FITTING:
            raise InputError(
                f"method: comparing with a good scan needs auto, not {settings.method}"
            )
        if settings.method == "wave" and (part is None or compare_with.s21 is None):
            raise InputError(
                "method: wave needs the drawing, and the good scan's complex sweeps, to compare "
                "with it; auto compares tau and d"
            )
    if settings.method == "wave" and part is None:
        from ..inverse.blind import check_scan

        check_scan(scan)
    elif settings.method == "wave":
        from ._wave import check_size

        check_size(scan, part)


def _by_rays(
    scan: Scan, part: Part | None, pose: Pose | None, settings: Settings, progress: Progress
) -> tuple[Reconstruction, list[str], Suspicion | None]:
    """The result, those of its warnings that concern the method, and any suspect convention."""

    def report(share: float) -> None:
        progress("reconstructing", share)

    report(0.0)
    eps_miss, offsets = eps_miss_for(scan, part, settings), scan.shape[1]
    readings = prepare(scan, eps_miss=eps_miss, remove_drift=settings.remove_drift)
    if not readings.usable.any():
        advice = f". {Suspicion(found).advice}" if (found := evident_conventions(scan)) else ""
        raise InputError(
            f"tau, d_mm: no reading is usable; tau must lie between eps_miss and 10{advice}"
        )
    grid, warnings = lay_out(scan.offset_mm, scan.shape[0], part, settings.pixel_mm)
    if settings.method not in _FITTING:
        outcome = by_pixels(readings, offsets, part, grid, settings, report)
    elif part is None:
        outcome = straight(readings, offsets, grid)
    else:
        model = ray_model(part, scan.beam)
        outcome = regions_first(readings, offsets, model, grid, pose is not None, report)
    noise = dict(zip(("noise_d_mm", "noise_ln_tau"), readings.noise, strict=True))
    outcome = replace(outcome, diagnostics=noise | outcome.diagnostics)
    warnings += scan_warnings(readings, outcome.channels, pose, settings.remove_drift)
    suspicion = suspect_conventions(scan, readings, part, outcome.model, aligned=pose is not None)
    result = outcome.as_reconstruction(scan, part, pose, settings, warnings)
    return result, outcome.warnings, suspicion
