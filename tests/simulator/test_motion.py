import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulator.rigs import HandRig
from thztomo.simulator import Fault


@pytest.fixture
def rig():
    rig = HandRig()
    rig.go(translation=-100)
    rig.axes["translation"].take_events()
    return rig


def test_any_past_instant_of_a_move_follows_the_trapezoid(rig):
    axis, start_s = rig.axes["translation"], rig.time_s
    axis.move_to(225)
    rig.wait(2.25 + 0.019)
    assert axis.moving
    rig.wait(0.002)
    assert not axis.moving
    axis.move_to(0)
    rig.wait()
    values = axis.true_values(start_s + np.array([-1, 0.1, 0.25, 1.25, 2.15, 2.26]))
    assert values == pytest.approx([-100, -98, -87.5, 12.5, 98, 100])


def test_the_part_lags_by_the_backlash_after_a_downward_move(rig):
    axis = rig.axes["translation"]
    for target, offset_mm in [(24.99, -100), (20, -104.98), (20.01, -104.98), (21, -104)]:
        axis.move_to(target)
        rig.wait()
        assert (axis.position, rig.true_value("translation")) == pytest.approx((target, offset_mm))


def test_a_stop_needs_the_braking_distance(rig):
    axis = rig.axes["translation"]
    axis.move_to(225)
    rig.wait(1.25)
    axis.stop()
    rig.wait()
    assert rig.true_value("translation") == pytest.approx(12.5 + 100**2 / (2 * 400))
    assert axis.take_events() == ["stopped"]


@pytest.mark.parametrize(
    ("kind", "event", "offset_mm"),
    [("stall", "stalled", 0), ("limit", "limit", 0), ("short", "arrived", 20)],
)
def test_a_fault_strikes_the_chosen_move_only(rig, kind, event, offset_mm):
    axis = rig.axes["translation"]
    rig.faults.inject(Fault(kind=kind, device="translation", after=3))
    reached = []
    for target in (30, 25, 225, 226):
        axis.move_to(target)
        rig.wait()
        reached.append(rig.true_value("translation"))
    assert axis.take_events() == ["arrived", "arrived", event, "arrived"]
    assert reached == pytest.approx([-95, -99.98, offset_mm, 101])


def test_a_crawling_move_goes_on_until_it_is_stopped(rig):
    axis = rig.axes["translation"]
    rig.faults.inject(Fault(kind="crawl", device="translation"))
    axis.move_to(225)
    rig.wait(10_000)
    assert axis.moving
    axis.stop()
    rig.wait()
    assert not axis.moving
    assert rig.true_value("translation") == pytest.approx(-99)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.tuples(st.floats(0, 250), st.floats(0, 1)), min_size=1, max_size=8))
def test_interrupted_moves_never_jump_and_end_at_the_last_target(moves):
    rig = HandRig()
    rig.go(translation=0)
    axis, start_s = rig.axes["translation"], rig.time_s
    for target, pause_s in moves:
        axis.move_to(target)
        rig.wait(pause_s)
    rig.wait(4)
    times_s = np.arange(start_s, rig.time_s, 0.005)
    assert np.abs(np.diff(axis.true_values(times_s))).max() <= 100 * 0.005 + 1e-9
    assert axis.position == pytest.approx(moves[-1][0])
