"""Measuring a bench's beam on a gauge, and saying what to adjust."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._common import InputError, Progress
from ..forward.helmholtz import check_model_size, find_chains, one_blas_thread
from ..geometry import Part
from ..inverse import RegionValues
from ..inverse.alignment import placed
from ..inverse.wave import (
    FitState,
    PartModel,
    Solved,
    Tick,
    fit_in_full,
    gauge_pose,
    gauge_start,
    readings_of,
    rough_fit,
    sweeps_of,
)
from ..measurement import Antenna, Beam, Scan, antennas_of
from ._reconstruct import reconstruct
from ._settings import Settings
from ._wave import start_values, ticks
from ._wave_result import region_values

GAUGE_SHARES = (0.02, 0.2, 0.4, 0.6, 0.8, 0.98)
LEAST_FREQUENCIES = 3
RECENTRED_WAISTS = 0.08
WORST_SHARE = 0.05
"""Of the gauge's signal. With more unexplained, the beam that fits it best means nothing."""
DOUBTFUL_SHARE = 0.006
DISTRUSTED_SHARE = 0.05
MOST_OVAL = 1.5
ROUGH_BEAM = 0.05
"""A beam that is known no better than this share of its patterns gets a warning."""
ALIGNED_WAISTS, FOCUSED_RAYLEIGHS, ALIKE_WAISTS, ABERRATED_RAD = 0.04, 0.15, 0.15, 0.15
AIMED_DIVERGENCES = 0.04
STEADY_MM = 0.05
"""Faults below these cost less than about 1 % of the signal, and are not worth an adjustment."""


@dataclass(frozen=True, kw_only=True, eq=False)
class BeamMeasurement:
    beam: Beam
    regions: tuple[RegionValues, ...]
    """Of the gauge."""
    advice: tuple[str, ...]
    """What was found and what to adjust, in sentences."""
    warnings: tuple[str, ...]
    unexplained_share: float
    """The rms misfit beyond the noise, over the gauge's rms signal."""


def measure_beam(scan: Scan, gauge: Part, *, progress: Progress | None = None) -> BeamMeasurement:
    """From the sweeps of a simple part. Its place and n, and the waist, need not be known."""
    gauge, tick = gauge.as_drawn(), ticks(progress, "measuring the beam", 0, 1)
    # Any waist will do until the search has found one.
    scan = replace(
        scan,
        measured_beam=None,
        polarization=scan.beam.polarization,
        beam_waist_mm=scan.beam_waist_mm or 1.5 * scan.beam.wavelength_mm,
    )
    if np.unique(sweeps_of(scan)[1]).size < LEAST_FREQUENCIES:
        raise InputError(f"frequency_ghz: a beam is measured on {LEAST_FREQUENCIES} or more")
    with one_blas_thread():
        tick()
        scan, gauge, model, axis_mm = _start(scan, gauge)
        state = rough_fit(scan, gauge, model, readings_of(scan, gauge, GAUGE_SHARES), tick)
        state = fit_in_full(_recentred(state, scan, gauge, tick), tick)
        share = state.unexplained_share * state.has_clear_excess
        if share > WORST_SHARE:
            raise InputError(
                f"the gauge's drawing leaves {share:.0%} of its signal unexplained, so the beam "
                "was not measured; check the drawing, the polarization, and that the gauge is "
                "solid, upright and taller than the beam"
            )
        if share:
            state = fit_in_full(_distrusting(state), tick)
        beam = _measured(state, axis_mm)
    if progress:
        progress("done", 1.0)
    return BeamMeasurement(
        beam=beam,
        regions=region_values(gauge, state),
        advice=tuple(_advice(beam)),
        warnings=(*scan.notes, *_warnings(beam, share)),
        unexplained_share=share,
    )


