"""A plan from the part, the beam and the smallest defect that matters."""

import math

from msgspec import structs

from ...recon._common import LIGHT_SPEED_MM_GHZ
from ..acquisition import RigConfiguration, ScanPlan
from ..protocol import ScanRequest

_USUAL_WAIST_WAVELENGTHS = 1.5
# A scan holds no finer detail than the beam. At this pitch, what is aliased lies below the noise.
_STEP_IN_WAISTS = 0.3
_WIDTH_WITHOUT_PART_MM = 140.0
_MAX_OFFSETS_EACH_SIDE = 1000
_FREQUENCIES = 15
_SWEEPS = 4
_GAUGE_ANGLES = 40
_RAY_ANGLES = 45
_WAVE_ANGLES = 12
_MOST_DOUBLINGS = 2


def propose(request: ScanRequest, radius_mm: float | None, rig: RigConfiguration) -> ScanRequest:
    """Opposite views repeat each other, so no angle is opposite another, except for a gauge."""
    wavelength_mm = 2 * LIGHT_SPEED_MM_GHZ / (rig.front_end.start_ghz + rig.front_end.stop_ghz)
    waist_mm = rig.beam_waist_mm or _USUAL_WAIST_WAVELENGTHS * wavelength_mm
    step_mm = max(round(_STEP_IN_WAISTS * waist_mm, 1), 0.1)
    reach_mm = min(-rig.translation.travel_mm[0], rig.translation.travel_mm[1])
    if radius_mm is None:
        reach_mm = min(reach_mm, _WIDTH_WITHOUT_PART_MM / 2)
    each_side = min(max(math.floor(reach_mm / step_mm), 1), _MAX_OFFSETS_EACH_SIDE)
    plan = ScanPlan(
        angles=_RAY_ANGLES,
        offsets=2 * each_side + 1,
        step_mm=step_mm,
        sweeps=_SWEEPS,
        frequencies=_FREQUENCIES,
        motion="continuous",
        height_mm=request.plan.height_mm,
    )
    first_angles = None
    if request.measure_beam:
        # The difference between opposite views is what tells the antennas apart.
        plan = structs.replace(plan, angles=_GAUGE_ANGLES)
    elif request.inspection == "wave":
        plan = structs.replace(plan, angles=_WAVE_ANGLES, span_deg=180.0)
        if not request.slices:
            first_angles = plan.angles
            plan = structs.replace(plan, angles=first_angles << _MOST_DOUBLINGS)
    return structs.replace(
        request,
        plan=plan if radius_mm is None else plan.around(radius_mm, rig),
        first_angles=first_angles,
        propose_plan=False,
        trim_offsets=False,
    )
