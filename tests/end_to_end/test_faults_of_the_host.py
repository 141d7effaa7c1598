"""Kills, hangs, a full disk and rivals for the same files and ports."""

import os
import resource
import signal
import socket
import time
from contextlib import ExitStack, closing

import h5py
import pytest

from tests.end_to_end.harness import PATIENCE_S, Lab, thztomo, to_toml
from tests.end_to_end.witness import (
    LONG_SCAN_ANGLES,
    Witness,
    assert_explains,
    block_request,
    replaying,
)
from thztomo.daemon.cli._daemon_process import DaemonProcess
from thztomo.daemon.client import Client
from thztomo.simulator import Fault

PATIENT_RIG = {"reply_timeout_s": 60}
"""So that the drivers let a crawling move go on."""
HANGING_DRIVER = """
import pathlib, threading
from thztomo.drivers.front_ends import FmcwFrontEnd

class Hanging(FmcwFrontEnd):
    def read_burst(self):
        if pathlib.Path(__file__).with_name("hang").exists():
            threading.Event().wait()
        return super().read_burst()
"""


@pytest.fixture
def open_lab(tmp_path):
    with ExitStack() as resources:

        def open_lab(**tables):
            lab = resources.enter_context(Lab(tmp_path, replaying(), **tables))
            return lab, resources.enter_context(closing(Witness(lab)))

        yield open_lab


def start_long_scan(lab):
    scan_id = lab.client.start(block_request(LONG_SCAN_ANGLES)).id
    lab.wait_for_projections(scan_id, 3)
    return scan_id


def test_pause_abort_and_sigterm_stop_a_move_half_way(open_lab):
    lab, witness = open_lab(rig=PATIENT_RIG)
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


def test_a_killed_daemon_offers_its_scan_and_finishes_it_without_gaps(open_lab):
    lab, witness = open_lab(rig=PATIENT_RIG)
    control = lab.simulator.control
    control.inject(Fault(kind="crawl", device="rotation", after=8))
    first, second = (lab.client.start(block_request(angles)).id for angles in (30, 6))
    control.wait_for_fault("crawl", timeout_s=PATIENCE_S)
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

    # Its first move must be homing; after a pause in that, its second is for a fresh calibration.
    for move, position in (1, 0), (2, 245):
        control.inject(Fault(kind="crawl", device="translation", after=move))
        lab.client.resume()
        state = control.wait_for_fault("crawl", 1 + move, timeout_s=PATIENCE_S)
        assert state.axes["translation"].target == pytest.approx(position, abs=0.1)
        witness.pause(first)
    lab.client.resume()
    for scan_id in first, second:
        assert lab.wait(scan_id, lambda scan: scan.state.is_final).state == "done"
        witness.assert_file_is_whole(scan_id)
    witness.assert_at_rest()


def test_a_move_ends_at_its_target_and_the_scan_resumes_by_itself_if_configured(open_lab):
    lab, witness = open_lab(service={"resume_automatically": True})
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


def test_acquisition_outlives_a_killed_or_hung_worker_and_the_image_catches_up(open_lab):
    lab, witness = open_lab(service={"worker_stall_s": 3})
    lab.wait_for_status(lambda status: status.worker == "ready")
    scan_id = start_long_scan(lab)
    for restarts, number in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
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


def test_a_full_disk_interrupts_the_scan_and_loses_nothing(open_lab):
    lab, witness = open_lab()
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


def test_a_viewer_and_a_second_daemon_disturb_nothing(open_lab, tmp_path):
    lab, witness = open_lab()
    viewed = lab.client.start(block_request(10)).id
    lab.wait(viewed, lambda scan: scan.files)
    with h5py.File(lab.file_of(viewed)) as viewer:
        assert lab.wait(viewed).state == "done"
        witness.assert_file_is_whole(viewed)
        assert "entry" in viewer

    scan_id = start_long_scan(lab)
    rival_file = tmp_path / "rival.toml"
    free_ports = {"network": {"command_port": 0, "event_port": 0}}
    other_data = {"service": lab.tables["service"] | {"data_folder": "other"}}
    for changes, words in (free_ports, "in use by another daemon"), (other_data, "command_port"):
        rival_file.write_text(to_toml(lab.tables | changes))
        refused = thztomo("serve", "--config", rival_file)
        assert refused.returncode == 1
        assert words in refused.stderr

    rival_file.write_text(to_toml(lab.tables | free_ports | other_data))
    with (
        DaemonProcess(["--config", str(rival_file)]) as rival,
        Client(rival.wait_for_log("ready")["commands"], timeout_s=PATIENCE_S) as client,
    ):
        rival.wait_for_log("fault")
        assert_explains(client.status().fault, "in use")
    lab.wait_for_projections(scan_id, lab.client.scan(scan_id).measured + 2)
    assert witness.pause(scan_id).state == "paused"
    witness.assert_at_rest()
    witness.assert_nothing_lost(scan_id)


def test_a_hung_scan_loop_stops_feeding_the_watchdog(open_lab, tmp_path):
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
        lab, witness = open_lab(environment=environment, rig={"front_end": {"driver": "hanging"}})
        while systemd.recv(4096) != b"WATCHDOG=1":
            pass
        scan_id = start_long_scan(lab)
        (tmp_path / "hang").touch()
        deadline, unfed = time.monotonic() + PATIENCE_S, 0
        while unfed < 6:
            assert time.monotonic() < deadline, "the watchdog is still being fed"
            unfed = unfed + 1 if b"has hung" in systemd.recv(4096) else 0

    assert_explains(lab.client.status().fault, "hung")
    lab.simulator.control.wait_for_rest()
    lab.kill()
    (tmp_path / "hang").unlink()
    lab.start()
    witness.assert_nothing_lost(scan_id)
