"""Kills, hangs, a full disk and rivals for the same files and ports."""

import os
import resource
import signal
import socket
import time
from contextlib import closing

import h5py
import pytest

from testbed.lab import PATIENCE_S, Lab
from testbed.witness import LONG_SCAN_ANGLES, Witness, assert_explains, block_request, replaying
from thztomo.daemon.cli.trial._daemon_process import DaemonProcess
from thztomo.daemon.cli.trial._simulator_process import to_toml
from thztomo.daemon.client._client import Client
from thztomo.simulator import Fault

pytestmark = pytest.mark.slow

PATIENT_RIG = {"reply_timeout_s": 60}
"""So that the drivers let a crawling move go on."""
HANGING_DRIVER = """
import pathlib, sys, threading
from thztomo.drivers.front_ends import FmcwFrontEnd

class Hanging(FmcwFrontEnd):
    def read_burst(self):
        if pathlib.Path(__file__).with_name("hang").exists():
            print("hanging", file=sys.stderr, flush=True)
            threading.Event().wait()
        return super().read_burst()
"""


@pytest.fixture(scope="module")
def running_lab(tmp_path_factory):
    tables = {"rig": PATIENT_RIG, "service": {"worker_stall_s": 3}}
    with Lab(tmp_path_factory.mktemp("lab"), replaying(), **tables) as lab:
        yield lab


@pytest.fixture
def lab(running_lab):
    yield running_lab
    running_lab.simulator.control.clear()
    running_lab.empty_the_queue()


@pytest.fixture
def witness(lab):
    with closing(Witness(lab)) as witness:
        yield witness


def start_long_scan(lab):
    scan_id = lab.client.start(block_request(LONG_SCAN_ANGLES)).id
    lab.wait_for_projections(scan_id, 3)
    return scan_id


def test_pause_abort_and_sigterm_stop_a_move_half_way(lab, witness):
    scan_id = start_long_scan(lab)
    witness.catch_in_mid_move("translation")
    assert witness.pause(scan_id).state == "paused"
    witness.assert_at_rest()

    witness.resume(scan_id)
    witness.catch_in_mid_move("rotation")
    assert lab.stop() == 0
    witness.assert_at_rest()
    lab.start()
    assert_explains(lab.client.status().fault, "stopped")

    witness.resume(scan_id)
    witness.catch_in_mid_move("translation")
    lab.client.abort()
    assert lab.wait(scan_id, lambda scan: scan.ending).ending == "aborted"
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)


def test_a_killed_daemon_offers_its_scan_and_finishes_it_without_gaps(lab, witness):
    control = lab.simulator.control
    crawls = control.state().struck.get("crawl", 0) + 1
    control.inject(Fault(kind="crawl", device="rotation", after=8))
    first, second = (lab.client.start(block_request(angles)).id for angles in (30, 6))
    control.wait_for_fault("crawl", crawls, timeout_s=PATIENCE_S)
    lab.kill()
    assert control.state().axes["rotation"].moving
    moves = control.state().started

    lab.start()
    status = lab.wait_for_status(lambda status: status.activity == "idle")
    assert [(scan.id, scan.state) for scan in status.scans] == [
        (first, "interrupted"),
        (second, "queued"),
    ]
    assert_explains(status.fault, "without warning")
    assert all(control.state().started[axis] == moves[axis] for axis in ("rotation", "translation"))
    witness.assert_at_rest()
    witness.assert_nothing_lost(first)

    # The controllers still hold their reference, so its first move is for a fresh calibration.
    control.inject(Fault(kind="crawl", device="translation", after=1))
    lab.client.resume()
    state = control.wait_for_fault("crawl", crawls + 1, timeout_s=PATIENCE_S)
    assert state.axes["translation"].target == pytest.approx(245, abs=0.1)
    witness.pause(first)
    lab.client.resume()
    for scan_id in first, second:
        assert lab.wait(scan_id, lambda scan: scan.state.is_final).state == "done"
        witness.assert_file_is_whole(scan_id)
    witness.assert_at_rest()


def test_a_move_ends_at_its_target_and_the_scan_resumes_by_itself_if_configured(
    lab, witness, monkeypatch
):
    monkeypatch.setitem(lab.tables["service"], "resume_automatically", True)
    control = lab.simulator.control
    scan_id = start_long_scan(lab)
    for device, starts in ("translation", 3), ("front_end", 1):
        control.wait_for_start(device, control.state().started[device] + starts)
        lab.kill()
        for axis in control.wait_for_rest().axes.values():
            assert axis.position == pytest.approx(axis.target, abs=1e-3)
        lab.start()
        measured = lab.client.scan(scan_id).measured
        lab.wait(scan_id, lambda scan, measured=measured: scan.measured > measured + 2)
    witness.pause(scan_id)
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)


