"""Comparison with a good part: by tau and d, and where both scans allow it, by the wave model."""

from dataclasses import replace

from .._common import InputError, Progress
from ..forward.helmholtz import find_chains, one_blas_thread
from ..geometry import Part
from ..inspection.comparison import (
    Comparison,
    compare,
    reference_faults,
    with_reference,
    without_shared_misfit,
)
from ..inspection.defects import DefectClassifier, SearchResult, misfit_image, search
from ..inverse import Inspection, Pose, Reconstruction
from ..inverse.wave import (
    TRUSTED_SHARE,
    FitState,
    PartModel,
    SolidGrid,
    Tick,
    fit_in_full,
    readings_of,
    rough_fit,
)
from ..measurement import Beam, Scan
from ._settings import Settings
from ._wave import check_size, refine, ticks
from ._wave_result import wave_result
from ._wave_start import first_fit

MOST_WAVELENGTHS, MOST_WAVELENGTHS_IN_2D = 66, 120
"""Of interfaces, in air at the middle of the band, so that two fits stay within 30 s on two cores.
Only method wave goes on to the model's own limit."""
FINER = "With a drawing and the complex sweeps of both scans, a comparison shows smaller defects."
LONG_KINDS = ("channel", "long inclusion")


def compared(
    scan: Scan, good: Scan, start: Reconstruction, settings: Settings, progress: Progress
) -> Reconstruction:
    """`start` is the ray result of `scan`. Its values stay unless the method is wave."""
    progress("comparing", 0.0)
    faults, smallest_mm = reference_faults(scan, good, start.part), settings.smallest_defect_mm
    by_rays = compare(
        scan, good, start,
        align=settings.align, remove_drift=settings.remove_drift, smallest_defect_mm=smallest_mm,
    )  # fmt: skip
    result, inspection = start, by_rays.inspection
    waist_z_mm = None if scan.beam.is_thin or scan.beam.is_sheet else scan.beam.waist_z_mm
    scan = replace(scan, offset_mm=scan.offset_mm - (start.pose or Pose()).axis_offset_mm)
    by_waves, diagnostics = None, {}
    if not faults and _suits_waves(scan, good, start.part, settings):
        with one_blas_thread():
            by_waves, faults = _by_waves(scan, good, start, by_rays, smallest_mm, progress)
    if by_waves is None and settings.method == "wave":
        faults = faults or ["the wave model of this drawing does not explain"]
        by_waves = refine(scan, start, smallest_defect_mm=smallest_mm, progress=progress)
    if by_waves is not None:
        result = by_waves if settings.method == "wave" else start
        inspection, diagnostics = _combined(by_waves, inspection), dict(by_waves.diagnostics)
        waist_z_mm = diagnostics.get("wave_waist_z_mm")

    inspection = with_reference(inspection, good, faults)
    own = {
        "smallest_void_mm": inspection.smallest_sphere_mm,
        "waist_z_mm": waist_z_mm,
        "unexplained_mm": diagnostics.get("wave_unexplained_mm"),
    }
    diagnostics |= {f"compare_{name}": value for name, value in own.items() if value}
    warnings = (text for text in result.warnings if not text.startswith("Inconclusive: "))
    lacks_input = scan.s21 is None or good.s21 is None or start.part is None
    advice = [FINER] * (lacks_input and not (inspection.conclusive or faults))
    return replace(
        result,
        inspection=inspection,
        warnings=(*warnings, *inspection.reasons, *advice),
        diagnostics={**result.diagnostics, **diagnostics},
    )


def _suits_waves(scan: Scan, good: Scan, part: Part | None, settings: Settings) -> bool:
    if part is None or good.s21 is None:
        return False
    try:
        check_size(scan, part)
        readings_of(scan, part), readings_of(_with_beam_of(scan, good), part)
    except InputError:
        return False
    wavelengths = sum(chain.length_mm for chain in find_chains(part)) / scan.beam.wavelength_mm
    most = MOST_WAVELENGTHS_IN_2D if scan.beam.is_sheet else MOST_WAVELENGTHS
    return settings.method == "wave" or wavelengths <= most


