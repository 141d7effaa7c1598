import tomllib

import msgspec
import numpy as np
import pytest

from thztomo.daemon.acquisition import EXAMPLE_RIG_TOML, RigConfiguration, ScanPlan
from thztomo.daemon.protocol import ScanRequest, Slice
from thztomo.daemon.worker import admit
from thztomo.recon import InputError
from thztomo.recon.pipeline import Settings

TABLE = tomllib.loads(EXAMPLE_RIG_TOML)["rig"]
TABLE["front_end"]["beam_waist_mm"] = 6.0
RIG = msgspec.convert(TABLE | {"height": TABLE["translation"] | {"address": 3}}, RigConfiguration)
WAVE = Settings(method="wave")


def disc(radius_mm):
    return f'[[region]]\nname = "disc"\ncircle = {{ center = [0, 0], radius = {radius_mm} }}'


def stack(*heights_mm):
    return tuple(Slice(height_mm=height_mm) for height_mm in heights_mm)


def test_a_stack_is_trimmed_to_its_widest_slice_and_takes_as_long_as_all():
    slices = (Slice(height_mm=0), Slice(height_mm=5, part_toml=disc(20.5)))
    request, estimate = admit(
        ScanRequest(part_toml=disc(10), slices=slices, trim_offsets=True), RIG
    )
    single, of_one = admit(ScanRequest(part_toml=disc(20.5), trim_offsets=True), RIG)
    assert request.plan == single.plan and 41 < estimate.offsets == request.plan.offsets < 141
    assert estimate.duration_s == pytest.approx(2 * of_one.duration_s)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"trim_offsets": True}, "trim_offsets: needs"),
        ({"part_toml": disc(94)}, "stand in the beam"),
        ({"slices": stack(0, 101)}, "101 mm is outside the travel"),
        ({"slices": stack(1, 1)}, "same height"),
        ({"slices": stack(1), "plan": ScanPlan(height_mm=2)}, "plan.height_mm"),
        ({"slices": stack(*range(60)), "plan": ScanPlan(angles=3600)}, "over the limit"),
        ({"slices": (Slice(height_mm=3, part_toml="x"),)}, "part at 3 mm: not valid TOML"),
        ({"settings": Settings(pixel_mm=0.001)}, "pixel"),
        (
            {
                "settings": WAVE,
                "part_toml": "\n".join(disc(r).replace("disc", str(r)) for r in range(80, 0, -4)),
            },
            "too large",
        ),
        ({"settings": WAVE, "compare_with": 1}, "needs the part's drawing"),
        ({"settings": WAVE, "plan": ScanPlan(angles=6)}, "without a drawing the wave method needs"),
        ({"part_toml": disc(9), "first_angles": 12}, "first_angles: is for"),
        (
            {
                "settings": WAVE,
                "part_toml": disc(9),
                "first_angles": 3,
                "plan": ScanPlan(angles=12),
            },
            "must be spread",
        ),
        ({"measure_beam": True}, "gauge's drawing"),
        ({"settings": WAVE, "part_toml": disc(9), "plan": ScanPlan(frequencies=0)}, "sweeps"),
    ],
)
def test_a_request_that_cannot_succeed_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        admit(ScanRequest(**fields), RIG)


@pytest.mark.parametrize(("radius_mm", "defect_mm"), [(9, 2.0), (26, 1.5), (40, 2.0), (9, 6.0)])
def test_each_round_of_a_proposed_plan_is_even_and_repeats_no_view(radius_mm, defect_mm):
    settings = Settings(method="wave", smallest_defect_mm=defect_mm)
    asked = ScanRequest(part_toml=disc(radius_mm), settings=settings, propose_plan=True)
    request, estimate = admit(asked, RIG)
    assert estimate.angles == request.first_angles and (estimate.angles > 12) == (radius_mm > 9)
    for count in (estimate.angles, 2 * estimate.angles, request.plan.angles):
        directions = np.sort(request.plan.angle_deg[:count] % 180)
        np.testing.assert_allclose(directions, np.arange(count) * 180 / count, atol=1e-9)
    assert radius_mm + 12 < request.plan.offset_mm[-1] < radius_mm + 20
    assert admit(request, RIG) == (request, estimate)


def test_a_proposed_scan_without_a_drawing_takes_minutes():
    request, estimate = admit(ScanRequest(propose_plan=True), RIG)
    assert estimate.duration_s < 600 and request.plan.angles % 2 == 1