def test_acquisition_outlives_a_killed_or_hung_worker_and_the_image_catches_up(lab, witness):
    before = lab.wait_for_status(lambda status: status.worker == "ready").worker_restarts
    scan_id = start_long_scan(lab)
    for restarts, number in enumerate((signal.SIGKILL, signal.SIGSTOP), before + 1):
        os.kill(lab.worker_pid(), number)
        lab.wait_for_projections(scan_id, lab.client.scan(scan_id).measured + 3)
        measured = witness.pause(scan_id).measured
        with lab.client.subscribe(["image"]) as images:
            lab.wait_for_status(
                lambda status, restarts=restarts: status.worker_restarts >= restarts
            )
            image = lab.client.snapshot(scan_id).image
            while image is None or image.projections < measured:
                image = images.receive(PATIENCE_S)
                assert image is not None
        witness.resume(scan_id)
    witness.pause(scan_id)
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)


def test_a_full_disk_interrupts_the_scan_and_loses_nothing(lab, witness):
    scan_id = start_long_scan(lab)
    usual = resource.prlimit(lab.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(lab.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    assert lab.wait(scan_id).state == "interrupted"
    assert_explains(lab.client.status().fault, "store.sqlite")
    assert "space" in lab.client.status().fault.remedy
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)

    resource.prlimit(lab.pid, resource.RLIMIT_FSIZE, usual)
    witness.resume(scan_id)
    resource.prlimit(lab.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    lab.wait(scan_id)
    lab.kill()
    lab.start()
    witness.assert_nothing_lost(scan_id)


def rival(lab, name, changes):
    (file := lab.folder / f"{name}.toml").write_text(to_toml(lab.tables | changes))
    return DaemonProcess(["--config", str(file)])


def test_a_viewer_and_a_second_daemon_disturb_nothing(lab, witness):
    viewed = lab.client.start(block_request(10)).id
    lab.wait(viewed, lambda scan: scan.files)
    with h5py.File(lab.file_of(viewed)) as viewer:
        assert lab.wait(viewed).state == "done"
        witness.assert_file_is_whole(viewed)
        assert "entry" in viewer

    scan_id = start_long_scan(lab)
    free_ports = {"network": {"command_port": 0, "event_port": 0}}
    other_data = {"service": lab.tables["service"] | {"data_folder": "other"}}
    third_data = {"service": lab.tables["service"] | {"data_folder": "third"}}
    with (
        rival(lab, "same-data", free_ports) as same_data,
        rival(lab, "same-ports", other_data) as same_ports,
        rival(lab, "same-rig", free_ports | third_data) as same_rig,
        Client(same_rig.wait_for_log("ready")["commands"], timeout_s=PATIENCE_S) as client,
    ):
        for refused, words in (same_data, "in use by another daemon"), (same_ports, "command_port"):
            assert refused.process.wait(PATIENCE_S) == refused.stop() == 1
            assert words in refused.logs[-1]["event"]
        same_rig.wait_for_log("fault")
        assert_explains(client.status().fault, "in use")
    lab.wait_for_projections(scan_id, lab.client.scan(scan_id).measured + 2)
    assert witness.pause(scan_id).state == "paused"
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)


def test_a_hung_scan_loop_stops_feeding_the_watchdog(lab, witness, tmp_path, monkeypatch):
    package = tmp_path / "hanging-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: hanging\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[thztomo.front_ends]\nhanging = hanging:Hanging\n")
    (tmp_path / "hanging.py").write_text(HANGING_DRIVER)

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.settimeout(PATIENCE_S)
        environment = {
            "NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode(),
            "WATCHDOG_USEC": "1000000",
            "PYTHONPATH": str(tmp_path),
        }
        monkeypatch.setattr(lab, "environment", environment)
        monkeypatch.setitem(lab.tables["rig"]["front_end"], "driver", "hanging")
        lab.stop()
        lab.start()
        monkeypatch.undo()
        while systemd.recv(4096) != b"WATCHDOG=1":
            pass
        scan_id = start_long_scan(lab)
        (tmp_path / "hang").touch()
        lab.daemon.wait_for_log("hanging")
        deadline, unfed = time.monotonic() + PATIENCE_S, 0
        while unfed < 6:
            assert time.monotonic() < deadline, "the watchdog is still being fed"
            # Any other message, a feeding above all, starts the count again.
            unfed = unfed + 1 if b"has hung" in systemd.recv(4096) else 0

    assert_explains(lab.client.status().fault, "hung")
    assert "Restart the daemon" in lab.client.status().fault.remedy
    lab.simulator.control.wait_for_rest()
    lab.kill()
    lab.start()
    witness.assert_nothing_lost(scan_id)
