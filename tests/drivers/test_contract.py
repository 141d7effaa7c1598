"""What every driver must do, checked against the emulators through their real ports.

Each make runs twice: as the manuals suggest, and with every unconfirmed behaviour reversed.
"""

import time
from typing import get_args

import numpy as np
import pytest

from tests.daemon.acquisition.bench import running_bench
from thztomo.daemon.acquisition import Instruments
from thztomo.drivers import RigFault
from thztomo.drivers.core import Clock
from thztomo.drivers.sweeps import Calibration, average
from thztomo.simulator import Fault
from thztomo.simulator._settings import Quirk

MAKES = [("zaber", "fmcw"), ("pi", "keysight_pna"), ("smc100", "rohde_schwarz")]


@pytest.fixture(
    scope="module",
    params=[(*makes, quirks) for makes in MAKES for quirks in ((), get_args(Quirk))],
    ids=lambda param: f"{param[0]}-{param[1]}-{'quirks' if param[2] else 'plain'}",
)
def bench(request):
    stage, front_end, quirks = request.param
    shared = {"make": stage, "port": "stages"}
    with running_bench(
        clock_rate=200,
        rotation=shared,
        translation=shared,
        front_end={"make": front_end},
        quirks=quirks,
    ) as bench:
        yield bench


@pytest.fixture(scope="module")
def connected(bench):
    configuration = bench.configuration(reply_timeout_s=0.3)
    instruments = Instruments(configuration, Clock(configuration.clock_rate), lambda _: None)
    instruments.connect()
    assert not instruments.translation.stage.state().homed
    yield instruments
    for role in instruments.devices:
        instruments.disconnect(role)


@pytest.fixture
def instruments(bench, connected):
    bench.control.clear()
    for axis in connected.axes.values():
        if not axis.still_homed():
            axis.home()
        axis.stop()
    return connected


@pytest.fixture
def stage(instruments):
    stage = instruments.translation.stage
    stage.set_motion(100, 400)
    return stage


def at_rest(stage):
    deadline = time.monotonic() + 30
    while (state := stage.state()).moving and state.fault is None:
        assert time.monotonic() < deadline
    return state


def moved(stage, position):
    stage.start_move(position)
    return at_rest(stage)


def test_identity_is_text_and_stays_the_same(instruments):
    for role, device in instruments.devices.items():
        assert device.connect() == instruments.identities[role]
        assert instruments.identities[role].isprintable()
        assert len(instruments.identities[role]) > 8


def test_limits_are_in_millimetres(stage):
    assert stage.limits() == pytest.approx((0, 250), abs=0.01)


def test_a_move_arrives_and_leaves_the_neighbour_alone(bench, stage):
    before = bench.control.state().axes["rotation"].position
    state = moved(stage, 31.234)
    axes = bench.control.state().axes
    assert state.homed
    assert state.fault is None
    assert not axes["translation"].moving
    assert [state.position, stage.position(), axes["translation"].position] == pytest.approx(
        [31.234] * 3, abs=0.001
    )
    assert axes["rotation"].position == before


def test_a_target_past_the_limits_is_refused_and_does_no_harm(bench, stage):
    moves = bench.control.state().started["translation"]
    with pytest.raises(RigFault) as caught:
        stage.start_move(300)
    assert caught.value.kind == "refused"
    assert bench.control.state().started["translation"] == moves
    assert moved(stage, 20).position == pytest.approx(20, abs=0.001)


def test_stop_ends_a_move_and_keeps_the_reference(bench, stage):
    stage.set_motion(0.01, 400)
    stage.start_move(240)
    assert stage.state().moving
    stage.stop()
    state = at_rest(stage)
    assert bench.control.state().at_rest
    assert (state.homed, state.fault) == (True, None)
    assert state.position < 200


@pytest.mark.parametrize("kind", ["stall", "limit"])
def test_a_mechanical_fault_is_named_and_homing_clears_it(bench, instruments, stage, kind):
    moved(stage, 10)
    bench.control.inject(Fault(kind=kind, device="translation"))
    try:
        fault = moved(stage, 100).fault
    except RigFault as early:  # On a busy host it strikes before the order is confirmed.
        fault = early
    assert fault.kind == kind
    instruments.translation.home()
    assert stage.state().fault is None


def test_an_axis_that_lost_its_reference_says_so_and_is_not_moved(bench, instruments):
    bench.control.inject(Fault(kind="lost_reference", device="translation"))
    assert not instruments.translation.still_homed()
    moves = bench.control.state().started["translation"]
    with pytest.raises(RigFault, match="lost its reference"):
        instruments.translation.go_to(0)
    assert bench.control.state().started["translation"] == moves


@pytest.mark.parametrize("kind", ["motor_off", "pushed"])
def test_an_axis_that_is_interfered_with_is_noticed_and_homing_recovers_it(
    bench, instruments, kind
):
    axis = instruments.translation
    axis.go_to(5)
    # A Zaber stage with an encoder goes back by itself, and only its flag tells.
    distance = 0 if axis.stage.settings.driver == "zaber" else 1
    bench.control.inject(Fault(kind=kind, device="translation", distance=distance))
    with pytest.raises(RigFault):
        axis.check_unmoved()
    axis.home()
    axis.go_to(7)
    assert bench.control.state().axes["translation"].value == pytest.approx(7, abs=0.002)


@pytest.mark.parametrize("by_a_new_process", [False, True])
def test_stop_ends_homing(bench, instruments, stage, by_a_new_process):
    moved(stage, 100)
    bench.control.inject(Fault(kind="crawl", device="translation"))
    stage.start_homing()
    assert stage.state().moving
    axis = instruments.translation
    if by_a_new_process:
        axis.stage = type(stage)(stage.link, stage.settings)
        axis.stage.connect()
        instruments.devices["translation"] = axis.stage
    axis.stop()
    assert bench.control.state().at_rest
    axis.home()


def test_homing_ends_where_the_driver_said(instruments, stage):
    instruments.translation.home()
    assert stage.homing_reach() == pytest.approx([stage.position()] * 2, abs=0.001)


def test_every_position_is_approached_from_below(bench, instruments):
    for role, targets in (("translation", (10, -10, -9.99)), ("rotation", (350, 0, 138))):
        for target in targets:
            instruments.axes[role].go_to(target)
            assert bench.control.state().axes[role].value == pytest.approx(target, abs=0.002)


def test_the_empty_beam_reads_as_air(bench, instruments):
    front_end = instruments.front_end

    def sweeps_at(offset_mm, count):
        instruments.translation.go_to(offset_mm)
        return front_end.measure(count)

    background, reference = sweeps_at(120, 4), sweeps_at(-115, 4)
    calibration = Calibration(
        front_end.settings, reference, background, beat=front_end.delivers_beat
    )
    air, blocked = sweeps_at(0, 3), sweeps_at(115, 3)
    readings = calibration.read(average([air, blocked]), np.array([80.0, 100.0]))
    assert air.samples.shape == (3, front_end.settings.points)
    assert readings.flags.tolist() == [0, 2]
    assert readings.tau[0] == pytest.approx(1, abs=0.05)
    assert readings.d_mm[0] == pytest.approx(0, abs=0.07)
