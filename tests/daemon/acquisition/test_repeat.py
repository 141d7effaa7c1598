"""Projections repeated at a scan's end, on a rig whose controllers notice nothing."""

import numpy as np
import pytest
from msgspec import structs

from testbed.rows import as_rows
from tests.daemon.acquisition.bench import running_bench
from thztomo.daemon.acquisition import ScanPlan
from thztomo.simulator import Fault

STEPPING = ScanPlan(angles=2, span_deg=180, offsets=25, step_mm=2.5, sweeps=1, frequencies=0)
CONTINUOUS = ScanPlan(angles=2, span_deg=180, offsets=61, motion="continuous", frequencies=0)


def block(folder, dx=0.0, dy=0.0):
    corners = [[x + dx, y + dy] for x, y in ((-15, -9), (13, -12), (16, 10), (-12, 11))]
    path = folder / f"block{dx}{dy}.toml"
    path.write_text(f'[[region]]\nname = "b"\nn = 1.5\nalpha_per_cm = 0.1\npolygon = {corners}\n')
    return path


@pytest.fixture(scope="module")
def running():
    with running_bench(clock_rate=60) as bench:
        yield bench


@pytest.fixture
def bench(running, tmp_path):
    running.control.clear()
    running.control.place(block(tmp_path))
    return running


@pytest.mark.parametrize("plan", [STEPPING, CONTINUOUS], ids=lambda plan: plan.motion)
def test_lost_steps_show_and_the_next_scan_homes(bench, plan):
    with bench.rig() as rig:
        earlier = as_rows(rig.scan(plan))
        assert not rig.repeat(plan, earlier).moved
        bench.control.inject(Fault(kind="slip", device="translation", distance=-0.5))
        check = rig.repeat(plan, earlier)
        assert bench.control.state().at_rest
        assert check.moved
        assert check.shift_mm == pytest.approx(0.5, abs=0.12)
        assert "lost steps" in check.message
        assert not rig.state()["homed"]
        assert not rig.repeat(plan, earlier).moved


def test_a_turn_and_a_move_along_either_direction_show_even_after_a_restart(bench, tmp_path):
    with bench.rig() as rig:
        earlier = as_rows(rig.scan(CONTINUOUS))
    for shift in ({"dx": 0.5}, {"dy": 0.5}, {}):
        bench.control.place(block(tmp_path, **shift))
        if not shift:
            bench.control.inject(Fault(kind="slip", device="rotation", after=2, distance=2))
        with bench.rig() as rig:
            assert rig.repeat(CONTINUOUS, earlier).moved
    with bench.rig() as rig:
        rig.home()


def test_homing_in_a_pause_does_not_hide_steps_lost_before_it(bench):
    plan = structs.replace(CONTINUOUS, angles=4, span_deg=360)
    with bench.rig() as rig:
        projections = list(rig.scan(plan, [0, 1]))
        bench.control.inject(Fault(kind="slip", device="translation"))
        projections += rig.scan(plan, [2])
        rig.home()
        projections += rig.scan(plan, [3])
        check = rig.repeat(plan, as_rows(projections))
    assert (check.moved, check.angle_deg) == (True, 180)


def test_readings_that_cannot_be_compared_prove_nothing(bench):
    with bench.rig() as rig:
        earlier = as_rows(rig.scan(CONTINUOUS))
        earlier.tau[:, 10:], earlier.flags[:, 10:] = np.nan, 1
        assert "too few sound readings" in rig.repeat(CONTINUOUS, earlier).message