def _start(scan: Scan, gauge: Part) -> tuple[Scan, Part, PartModel, float]:
    """The scan counted from the axis, the gauge in its place, the model, and where the axis is."""
    if gauge.solid_labels.sum() == 1:
        pose = gauge_pose(scan, gauge)
        scan, moved = placed(scan, gauge, pose)
        assert moved is not None
        n, beam = gauge_start(scan, moved)
        scan = replace(scan, beam_waist_mm=beam.waist_mm, beam_waist_z_mm=beam.waist_z_mm)
        values = np.where(moved.solid_labels, n, 1), np.where(moved.solid_labels, 0.05, 0)
    else:
        rays = reconstruct(scan, gauge, Settings(align=True))
        assert rays.pose is not None
        scan, moved = placed(scan, gauge, pose := rays.pose)
        assert moved is not None
        values = start_values(moved, rays.regions)
    chains = find_chains(moved)
    check_model_size(chains, values[0], moved.radius_mm, scan.beam, scan.beam.band_ghz[1])
    return scan, moved, PartModel(chains, *values, scan.beam, is_gauge=True), pose.axis_offset_mm


def _recentred(state: FitState, scan: Scan, gauge: Part, tick: Tick) -> FitState:
    """A beam is told as its departure from a Gaussian, so that should be the nearest one."""
    model = state.model
    antennas = antennas_of(model.fitted_beam(state.values))
    waist_mm = round(sum(each.waist_mm for each in antennas) / 2, 2)
    if abs(np.log(waist_mm / model.start_beam.waist_mm)) < RECENTRED_WAISTS:
        return state
    waist_z_mm = np.inf if model.start_beam.is_sheet else waist_mm
    scan = replace(scan, beam_waist_mm=waist_mm, beam_waist_z_mm=waist_z_mm)
    n, alpha_per_cm = (state.values[each] for each in (model.n, model.alpha))
    values = model.by_label(n, 1), model.by_label(alpha_per_cm.clip(0), 0)
    model = PartModel(find_chains(gauge), *values, scan.beam, is_gauge=True)
    return rough_fit(scan, gauge, model, readings_of(scan, gauge, GAUGE_SHARES), tick)


def _distrusting(state: FitState) -> FitState:
    """Misfit counts as much more noise, or it would drag along what a gauge hardly shows."""
    factor = float(np.sqrt(1 + DISTRUSTED_SHARE * state.excess))
    readings = [replace(each, noise=factor * each.noise) for each in state.readings]
    return replace(state, predictor=Solved(state.model), readings=readings)


def _measured(state: FitState, axis_mm: float) -> Beam:
    """The beam in the frame of the stages' readings, and so with the place of the axis in it."""
    model, beam = state.model, state.model.fitted_beam(state.values)
    indices = np.append(model.beam, model.axis)
    by_axis = beam.shifted(-1).coefficients - beam.coefficients
    root = np.linalg.cholesky(state.cautious_covariance[np.ix_(indices, indices)])
    return replace(
        beam.shifted(-axis_mm - state.values[model.axis]),
        error_modes=np.column_stack([model.beam_modes, by_axis]) @ root,
        runout_mm=_runout_mm(state),
    )


def _runout_mm(state: FitState) -> float:
    """The frequencies share each projection's shift, but not the noise in it."""
    angles = np.concatenate([each.angle_deg for each in state.readings])
    shift_mm, variance = np.concatenate([each.measured_shifts for each in state.misfits], axis=1)
    _, projection = np.unique(angles, return_inverse=True)
    precision = np.bincount(projection, 1 / variance)
    mean_mm = np.bincount(projection, shift_mm / variance) / precision
    return float(np.sqrt(max(np.average(mean_mm**2 - 1 / precision, weights=precision**2), 0)))


def _advice(beam: Beam) -> Iterator[str]:
    """Left and right are as seen from the transmitter, with larger offsets to the right."""
    sender, listener = antennas_of(beam)
    yield (
        f"The waist is {sender.waist_mm:.1f} mm at the transmitter and "
        f"{listener.waist_mm:.1f} mm at the receiver, at {beam.center_ghz:.0f} GHz"
        + (
            "."
            if beam.is_sheet
            else f"; along the axis it is {_height_mm(sender, listener):.1f} mm."
        )
    )
    faults = list(_faults(beam, sender, listener))
    yield from faults
    if faults:
        yield "These faults are allowed for. If you adjust anything, measure the beam again."
    else:
        yield "The bench is well aligned: there is nothing to adjust."


