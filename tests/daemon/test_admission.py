import tomllib

import msgspec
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
        ({"settings": WAVE}, "needs the part's drawing"),
        ({"settings": WAVE, "part_toml": disc(9), "compare_with": 1}, "either"),
        ({"settings": WAVE, "part_toml": disc(9), "plan": ScanPlan(frequencies=0)}, "sweeps"),
    ],
)
def test_a_request_that_cannot_succeed_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        admit(ScanRequest(**fields), RIG)
