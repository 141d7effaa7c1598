"""Whole scans through the production drivers, against the recording that the simulator replays."""

import json

import numpy as np
import pytest

from testbed.reference import REFERENCE
from tests.daemon.acquisition.bench import assert_is_the_block, replaying_bench, running_bench
from thztomo.daemon.acquisition import RigFault, ScanPlan
from thztomo.daemon.acquisition._lag import find_lag_mm
from thztomo.daemon.acquisition._resampling import resample, uncovered
from thztomo.drivers import Sweeps
from thztomo.simulator import Fault

STEPPING = ScanPlan(angles=3, offsets=21, step_mm=6)
CONTINUOUS = ScanPlan(angles=5, offsets=61, step_mm=2, motion="continuous")


@pytest.fixture(scope="module")
def bench():
    """Sweeps come 6 ms late, which is 0.6 mm at full speed."""
    with replaying_bench(clock_rate=40, front_end={"lag_s": 0.006}) as bench:
        yield bench


def test_stepping_gives_the_recorded_values_and_s21(bench):
    with bench.rig() as rig:
        projections = list(rig.scan(STEPPING))
        assert bench.control.state().at_rest
        described = json.loads(json.dumps([rig.state(), rig.calibration()], allow_nan=False))
        frequency_ghz = STEPPING.frequency_ghz(rig.configuration)
    assert_is_the_block(projections, STEPPING)
    assert described[0]["homed"]
    assert described[1]["path_mm"] == pytest.approx(600, abs=0.5)
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        recorded = file["s21"][0, np.searchsorted(file["offset_mm"], 0), 24]
        assert file["frequency_ghz"][24] == pytest.approx(frequency_ghz[24])
    assert projections[0].s21[10, 24] == pytest.approx(recorded, abs=0.02)


def test_a_resumed_scan_measures_only_what_is_left_and_repeats_references(bench):
    plan = ScanPlan(angles=6, offsets=7, step_mm=20, frequencies=0)
    with bench.rig(reference_interval_s=0.001) as rig:
        projections = list(rig.scan(plan, [4, 1]))
        assert rig.calibration()["references"] == 3
    assert [projection.index for projection in projections] == [4, 1]
    assert projections[0].s21.shape == (7, 0)
    assert_is_the_block(projections, plan)


def test_a_recent_background_serves_the_next_scan_unless_a_fault_came_between(bench):
    plan = ScanPlan(angles=1, offsets=3, step_mm=60)

    def acquisitions():
        before = bench.control.state().started["front_end"]
        assert_is_the_block(list(rig.scan(plan)), plan)
        return bench.control.state().started["front_end"] - before

    with bench.rig(reference_interval_s=1e6) as rig:
        rig.connect()
        assert [acquisitions(), acquisitions()] == [5, 4]
        bench.control.inject(Fault(kind="saturated", device="front_end"))
        with pytest.raises(RigFault, match="saturates"):
            acquisitions()
        assert acquisitions() == 5
    with bench.rig(reference_interval_s=1e-6) as rig:
        rig.connect()
        assert acquisitions() == acquisitions()


def test_continuous_finds_and_removes_the_lag(bench):
    with bench.rig() as rig:
        projections = list(rig.scan(CONTINUOUS))
        record = rig.calibration()
    assert record["stepped_projections"] == 0
    assert record["lag_mm"] == pytest.approx(0.006 * record["speed_mm_per_s"], abs=0.06)
    assert_is_the_block(projections, CONTINUOUS)


def test_a_coarse_step_is_not_blurred_on_the_move(bench):
    plan = ScanPlan(angles=2, offsets=13, step_mm=10, motion="continuous")
    with bench.rig() as rig:
        assert_is_the_block(list(rig.scan(plan)), plan)
        assert rig.calibration()["stepped_projections"] == 0


def test_continuous_on_the_hosts_timing_survives_late_replies(bench):
    with bench.rig(front_end={"trigger": "host"}) as rig:
        projections = []
        for projection in rig.scan(CONTINUOUS):
            device = ("front_end", "translation")[projection.index % 2]
            bench.control.inject(Fault(kind="late", device=device, after=1, duration_s=0.05))
            projections.append(projection)
    bench.control.clear()
    assert len(projections) == CONTINUOUS.angles
    assert_is_the_block(projections, CONTINUOUS, tau_error=0.05)


def test_without_room_for_a_run_up_a_continuous_scan_steps(bench):
    plan, notices = ScanPlan(angles=1, offsets=7, step_mm=20, motion="continuous"), []
    changes = {"reference_offset_mm": -90, "background_offset_mm": None}
    with bench.rig(notify=notices.append, translation={"travel_mm": [-90, 60]}, **changes) as rig:
        assert_is_the_block(list(rig.scan(plan)), plan)
    assert "this scan steps" in notices[0]


def test_offsets_past_the_controllers_own_limits_are_refused_before_anything_moves(bench):
    moves = bench.control.state().started.get("translation")
    rig = bench.rig(translation={"travel_mm": [-200, 200]})
    with rig, pytest.raises(RigFault, match="-150 mm is outside the travel, -125 to 125 mm"):
        next(rig.scan(ScanPlan(center_mm=-80)))
    assert bench.control.state().started.get("translation") == moves


def test_a_scan_narrower_than_the_part_goes_on_with_one_notice(bench):
    plan, notices = ScanPlan(angles=3, offsets=3, step_mm=2), []
    with bench.rig(notify=notices.append) as rig:
        assert_is_the_block(list(rig.scan(plan)), plan)
    assert notices == ["the part reaches the ends of the scan; a wider scan would be better"]


