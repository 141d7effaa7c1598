"""The daemon as systemd sees it, through a notification socket of our own."""

import select
import socket
import time
import uuid

import pytest

from tests.end_to_end.harness import PATIENCE_S, Lab, small_request
from thztomo.simulator import SimulatorSettings

HANGING_DRIVER = """
import sys, threading
from thztomo.drivers.front_ends import FmcwFrontEnd

class Hanging(FmcwFrontEnd):
    def start_burst(self, *_, **__):
        print('hanging', file=sys.stderr, flush=True)
        threading.Event().wait()
"""


@pytest.fixture
def systemd():
    name = f"thztomo-test-{uuid.uuid4().hex}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.bind(f"\0{name}")
        link.settimeout(PATIENCE_S)
        yield Systemd(link, {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "2000000"})


class Systemd:
    def __init__(self, link, environment):
        self.link, self.environment = link, environment

    def discard_messages(self):
        while select.select([self.link], [], [], 0)[0]:
            self.link.recv(4096)

    def messages_until(self, words):
        messages, deadline = [""], time.monotonic() + PATIENCE_S
        while words not in messages[-1]:
            assert time.monotonic() < deadline, messages[-2:]
            messages.append(self.link.recv(4096).decode())
        return messages[1:]


def test_the_daemon_reports_to_systemd_and_uses_its_state_directory(tmp_path, systemd):
    environment = systemd.environment | {"STATE_DIRECTORY": str(tmp_path / "state")}
    service = {"data_folder": None, "log_format": None}
    with Lab(tmp_path, SimulatorSettings(), environment=environment, service=service) as lab:
        assert systemd.messages_until("WATCHDOG=1")[0] == "READY=1"
        lab.client.home()
        systemd.messages_until("STATUS=homing")
        lab.daemon.process.terminate()
        systemd.messages_until("STOPPING=1")
        assert lab.stop() == 0
        assert lab.simulator.control.state().at_rest
    assert (tmp_path / "state" / "store.sqlite").exists()
    assert all("timestamp" in record for record in lab.daemon.logs)


def test_a_hung_scan_loop_stops_feeding_the_watchdog(tmp_path, systemd):
    (tmp_path / "hanging.py").write_text(HANGING_DRIVER)
    (package := tmp_path / "hanging-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: hanging\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[thztomo.front_ends]\nhanging = hanging:Hanging\n")
    environment = systemd.environment | {"PYTHONPATH": str(tmp_path)}
    rig = {"front_end": {"driver": "hanging"}}
    with Lab(tmp_path, SimulatorSettings(clock_rate=200), environment=environment, rig=rig) as lab:
        lab.client.start(small_request())
        systemd.messages_until("WATCHDOG=1")
        lab.daemon.wait_for_log("hanging")
        systemd.discard_messages()
        systemd.messages_until("the scan loop has hung")
        for _ in range(2):
            assert "WATCHDOG=1" not in systemd.messages_until("the scan loop has hung")
        assert "Restart the daemon" in lab.client.status().fault.remedy
        lab.kill()
