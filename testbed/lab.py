"""A real `thztomo serve` in front of a real simulator process, on free ports.

with Lab(tmp_path) as lab:
    scan = lab.client.start(small_request())
    lab.wait_for_projections(scan.id, 3)
    lab.kill()
    lab.start()
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import msgspec

from thztomo.daemon.acquisition import ScanPlan
from thztomo.daemon.cli.trial._daemon_process import DaemonProcess
from thztomo.daemon.cli.trial._simulator_process import simulated_rig, to_toml
from thztomo.daemon.client._client import Client
from thztomo.daemon.protocol import RefusedError, ScanRequest
from thztomo.daemon.samples import sample_file
from thztomo.simulator import SimulatorSettings

PATIENCE_S = 180
"""For any one wait: enough for a cold numba cache on a loaded machine."""
PART_FILE = sample_file("bracket")
PART_TOML = PART_FILE.read_text()
SMALL_PLAN = ScanPlan(
    angles=12, offsets=37, step_mm=2.0, sweeps=1, frequencies=3, motion="continuous"
)


def small_request(*, plan=None, **fields):
    """`plan` is a dict of changes to SMALL_PLAN."""
    fields = {"name": "test", "part_toml": PART_TOML} | fields
    return ScanRequest(plan=msgspec.structs.replace(SMALL_PLAN, **plan or {}), **fields)


def thztomo(*arguments, **options):
    """Run the command to its end."""
    command = [sys.executable, "-P", "-m", "thztomo.daemon.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


class Lab:
    """`tables` are merged into the configuration, as in `service={"min_free_mb": 0}`; None omits.

    `lab.tables` may be changed between a stop and the next start. The ports stay the same.
    """

    def __init__(self, folder, simulator=None, *, environment=None, keys=None, **tables):
        self.folder = folder
        self.data_folder = folder / "data"
        self.config_file = folder / "thztomo.toml"
        self.environment = environment or {}
        self.daemon = None
        self._settings = simulator or SimulatorSettings(part=str(PART_FILE), clock_rate=200)
        self._keys, self._changes = keys, tables

    def __enter__(self):
        with ExitStack() as resources:
            self.simulator, rig = resources.enter_context(simulated_rig(self._settings))
            defaults = {
                "service": {"data_folder": "data", "log_format": "json", "min_free_mb": 1},
                "network": {"command_port": 0, "event_port": 0},
                "rig": rig,
            }
            self.tables = _merged(defaults, self._changes)
            resources.callback(lambda: self.daemon and self.stop())
            self.start()
            self.client = Client(self.address, keys=self._keys, timeout_s=60)
            resources.callback(self.client.close)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, kind, *_):
        self._resources.close()
        if kind:
            print(*self.daemon.logs[-60:], sep="\n")

    @property
    def pid(self):
        return self.daemon.process.pid

    def start(self):
        self.config_file.write_text(to_toml(self.tables))
        environment = os.environ | self.environment
        self.daemon = DaemonProcess(["--config", str(self.config_file)], environment)
        ready = self.daemon.wait_for_log("ready")
        self.address, self.event_address = ready["commands"], ready["events"]
        for key, address in (("command_port", self.address), ("event_port", self.event_address)):
            self.tables["network"][key] = int(address.rpartition(":")[2])

    def stop(self):
        """SIGTERM; gives the exit status."""
        return self.daemon.stop()

    def kill(self):
        self.daemon.stop(signal.SIGKILL)

    def worker_pid(self, role="reconstruction"):
        """Of the latest one started. The other roles are "files" and "inspection"."""
        return self.daemon.wait_for_log("worker_started", role=role)["pid"]

    def run(self, *arguments):
        """A client command, aimed at this daemon."""
        return thztomo(*arguments, "--address", self.address, cwd=self.folder)

    def wait(self, scan_id, until=None):
        """By default until the scan has ended or is interrupted."""
        return self.client.wait(scan_id, until=until, timeout_s=PATIENCE_S)

    def wait_for_projections(self, scan_id, count):
        scan = self.wait(scan_id, lambda scan: scan.measured >= count or _is_stuck(scan))
        assert scan.measured >= count, scan
        return scan

    def wait_for_status(self, wanted):
        deadline = time.monotonic() + PATIENCE_S
        with self.client.subscribe(["status"]) as events:
            status = self.client.status()
            while not wanted(status):
                assert time.monotonic() < deadline, status
                status = events.receive(5) or self.client.status()
        return status

    def scan(self, request):
        """Start it and see it done."""
        scan = self.wait(self.client.start(request).id)
        assert scan.state == "done", scan
        return scan

    def empty_the_queue(self):
        """So that the next test finds the daemon idle, and not held."""
        for scan in reversed(self.client.status().scans):
            if scan.state.needs_rig:
                with suppress(RefusedError):  # It may have ended by itself meanwhile.
                    self.client.abort(scan.id)
        self.wait_for_status(lambda status: not status.scans)
        self.client.resume()

    def file_of(self, scan_id):
        return self.data_folder / "scans" / self.client.scan(scan_id).files[-1]


def _is_stuck(scan):
    return scan.state.is_final or scan.state == "interrupted"


def _merged(base, changes):
    both = {
        key: _merged(base[key], value)
        for key, value in changes.items()
        if isinstance(base.get(key), dict)
    }
    return base | changes | both
