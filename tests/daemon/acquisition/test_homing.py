"""When the axes home, in what order, and whether they may."""

import pytest

from tests.daemon.acquisition.bench import running_bench
from thztomo.daemon.acquisition import RigFault, ScanPlan
from thztomo.daemon.acquisition._axis import Axis
from thztomo.simulator import Fault

NARROW = {"reference_offset_mm": -55, "background_offset_mm": None}
PLAN = ScanPlan(angles=2, offsets=3, sweeps=1)


@pytest.fixture(scope="module", params=["zaber", "pi", "smc100"])
def running(request):
    axis = {"make": request.param}
    with running_bench(clock_rate=500, rotation=axis, translation=axis) as bench:
        yield bench


@pytest.fixture
def bench(running):
    """Just switched on."""
    running.control.clear()
    for device in ("translation", "rotation"):
        running.control.inject(Fault(kind="lost_reference", device=device))
    return running


@pytest.fixture
def homings(monkeypatch):
    roles, home = [], Axis.home
    monkeypatch.setattr(Axis, "home", lambda axis: (roles.append(axis.role), home(axis)))
    return roles


def narrow_rig(bench, allowed):
    axis = {"travel_mm": [-60, 60], "allow_homing_outside_travel": allowed}
    return bench.rig(translation=axis, homing_order=["Rotation"], **NARROW)


def test_a_restart_homes_only_the_axes_that_lost_their_reference(bench, homings):
    with bench.rig(homing_order=["rotation"]) as rig:
        rig.calibrate()
        assert rig.warnings() == ()
    assert homings == ["rotation", "translation"]
    bench.control.inject(Fault(kind="lost_reference", device="rotation"))
    with bench.rig() as rig:
        list(rig.scan(PLAN))
    assert homings[2:] == ["rotation"]
    with bench.rig() as rig:
        rig.connect()
        assert rig.state()["homed"]
        list(rig.scan(PLAN, [0]))
        assert bench.control.state().axes["rotation"].value == pytest.approx(0, abs=0.002)
        assert homings[3:] == []
        rig.home()
    assert homings[3:] == ["translation", "rotation"]


def test_doubt_about_an_axis_outlives_a_restart(bench, homings, tmp_path):
    with bench.rig(data_folder=tmp_path) as rig:
        rig.home()
        bench.control.inject(Fault(kind="short", device="translation", count=None))
        with pytest.raises(RigFault, match="ended at"):
            rig.calibrate()
    assert bench.control.clear().axes["translation"].homed
    for _ in range(2):
        with bench.rig(data_folder=tmp_path) as rig:
            rig.calibrate()
    assert homings[2:] == ["translation"]


def test_homing_outside_the_travel_is_refused_before_any_axis_moves(bench):
    before = bench.control.state().started
    with narrow_rig(bench, allowed=False) as rig:
        for work in (rig.calibrate, rig.home, rig.go_to_loading_position):
            with pytest.raises(RigFault, match="-125 mm, outside travel_mm, -60 to 60") as caught:
                work()
            assert "allow_homing_outside_travel = true" in caught.value.remedy
    after = bench.control.state().started
    assert all(after[axis] == before[axis] for axis in ("translation", "rotation"))


@pytest.mark.parametrize("allowed", [None, True])
def test_after_such_homing_the_axis_returns_and_only_version_1_is_warned(bench, allowed):
    with narrow_rig(bench, allowed) as rig:
        rig.home()
        assert bench.control.state().axes["translation"].value == pytest.approx(-60, abs=0.01)
        assert ["goes to -125 mm" in text for text in rig.warnings()] == [True] * (not allowed)


def test_a_half_turn_keeps_to_the_turntables_travel(bench):
    with bench.rig(rotation={"travel_deg": [-95, 95], "allow_homing_outside_travel": True}) as rig:
        plan = ScanPlan(angles=4, span_deg=180, offsets=3).within_travel(rig.configuration)
        angles_deg = []
        for projection in rig.scan(plan):
            angles_deg.append(projection.angle_deg)
            assert -95 <= bench.control.state().axes["rotation"].target <= 95
    assert angles_deg == [-40, 5, 50, 95]
    assert bench.control.state().axes["rotation"].value == pytest.approx(95, abs=0.002)