def test_sweeps_taken_before_a_slow_turn_has_ended_are_not_used():
    """A PI controller keeps its own acceleration, here far below what the rig is told."""
    plan = ScanPlan(angles=2, span_deg=240, offsets=61, step_mm=2, motion="continuous")
    slow = {"rotation": {"make": "pi", "acceleration": 20}, "translation": {"acceleration": 150}}
    with (
        replaying_bench(clock_rate=8, **slow) as bench,
        bench.rig(rotation={"acceleration_deg_per_s2": 720}) as rig,
    ):
        assert_is_the_block(list(rig.scan(plan)), plan)


def test_mixed_makes_and_an_analyser_on_the_move():
    makes = {"rotation": {"make": "smc100"}, "translation": {"make": "pi"}}
    plan = ScanPlan(angles=1, offsets=21, step_mm=4, sweeps=2, motion="continuous")
    with (
        replaying_bench(clock_rate=10, front_end={"make": "keysight_pna"}, **makes) as bench,
        bench.rig() as rig,
    ):
        assert_is_the_block(list(rig.scan(plan)), plan, tau_error=0.05)


@pytest.mark.parametrize("make", ["zaber", "pi"])
def test_the_stage_is_told_to_give_the_trigger(make):
    plan, notices = ScanPlan(angles=1, offsets=61, step_mm=2, motion="continuous"), []
    with replaying_bench(clock_rate=40, translation={"make": make}) as bench:
        for line in (0, 2, 9):  # left alone, not the wired one, and one that it does not have
            changes = {"translation": {"trigger_output": line}, "reply_timeout_s": 0.2}
            rig = bench.rig(notify=notices.append, **changes)
            with rig, pytest.raises(RigFault, match="no trigger came"):
                list(rig.scan(plan))
        with bench.rig() as rig:
            assert_is_the_block(list(rig.scan(plan)), plan)
            assert rig.calibration()["stepped_projections"] == 0
    assert sum("trigger output was not set up" in notice for notice in notices) == 1


@pytest.mark.parametrize(("period_s", "words"), [(1e-4, "shorter than a sweep"), (3e-4, "refused")])
def test_a_sweep_period_that_is_too_short_is_a_fault(bench, period_s, words):
    rig = bench.rig(front_end={"sweep_period_s": period_s})
    with rig, pytest.raises(RigFault, match=words):
        rig.calibrate()


def test_sign_zero_and_height_place_the_axes():
    with running_bench(clock_rate=500, height={"make": "smc100"}) as bench:
        turned = {"sign": -1, "zero_deg": 10}
        mirrored = {"sign": -1, "zero_mm": 120, "travel_mm": [-100, 100]}
        offsets = {"reference_offset_mm": 90, "background_offset_mm": None}
        with bench.rig(rotation=turned, translation=mirrored, **offsets) as rig:
            for height_mm in (12.5, None):
                list(rig.scan(ScanPlan(angles=4, offsets=3, height_mm=height_mm), [1]))
                axes = bench.control.state().axes
                assert axes["rotation"].position == pytest.approx(10 - 90, abs=0.001)
                assert axes["translation"].position == pytest.approx(120 - 1, abs=0.001)
                assert axes["height"].value == pytest.approx(height_mm or 0, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "offset_mm", "angle_deg"),
    [
        ({"reference_offset_mm": -90}, -90, 0),
        ({"translation": {"loading_mm": 40}, "rotation": {"loading_deg": 30}}, 40, 30),
    ],
)
def test_the_rig_rests_at_its_loading_position(bench, changes, offset_mm, angle_deg):
    with bench.rig(**changes) as rig:
        rig.go_to_loading_position()
        state = bench.control.state()
    assert state.at_rest
    assert state.axes["translation"].value == pytest.approx(offset_mm, abs=0.05)
    assert state.axes["rotation"].value == pytest.approx(angle_deg, abs=0.05)


def edge(position_mm):
    """A part's edge as a beam of 3 mm sees it, with a phase that turns across it."""
    return (np.exp(-((position_mm / 3) ** 2) + 0.5j * position_mm))[:, None]


@pytest.mark.parametrize("seed", range(3))
def test_uneven_sweeps_are_resampled_without_blur_and_their_lag_is_found(seed):
    random, grid = np.random.default_rng(seed), np.arange(-15.0, 16)
    there, back = (np.arange(-17, 17, 0.25) + random.uniform(-0.1, 0.1, 136) for _ in range(2))
    averages = resample(Sweeps(edge(there), np.abs(there - 8) < 0.2), there, grid, 1.0)
    assert np.abs(averages.samples - edge(grid)).max() < 0.01
    assert 8 in grid[averages.saturated]
    assert set(grid[averages.saturated]) <= {7, 8, 9}
    lag_mm = random.uniform(-2, 2)
    passes = (there, edge(there + lag_mm)), (back[::-1], edge(back[::-1] - lag_mm))
    assert find_lag_mm(*passes, grid[2:-2], 1.0) == pytest.approx(lag_mm, abs=0.01)
    noise = [(x, random.normal(size=(136, 8))) for x in (there, back)]
    assert find_lag_mm(*noise, grid[2:-2], 1.0) is None
    assert grid[uncovered(there[(np.abs(there) > 0.6) & (there < 14.5)], grid, 1.0)].tolist() == [
        0,
        15,
    ]
