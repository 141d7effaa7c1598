"""Under each fault the data are right or absent, the axes end at rest, and the cause is told."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.daemon.acquisition.bench import assert_is_the_block, replaying_bench
from thztomo.daemon.acquisition import Instruments, RigFault, ScanPlan
from thztomo.drivers.core import Clock
from thztomo.drivers.stages import ZaberStage
from thztomo.simulator import Fault

STEPPING = ScanPlan(angles=3, offsets=7, step_mm=20, sweeps=1)
CONTINUOUS = ScanPlan(angles=3, offsets=61, step_mm=2, motion="continuous")
either_motion = pytest.mark.parametrize("plan", [STEPPING, CONTINUOUS], ids=lambda p: p.motion)


@pytest.fixture(scope="module")
def running():
    with replaying_bench(clock_rate=100) as bench:
        yield bench


@pytest.fixture
def bench(running):
    yield running
    running.control.clear()


def scan_with(bench, rig, plan, fault, projections):
    """The fault strikes in the second projection."""
    struck = bench.control.state().struck.get(fault.kind, 0)
    try:
        for projection in rig.scan(plan):
            if not projections:
                bench.control.inject(fault)
            projections.append(projection)
    finally:
        assert bench.control.state().struck.get(fault.kind, 0) > struck
        assert_is_the_block(projections, plan, tau_error=0.03)


def fault_in(plan, kind, device, **details):
    after = 3 if plan is STEPPING and device != "rotation" else 1
    return Fault(kind=kind, device=device, after=after, **details)


def survives(bench, plan, fault):
    projections, notices = [], []
    with bench.rig(notify=notices.append, reply_timeout_s=0.1) as rig:
        scan_with(bench, rig, plan, fault, projections)
    assert [projection.index for projection in projections] == [0, 1, 2]
    assert bench.control.state().at_rest
    return "\n".join(notices)


@either_motion
@pytest.mark.parametrize("device", ["translation", "front_end"])
@pytest.mark.parametrize("kind", ["garbage", "late", "partial", "missing"])
def test_bad_replies_are_overcome(bench, plan, device, kind):
    survives(bench, plan, fault_in(plan, kind, device, count=2, duration_s=0.15))


@pytest.mark.parametrize(
    ("stage", "front_end"), [("pi", "keysight_pna"), ("smc100", "rohde_schwarz")]
)
def test_protocols_without_message_ids_stay_in_step(stage, front_end):
    axis = {"make": stage, "port": "stages"}
    makes = {"rotation": axis, "translation": axis, "front_end": {"make": front_end}}
    kinds = ("late", "garbage", "partial", "missing", "vanish")
    faults = [(kind, device) for kind in kinds for device in ("translation", "front_end")]
    plan = ScanPlan(angles=len(faults) + 1, span_deg=352, offsets=7, step_mm=20, sweeps=1)
    with replaying_bench(clock_rate=200, **makes) as bench, bench.rig(reply_timeout_s=0.1) as rig:
        projections = []
        for projection in rig.scan(plan):
            projections.append(projection)
            if faults:
                bench.control.inject(fault_in(STEPPING, *faults.pop(), duration_s=0.15))
        assert bench.control.state().struck == dict.fromkeys(kinds, 2)
    assert_is_the_block(projections, plan, tau_error=0.03)


@either_motion
@pytest.mark.parametrize("device", ["translation", "rotation", "front_end"])
def test_a_port_that_vanishes_and_returns(bench, plan, device):
    notices = survives(bench, plan, fault_in(plan, "vanish", device, duration_s=0.05))
    assert f"{device}: connected again" in notices


@either_motion
def test_one_short_move_is_repeated(bench, plan):
    assert "is repeated" in survives(bench, plan, fault_in(plan, "short", "translation"))


@either_motion
@pytest.mark.parametrize("kind", ["blocked", "saturated"])
def test_a_passing_disturbance_of_the_beam_is_measured_again(bench, plan, kind):
    fault = Fault(kind=kind, device="front_end", after=2 if plan is STEPPING else 1)
    assert "measured again" in survives(bench, plan, fault)


@either_motion
@pytest.mark.parametrize(
    ("kind", "device", "found", "words"),
    [
        ("stall", "translation", "stall", "stalled"),
        ("limit", "rotation", "limit", "limit switch"),
        ("short", "translation", "position", "ended at"),
        ("lost_reference", "translation", "reference", "lost its reference"),
        ("lost_reference", "rotation", "reference", "lost its reference"),
        ("blocked", "front_end", "beam", "blocked"),
        ("saturated", "front_end", "saturated", "saturates"),
        ("vanish", "front_end", "link", "was lost"),
    ],
)
def test_a_lasting_fault_ends_the_scan_and_a_resumed_one_completes_it(
    bench, plan, kind, device, found, words
):
    projections = []
    with bench.rig(reconnect_s=0) as rig:
        with pytest.raises(RigFault, match=f"{device}: .*{words}") as caught:
            scan_with(bench, rig, plan, fault_in(plan, kind, device, count=None), projections)
        assert caught.value.kind == found
        assert caught.value.remedy
        assert bench.control.state().at_rest
        bench.control.clear()
        projections += rig.scan(plan, range(len(projections), plan.angles))
    assert [projection.index for projection in projections] == [0, 1, 2]
    assert_is_the_block(projections, plan, tau_error=0.03)


def test_a_controller_that_has_gone_mute_is_still_told_to_stop(bench):
    with slow_rig(bench, reply_timeout_s=0.1) as rig:
        scan = start_slow_turn(bench, rig)
        bench.control.inject(Fault(kind="missing", device="rotation", count=None))
        scan.close()
        assert bench.control.wait_for_rest().axes["rotation"].value < 100


def slow_rig(bench, **changes):
    """Its turntable starts at home, and needs half a minute to reach the second angle."""
    with bench.rig() as rig:
        rig.home()
    return bench.rig(rotation={"speed_deg_per_s": 0.04, "backlash_deg": 0}, **changes)


def start_slow_turn(bench, rig):
    scan = rig.scan(STEPPING)
    next(scan)
    assert bench.control.state().axes["rotation"].moving
    return scan


def test_one_failed_stop_does_not_skip_the_others(bench, monkeypatch):
    stop = ZaberStage.stop

    def failing_stop(stage):
        if stage.settings.unit == "mm":
            raise OSError("broken")
        stop(stage)

    with slow_rig(bench) as rig:
        scan = start_slow_turn(bench, rig)
        monkeypatch.setattr(ZaberStage, "stop", failing_stop)
        scan.close()
        assert not bench.control.state().axes["rotation"].moving


def test_another_thread_interrupts_a_move(bench):
    class Paused(Exception):
        pass

    pause = threading.Event()

    def checkpoint():
        if pause.is_set():
            raise Paused

    with slow_rig(bench, checkpoint=checkpoint) as rig:
        scan = start_slow_turn(bench, rig)
        with ThreadPoolExecutor(1) as thread:
            rest = thread.submit(list, scan)
            pause.set()
            assert isinstance(rest.exception(timeout=60), Paused)
        state = bench.control.state()
        assert state.at_rest
        assert state.axes["rotation"].value < 100
        assert rig.state()["homed"]


def test_a_second_process_is_kept_off_the_ports(bench):
    with bench.rig() as first, bench.rig() as second:
        first.connect()
        with pytest.raises(RigFault, match="in use by another program") as caught:
            second.connect()
        assert caught.value.kind == "busy"
        first.calibrate()
        assert first.state()["calibrated"]


def test_a_port_that_returns_with_another_device_is_not_used(bench, monkeypatch):
    with bench.rig() as rig:
        rig.connect()
        rig.close()
        monkeypatch.setattr(ZaberStage, "connect", lambda _: "a stranger")
        with pytest.raises(RigFault, match="now leads to 'a stranger'"):
            rig.home()


def test_a_burst_whose_trigger_never_came_does_not_block_the_unit(bench):
    instruments = Instruments(bench.configuration(), Clock(100), lambda _: None)
    instruments.identify("front_end")
    instruments.front_end.start_burst(5, 0.01)
    try:
        assert instruments.front_end.measure(2).samples.shape == (2, 256)
    finally:
        instruments.disconnect("front_end")
