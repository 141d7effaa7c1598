"""A plan from the part, the beam and the smallest defect that matters."""

import math

from msgspec import structs

from ...recon._common import LIGHT_SPEED_MM_GHZ
from ..acquisition import RigConfiguration, ScanPlan, estimate_duration_s
from ..protocol import ScanRequest

_USUAL_WAIST_WAVELENGTHS = 1.5
# A scan holds no finer detail than the beam. At this pitch, what is aliased lies below the noise.
_STEP_IN_WAISTS = 0.3
_SEARCH_STEP_IN_WAISTS = 0.2
"""On the move, more readings along a line cost no time, and spare angles, which do."""
_WIDTH_WITHOUT_PART_MM = 140.0
_MAX_OFFSETS_EACH_SIDE = 1000
_FREQUENCIES = 15
# Noise below the wave model's own error shows nothing more.
_SWEEPS, _GAUGE_SWEEPS = (4, 2), (16, 8, 4, 2)
_FREE_SHARE = 0.03
"""More sweeps are taken as long as they lengthen the scan by less than this."""
_GAUGE_ANGLES, _GAUGE_FREQUENCIES = 40, 12
_MANY_ANGLES = 45
# Tuned on the simulator: so many angles rule out a defect of this size in a part of this radius.
_FEW_ANGLES, _AT_DEFECT_MM, _AT_RADIUS_MM = 12, 2.0, 30.0
_FEWEST_ANGLES, _MOST_FIRST_ANGLES = 8, 96
_MOST_DOUBLINGS = 2


def propose(request: ScanRequest, radius_mm: float | None, rig: RigConfiguration) -> ScanRequest:
    """`radius_mm` is None without a drawing."""
    searches = request.settings.method == "wave" and radius_mm is not None
    step = _SEARCH_STEP_IN_WAISTS if searches else _STEP_IN_WAISTS
    plan = structs.replace(_offsets(radius_mm, step, rig), height_mm=request.plan.height_mm)
    first_angles = None
    # Opposite views repeat each other, so a scan has half a turn, or an odd number of angles.
    if request.measure_beam:
        # Here their difference is wanted: it tells the two antennas apart.
        plan = structs.replace(plan, angles=_GAUGE_ANGLES, frequencies=_GAUGE_FREQUENCIES)
    elif request.settings.method == "wave" and radius_mm is not None:
        angles = _wave_angles(radius_mm, request.settings.smallest_defect_mm)
        if not request.slices:
            first_angles = angles
        # A stack cannot add angles later, so it starts with more.
        doublings = _MOST_DOUBLINGS if first_angles else 1
        plan = structs.replace(plan, angles=angles << doublings, span_deg=180.0)
    elif request.inspection == "wave":
        plan = structs.replace(plan, span_deg=180.0)
    return structs.replace(
        request,
        plan=_with_free_sweeps(plan, _GAUGE_SWEEPS if request.measure_beam else _SWEEPS, rig),
        first_angles=first_angles,
        propose_plan=False,
        trim_offsets=False,
    )


def _offsets(radius_mm: float | None, step_in_waists: float, rig: RigConfiguration) -> ScanPlan:
    wavelength_mm = 2 * LIGHT_SPEED_MM_GHZ / (rig.front_end.start_ghz + rig.front_end.stop_ghz)
    waist_mm = rig.beam_waist_mm or _USUAL_WAIST_WAVELENGTHS * wavelength_mm
    step_mm = max(round(step_in_waists * waist_mm, 1), 0.1)
    reach_mm = min(-rig.translation.travel_mm[0], rig.translation.travel_mm[1])
    if rig.background_offset_mm is not None:
        reach_mm = min(reach_mm, abs(rig.background_offset_mm) - step_mm)
    if radius_mm is None:
        reach_mm = min(reach_mm, _WIDTH_WITHOUT_PART_MM / 2)
    each_side = min(max(math.floor(reach_mm / step_mm), 1), _MAX_OFFSETS_EACH_SIDE)
    plan = ScanPlan(
        angles=_MANY_ANGLES,
        offsets=2 * each_side + 1,
        step_mm=step_mm,
        frequencies=_FREQUENCIES,
        motion="continuous",
    )
    return plan if radius_mm is None else plan.around(radius_mm, rig)


def _wave_angles(radius_mm: float, smallest_defect_mm: float) -> int:
    """Only a first guess: a scan that turns out to have too few gets more."""
    share = max(radius_mm / _AT_RADIUS_MM, 1) * (_AT_DEFECT_MM / smallest_defect_mm) ** 2
    return max(round(min(_FEW_ANGLES * share, _MOST_FIRST_ANGLES)), _FEWEST_ANGLES)


def _with_free_sweeps(plan: ScanPlan, choices: tuple[int, ...], rig: RigConfiguration) -> ScanPlan:
    """A simulator's fast clock must not change the plan."""
    in_real_time = structs.replace(rig, clock_rate=1.0)
    plans = [structs.replace(plan, sweeps=sweeps) for sweeps in choices]
    longest_s = (1 + _FREE_SHARE) * estimate_duration_s(plans[-1], in_real_time)
    return next(each for each in plans if estimate_duration_s(each, in_real_time) <= longest_s)
