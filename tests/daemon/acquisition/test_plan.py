import subprocess
import sys
import tomllib

import msgspec
import numpy as np
import pytest

from thztomo.daemon.acquisition import (
    EXAMPLE_RIG_TOML,
    Rig,
    RigConfiguration,
    RigFault,
    ScanPlan,
    check_plan,
    estimate_duration_s,
)
from thztomo.recon import InputError


def example(**changes):
    table = tomllib.loads(EXAMPLE_RIG_TOML)["rig"]
    for key, value in changes.items():
        table[key] = table.get(key, {}) | value if isinstance(value, dict) else value
    return msgspec.convert(table, RigConfiguration)


@pytest.mark.parametrize("order", ["interlaced", "golden", "sequential"])
@pytest.mark.parametrize("count", [1, 2, 13, 97, 360, 7200])
def test_every_order_visits_each_angle_once(order, count):
    angles = ScanPlan(angles=count, order=order, span_deg=180).angle_deg
    assert np.sort(angles) == pytest.approx(np.arange(count) * 180 / count)


@pytest.mark.parametrize("order", ["interlaced", "golden"])
@pytest.mark.parametrize("count", [12, 24, 48, 96])
def test_the_circle_is_covered_early(order, count):
    first = np.sort(ScanPlan(order=order).angle_deg[:count])
    assert np.diff(first, append=first[0] + 360).max() <= 2.2 * 360 / count


def test_trimming_keeps_the_grid_and_air_at_both_sides():
    plan = ScanPlan(offsets=140, center_mm=3)
    trimmed = plan.around(20, example())
    assert set(trimmed.offset_mm) < set(plan.offset_mm)
    assert trimmed.offset_mm[[0, -1]].tolist() == [-34.5, 34.5]
    assert plan.around(500, example()) == plan


@pytest.mark.parametrize(
    ("plan", "radius_mm", "message"),
    [
        ({"offsets": 203}, None, "offsets: -101 to 101 mm leave the travel, -100 to 100 mm"),
        ({"center_mm": 31}, None, "leave the travel"),
        ({"height_mm": 0}, None, "no height stage"),
        ({"angles": 7200}, None, "angles x offsets: 1,015,200 is over the limit"),
        ({"angles": 720, "frequencies": 512}, None, "frequencies: .* over the limit"),
        ({"sweeps": 1024}, None, "sweeps .* over the limit"),
        ({}, 90, "would stand in the beam at -95 mm"),
    ],
)
def test_a_plan_past_a_limit_is_refused(plan, radius_mm, message):
    with pytest.raises(InputError, match=message):
        check_plan(ScanPlan(**plan), example(), radius_mm)


@pytest.mark.parametrize(
    ("travel_deg", "span_deg", "fitted"),
    [
        (None, 360, (0, 360)),
        ([-180, 180], 360, (0, 360)),
        ([-5, 185], 180, (0, 180)),
        ([-95, 95], 180, (-85, 180)),
        ([-90, 90], 180, (-90, 180)),
        ([-90, 90], 360, (-90, 180)),
        ([20, 300], 180, (21, 180)),
        ([-170, 170], 360, (-169, 339)),
    ],
)
def test_a_plan_is_fitted_into_the_turntables_travel(travel_deg, span_deg, fitted):
    rig = example(rotation={"travel_deg": travel_deg})
    plan = ScanPlan(span_deg=span_deg).within_travel(rig)
    assert (plan.start_deg, plan.span_deg) == fitted
    check_plan(plan, rig)


@pytest.mark.parametrize(("travel_deg", "span_deg"), [([-95, 95], 270), ([0, 100], 360)])
def test_a_plan_that_the_turntable_cannot_make_is_refused(travel_deg, span_deg):
    rig, plan = example(rotation={"travel_deg": travel_deg}), ScanPlan(span_deg=span_deg)
    with pytest.raises(InputError, match=f"span_deg: {span_deg} deg do not fit"):
        plan.within_travel(rig)
    with pytest.raises(InputError, match="leave the turntable's travel"):
        check_plan(plan, rig)


def test_a_scan_across_the_absorber_is_refused():
    with pytest.raises(InputError, match="include 60 mm, where the absorber"):
        check_plan(ScanPlan(), example(background_offset_mm=60))


def test_a_height_outside_its_travel_is_refused_before_any_port_is_opened():
    configuration = example(height={"driver": "pi", "port": "lift", "travel_mm": [0, 50]})
    with pytest.raises(InputError, match="51 mm is outside the travel, 0 to 50 mm"):
        next(Rig(configuration).scan(ScanPlan(height_mm=51)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference_offset_mm": -120}, "reference_offset_mm: -120 mm is outside the travel"),
        ({"background_offset_mm": -95}, "same offset"),
        ({"rotation": {"address": 1}}, "translation and rotation have the same port"),
        ({"translation": {"travel_mm": [5, -5]}}, "lower end first"),
        ({"translation": {"speed_mm_per_s": float("nan")}}, "speed_mm_per_s"),
        ({"translation": {"speed_deg_per_s": 1}}, "unknown field"),
        ({"homing_order": ["height"]}, "homing_order: name each of translation, rotation"),
        ({"homing_order": ["rotation", "Rotation"]}, "at most once"),
        ({"rotation": {"travel_deg": [0, 180], "loading_deg": 200}}, "loading_deg: 200 deg"),
        ({"front_end": {"stop_ghz": 60}}, "start_ghz must be below"),
        ({"front_end": {"gate_mm": [5, 9]}}, "gate_mm"),
    ],
)
def test_a_contradictory_configuration_is_refused(changes, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        example(**changes)


def test_makes_cannot_share_a_port():
    with Rig(example(rotation={"driver": "pi"})) as rig, pytest.raises(RigFault, match="share"):
        rig.connect()


def test_the_estimate_follows_the_motion():
    rig, stepping, continuous = example(), ScanPlan(), ScanPlan(motion="continuous")
    # A step of 1 mm takes 2 sqrt(1 / 100) s and 0.05 s to settle; 140 mm at 20 mm/s take 7 s.
    assert 1 < estimate_duration_s(stepping, rig) / (360 * (141 * 0.25 + 7)) < 1.2
    assert 1 < estimate_duration_s(continuous, rig) / (360 * 7) < 1.5
    assert estimate_duration_s(stepping, rig, 0) == 0
    half_s = estimate_duration_s(stepping, example(clock_rate=2), 180)
    assert half_s == pytest.approx(estimate_duration_s(stepping, rig) / 4, rel=0.01)


def test_planning_loads_nothing_heavy():
    code = "import sys, thztomo.daemon.acquisition; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numba", "scipy", "h5py", "matplotlib"}.isdisjoint(loaded.stdout.split())
