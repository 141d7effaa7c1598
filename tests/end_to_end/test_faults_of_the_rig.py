"""Instruments that misbehave in the middle of a scan.

All tests of one rig share one long scan, which each finds and leaves paused.
"""

from contextlib import closing, contextmanager

import pytest

from testbed.lab import PATIENCE_S, Lab
from testbed.witness import LONG_SCAN_ANGLES, Witness, assert_explains, block_request, replaying
from thztomo.simulator import AxisSettings, Fault, FrontEndSettings

REPLY_TIMEOUT_S = 0.25


class LongScan:
    def __init__(self, lab, witness, motion):
        self.lab, self.witness, self.control = lab, witness, lab.simulator.control
        sweeps = 1 if motion == "stepping" else 4
        self.id = lab.client.start(block_request(LONG_SCAN_ANGLES, motion=motion, sweeps=sweeps)).id
        witness.pause(self.id)

    @contextmanager
    def suffering(self, **fault):
        """Inside, the fault has struck the running scan. Afterwards the scan must be sound."""
        try:
            self.witness.resume(self.id, 1)
            strikes = self.control.state().struck.get(fault["kind"], 0)
            self.control.inject(Fault(**fault))
            self.control.wait_for_fault(fault["kind"], strikes + 1, timeout_s=PATIENCE_S)
            yield
            self.control.clear()
            self.witness.resume(self.id, 1)
        finally:
            self.control.clear()
            self.witness.pause(self.id)
        self.witness.assert_at_rest()
        self.witness.assert_nothing_lost(self.id)

    def assert_goes_on(self):
        self.lab.wait_for_projections(self.id, self.lab.client.scan(self.id).measured + 2)

    def assert_stops_and_says(self, *words):
        assert self.lab.wait(self.id).state == "interrupted"
        status = self.lab.wait_for_status(lambda status: status.activity == "idle")
        assert status.held
        assert_explains(status.fault, *words)
        self.witness.assert_nothing_lost(self.id)


def long_scan(folder, simulator, motion):
    rig = {"reply_timeout_s": REPLY_TIMEOUT_S, "reconnect_s": 1}
    with Lab(folder, simulator, rig=rig) as lab, closing(Witness(lab)) as witness:
        yield LongScan(lab, witness, motion)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Continuous, with two Zaber stages on one port and the FMCW unit."""
    shared = AxisSettings(port="stages")
    simulator = replaying(rotation=shared, translation=shared)
    yield from long_scan(tmp_path_factory.mktemp("lab"), simulator, "continuous")


@pytest.fixture(scope="module")
def stepped_scan(tmp_path_factory):
    simulator = replaying(
        rotation=AxisSettings(make="pi"),
        translation=AxisSettings(make="smc100"),
        front_end=FrontEndSettings(make="keysight_pna"),
        clock_rate=2000,
    )
    yield from long_scan(tmp_path_factory.mktemp("lab"), simulator, "stepping")


@pytest.mark.parametrize("device", ["translation", "front_end"])
@pytest.mark.parametrize("kind", ["garbage", "late", "partial", "missing"])
def test_one_bad_reply_is_overcome(scan, kind, device):
    with scan.suffering(kind=kind, device=device, after=1, duration_s=1.5 * REPLY_TIMEOUT_S):
        scan.assert_goes_on()


@pytest.mark.parametrize("device", ["rotation", "front_end"])
def test_a_port_that_soon_returns_is_reconnected(scan, device):
    earlier = len(scan.lab.daemon.logs)
    with scan.suffering(kind="vanish", device=device, after=1, duration_s=0.1):
        scan.assert_goes_on()
        # A busy host adds notices of its own, and status keeps only the latest.
        assert scan.lab.client.status().notice
        told = [log.get("notice", "") for log in scan.lab.daemon.logs[earlier:]]
        assert any("connected again" in notice for notice in told)


def test_a_port_that_stays_away_interrupts_the_scan(scan):
    with scan.suffering(kind="vanish", device="translation", after=1):
        scan.assert_stops_and_says("translation", "was lost")
        paused = scan.lab.run("pause")
        assert paused.returncode == 1 and "confirmed no stop" in paused.stderr
        scan.control.wait_for_rest()


def test_a_front_end_that_talks_only_garbage_interrupts_the_scan(scan):
    with scan.suffering(kind="garbage", device="front_end", after=1, count=None):
        scan.assert_stops_and_says("front_end")
        scan.witness.assert_at_rest()


@pytest.mark.parametrize("device", ["translation", "rotation"])
@pytest.mark.parametrize(
    ("kind", "word"),
    [
        ("stall", "stall"),
        ("limit", "limit"),
        ("lost_reference", "reference"),
        ("crawl", "not ended"),
    ],
)
def test_an_axis_in_trouble_interrupts_the_scan(scan, kind, word, device):
    with scan.suffering(kind=kind, device=device, after=2):
        scan.assert_stops_and_says(device, word)
        scan.witness.assert_at_rest()


@pytest.mark.parametrize("device", ["translation", "rotation"])
def test_one_short_move_is_made_good(scan, device):
    with scan.suffering(kind="short", device=device, after=2):
        scan.assert_goes_on()


def test_moves_that_keep_stopping_short_interrupt_the_scan(scan):
    with scan.suffering(kind="short", device="translation", after=2, count=None):
        scan.assert_stops_and_says("translation", "ended at")
        scan.witness.assert_at_rest()


@pytest.mark.parametrize("kind", ["blocked", "saturated"])
def test_a_passing_disturbance_of_the_beam_is_measured_again(scan, kind):
    with scan.suffering(kind=kind, device="front_end", after=2):
        scan.assert_goes_on()


@pytest.mark.parametrize(("kind", "word"), [("blocked", "blocked"), ("saturated", "saturate")])
def test_a_lasting_disturbance_of_the_beam_interrupts_the_scan(scan, kind, word):
    with scan.suffering(kind=kind, device="front_end", after=2, count=None):
        scan.assert_stops_and_says(word)
        scan.witness.assert_at_rest()


@pytest.mark.parametrize(
    ("kind", "device", "word"),
    [
        ("stall", "rotation", "stall"),
        ("limit", "translation", "limit"),
        ("lost_reference", "translation", "reference"),
        ("vanish", "front_end", None),
        ("partial", "front_end", None),
        ("saturated", "front_end", None),
    ],
)
def test_other_makes_fare_as_well_when_stepping(stepped_scan, kind, device, word):
    with stepped_scan.suffering(kind=kind, device=device, after=2, duration_s=0.1):
        if word:
            stepped_scan.assert_stops_and_says(device, word)
            stepped_scan.witness.assert_at_rest()
        else:
            stepped_scan.assert_goes_on()
