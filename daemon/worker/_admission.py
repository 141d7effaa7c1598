"""Checks a request before anything moves, and says how long the scan will take."""

import numpy as np
from msgspec import structs

from ...recon import InputError, pipeline
from ...recon.files import part_from_toml
from ...recon.geometry import Part
from ...recon.measurement import Scan
from ..acquisition import RigConfiguration, ScanPlan, check_plan, estimate_duration_s
from ..protocol import Estimate, ScanRequest
from ._proposal import propose

MAX_STACK_POINTS = 30_000_000
_LEAST_GAUGE_FREQUENCIES = 5
_WIDEST_GAP = 2.2
"""In mean gaps. Part of an interlaced or golden order leaves up to about 2."""
_BYTES_PER_READING = 30
_BYTES_PER_SWEEP_VALUE = 8


def admit(
    request: ScanRequest, rig: RigConfiguration, *, is_measured: bool = False
) -> tuple[ScanRequest, Estimate]:
    """The request as it will be carried out. Raises `InputError`."""
    _check_stack(request)
    parts = _parts(request)
    if not is_measured:
        request = _planned(request, parts, rig)
    plan = request.plan
    for part in parts:
        pipeline.check_size(plan.offset_mm, plan.angles, part, request.settings)
    if request.measure_beam:
        _check_gauge(request)
    if request.settings.method == "wave":
        _check_wave(request, plan, parts, rig)
    angles, slices = request.first_angles or plan.angles, len(parts)
    reading_bytes = _BYTES_PER_READING + _BYTES_PER_SWEEP_VALUE * plan.frequencies
    estimate = Estimate(
        duration_s=slices * estimate_duration_s(plan, rig, angles),
        angles=angles,
        offsets=plan.offsets,
        slices=slices,
        size_bytes=slices * angles * plan.offsets * reading_bytes,
    )
    return request, estimate


def _planned(request: ScanRequest, parts: list[Part | None], rig: RigConfiguration) -> ScanRequest:
    radius_mm = max((part.radius_mm for part in parts if part), default=None)
    if request.propose_plan:
        request = propose(request, None if None in parts else radius_mm, rig)
    plan = request.plan.within_travel(rig)
    if request.trim_offsets:
        if radius_mm is None or None in parts:
            raise InputError("trim_offsets: needs the part's drawing")
        plan = plan.around(radius_mm, rig)
    for height_mm in request.heights_mm:
        check_plan(structs.replace(plan, height_mm=height_mm), rig, radius_mm)
    _check_first_angles(request)
    return structs.replace(request, plan=plan, trim_offsets=False)


def _check_first_angles(request: ScanRequest) -> None:
    if request.first_angles is None:
        return
    is_one_drawn_slice = request.part_toml is not None and not request.slices
    if request.inspection != "wave" or not is_one_drawn_slice or request.stop_when_settled:
        raise InputError(
            'first_angles: is for one slice, inspected against its drawing by the method "wave", '
            "without stop_when_settled"
        )
    plan, first = request.plan, np.sort(request.plan.angle_deg[: request.first_angles])
    widest_gap_deg = np.diff(first, append=first[0] + plan.span_deg).max()
    if (
        request.first_angles > plan.angles
        or widest_gap_deg > _WIDEST_GAP * plan.span_deg / first.size
    ):
        raise InputError(
            f"first_angles: the plan's first {request.first_angles} angles must be spread over "
            "its span; choose the golden order, or more of them"
        )


def _check_gauge(request: ScanRequest) -> None:
    if request.part_toml is None:
        raise InputError("measure_beam: needs the gauge's drawing")
    if request.slices or request.inspection or request.stop_when_settled:
        raise InputError("measure_beam: is for one whole slice, without an inspection")
    if request.plan.frequencies < _LEAST_GAUGE_FREQUENCIES:
        raise InputError(
            f"plan.frequencies: measuring the beam needs at least {_LEAST_GAUGE_FREQUENCIES}"
        )


def _check_stack(request: ScanRequest) -> None:
    heights = request.heights_mm
    if request.slices and request.plan.height_mm is not None:
        raise InputError("plan.height_mm: leave it out of a stack, whose slices give the heights")
    if len(set(heights)) < len(heights):
        raise InputError("slices: two have the same height")
    points = len(heights) * request.plan.angles * request.plan.offsets
    if points > MAX_STACK_POINTS:
        raise InputError(
            f"slices x angles x offsets: {points:,} is over the limit of {MAX_STACK_POINTS:,}"
        )


def _parts(request: ScanRequest) -> list[Part | None]:
    shared = None if request.part_toml is None else part_from_toml(request.part_toml, "part_toml")
    own = [
        part_from_toml(layer.part_toml, f"part at {layer.height_mm:g} mm")
        if layer.part_toml
        else None
        for layer in request.slices
    ]
    drawn = [part or shared for part in own or [None]]
    return [part.as_drawn() if part else None for part in drawn]


def _check_wave(
    request: ScanRequest, plan: ScanPlan, parts: list[Part | None], rig: RigConfiguration
) -> None:
    """Hours of scanning should not end in an inspection that could never have run."""
    if None in parts and request.compare_with is not None:
        raise InputError('settings.method: "wave" needs the part\'s drawing to compare')
    if plan.frequencies == 0:
        raise InputError('plan.frequencies: the method "wave" needs the sweeps to be kept')
    if rig.beam_waist_mm is None:
        raise InputError(
            'settings.method: "wave" needs rig.beam_waist_mm in the configuration, or a beam '
            "that `thztomo gauge` has measured"
        )
    from ...recon.inverse.blind import check_scan
    from ...recon.pipeline._wave import check_size

    shape = plan.angles if None in parts else 1, plan.offsets
    blank = Scan(
        angle_deg=plan.angle_deg[: shape[0]],
        offset_mm=plan.offset_mm,
        tau=np.ones(shape),
        s21=np.broadcast_to(np.complex64(1), (*shape, plan.frequencies)),
        frequency_ghz=plan.frequency_ghz(rig),
        beam_waist_mm=rig.beam_waist_mm,
    )
    for part in parts:
        if part is None:
            check_scan(blank)
        else:
            check_size(blank, part)
