"""The daemon as systemd sees it, through a notification socket of our own."""

import socket
import time
import uuid

import pytest

from testbed.lab import PATIENCE_S, Lab
from thztomo.simulator import SimulatorSettings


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