def _with_beam_of(scan: Scan, good: Scan) -> Scan:
    """The two agree, as far as they say."""
    return replace(
        good,
        beam_waist_mm=scan.beam_waist_mm,
        beam_waist_z_mm=scan.beam_waist_z_mm,
        measured_beam=scan.measured_beam,
    )


def _by_waves(
    scan: Scan,
    good: Scan,
    start: Reconstruction,
    by_rays: Comparison,
    smallest_mm: float,
    progress: Progress,
) -> tuple[Reconstruction | None, list[str]]:
    """The result, unless the model fails on the good part, and what is wrong with that part."""
    part, relative = start.part, by_rays.relative
    assert part is not None
    axis_mm = (start.pose or Pose()).axis_offset_mm - relative.axis_offset_mm
    good = replace(
        _with_beam_of(scan, good),
        angle_deg=good.angle_deg + relative.turn_deg,
        offset_mm=good.offset_mm - axis_mm,
    )
    shift_mm = -complex(relative.shift_x_mm, relative.shift_y_mm)
    good_part = part.moved((shift_mm.real, shift_mm.imag))

    tick = ticks(progress, "comparing: fitting the good part", 0.1, 0.45)
    good_state = first_fit(good, good_part, by_rays.sound.n, by_rays.sound.alpha_per_cm, tick)
    if good_state.unexplained_share > TRUSTED_SHARE:
        return None, []
    good_state, faults = _examined(fit_in_full(good_state, tick), good_part, tick)

    tick = ticks(progress, "comparing: fitting this part", 0.45, 0.75)
    model = _model_like(good_state, part, scan.beam)
    state = fit_in_full(rough_fit(scan, part, model, readings_of(scan, part), tick), tick)
    state = fit_in_full(without_shared_misfit(state, good_state, shift_mm), tick)
    found = search(state, _grid(state), ticks(progress, "comparing: looking for defects", 0.75, 1))
    return wave_result(start, part, found, smallest_mm), faults


def _model_like(good: FitState, part: Part, beam: Beam) -> PartModel:
    """It starts from the good part's materials, and from the beam that they were fitted with."""
    known, values = good.model, good.values
    n, alpha_per_cm = known.by_label(values[known.n], 1), known.by_label(values[known.alpha], 0)
    beam = beam if beam.is_measured else known.fitted_beam(values)
    model = PartModel(find_chains(part), n, alpha_per_cm.clip(0), beam)
    model.confine_walls()
    return model


def _grid(state: FitState) -> SolidGrid:
    model = state.model
    return SolidGrid.within(model.curves(state.values), model.start_beam.wavelength_mm)


def _examined(state: FitState, part: Part, tick: Tick) -> tuple[FitState, list[str]]:
    """A defect of the good part must not excuse the same defect in this one.

    Only misfit that comes from one place is searched. What is long along the axis is taken to
    belong to the design, if the beam can tell it from a sphere.
    """
    image = misfit_image(state, _grid(state))
    if not SearchResult(state, image, {}).is_local:
        return state, []
    found = search(state, image.grid, tick)
    for defect in DefectClassifier(part, found).defects.values():
        if state.model.start_beam.is_sheet or defect.kind not in LONG_KINDS:
            what = f"{defect.kind}, {defect.size_mm:.1f} mm"
            return found.state, [f"is no good part: it shows a defect itself ({what})"]
    return state, []


def _combined(by_waves: Reconstruction, by_rays: Inspection) -> Inspection:
    """A defect may be too large for the wave model to settle, and then tau and d show it."""
    inspection = by_waves.inspection
    assert inspection is not None
    if by_rays.conclusive and by_rays.defects and not inspection.conclusive:
        return by_rays
    return replace(
        inspection,
        method="compare",
        delta_n=by_rays.delta_n,
        delta_alpha_per_cm=by_rays.delta_alpha_per_cm,
    )