def _height_mm(sender: Antenna, listener: Antenna) -> float:
    return float(np.hypot(sender.waist_z_mm, listener.waist_z_mm) / np.sqrt(2))


def _faults(beam: Beam, sender: Antenna, listener: Antenna) -> Iterator[str]:
    waist_mm = (sender.waist_mm + listener.waist_mm) / 2
    rayleigh_mm = np.pi * waist_mm**2 / beam.wavelength_mm
    if abs(aside_mm := listener.shift_mm - sender.shift_mm) > ALIGNED_WAISTS * waist_mm:
        side, way = ("right", "smaller") if aside_mm > 0 else ("left", "larger")
        yield (
            f"The receiver is {abs(aside_mm):.1f} mm to the {side} of the transmitter's beam, as "
            f"seen from the transmitter. Move it towards {way} offsets."
        )
    if abs(sender.shift_mm) > ALIGNED_WAISTS * waist_mm:
        yield (
            f"The transmitter's beam meets the rotation axis at an offset of "
            f"{-sender.shift_mm:.1f} mm, not at 0. Correct the translation's zero."
        )
    tilt_deg = listener.tilt_deg - sender.tilt_deg
    if abs(np.radians(tilt_deg)) > AIMED_DIVERGENCES * waist_mm / rayleigh_mm:
        side = "right" if tilt_deg > 0 else "left"
        yield (
            f"The receiver's line of sight runs {abs(tilt_deg):.1f} degrees further to the {side} "
            "than the transmitter's beam. Turn one of them until they are in line."
        )
    for name, antenna, towards in (("transmitter", sender, 1), ("receiver", listener, -1)):
        if abs(antenna.focus_mm) > FOCUSED_RAYLEIGHS * rayleigh_mm:
            is_beyond = antenna.focus_mm * towards > 0
            yield (
                f"The {name}'s focus lies {abs(antenna.focus_mm):.0f} mm "
                f"{'beyond' if is_beyond else 'short of'} the rotation axis, as seen from it. "
                f"Move the {name} and its lens that far {'back' if is_beyond else 'forward'}."
            )
        if max(abs(antenna.coma_rad), abs(antenna.spherical_rad)) > ABERRATED_RAD:
            yield f"The {name}'s beam is aberrated. Check that its lenses are centred and square."
    if abs(np.log(sender.waist_mm / listener.waist_mm)) > ALIKE_WAISTS:
        yield "The two waists differ. Check the distance from each horn to its lens."
    if (beam.runout_mm or 0) > STEADY_MM:
        yield f"The stages run out by {beam.runout_mm:.2f} mm rms. Check the turntable's bearing."


def _warnings(beam: Beam, share: float) -> Iterator[str]:
    if share > DOUBTFUL_SHARE:
        yield (
            f"{100 * share:.1f} % of the gauge's signal is unexplained, so the beam is known only "
            "roughly. Check that the gauge is solid and upright, and that the sweeps' gate cuts "
            "off none of its echoes; a lossy rod such as PMMA has fewer."
        )
    sender, listener = antennas_of(beam)
    oval = _height_mm(sender, listener) / np.sqrt(sender.waist_mm * listener.waist_mm)
    if not beam.is_sheet and abs(np.log(oval)) > np.log(MOST_OVAL):
        yield (
            "The waist along the axis comes out very unlike that in the slice. Unless the optics "
            "are meant so, measure the beam again on another rod."
        )
    draws = np.random.default_rng(0).normal(size=(8, beam.unknown_modes.shape[1]))
    likely = [beam.with_coefficients(beam.coefficients + beam.unknown_modes @ d) for d in draws]
    if np.median([beam.difference(each) for each in likely]) > ROUGH_BEAM:
        yield (
            "This scan determines the beam only roughly. Use a rod about two waists thick, place "
            "it well off the axis, and scan a full turn."
        )
