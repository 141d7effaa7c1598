"""What every test of a fault checks: nothing announced is lost, and nothing kept is wrong.

The rig replays a recording, so what each projection should be is known without the product.
"""

from functools import cache

import numpy as np

from testbed.lab import PATIENCE_S, small_request
from testbed.reference import REFERENCE
from thztomo.recon.files.scans import read_scan
from thztomo.simulator import Fault, SimulatorSettings

RECORDING = REFERENCE / "block-sweeps.npz"
OFFSETS = 51
LONG_SCAN_ANGLES = 90 * 39
"""An odd multiple of the recorded angles, so that none lies half way between two of them."""
TAU_TOLERANCE = 0.06
DIM_TAU = 0.3
"""Only a reading darker than this may be flagged instead of measured again."""


def replaying(**settings):
    return SimulatorSettings(**{"replay": str(RECORDING), "clock_rate": 200} | settings)


def block_request(angles, **plan):
    part_toml = (REFERENCE / "block.part.toml").read_text()
    plan = {"angles": angles, "offsets": OFFSETS, "sweeps": 4, "frequencies": 0} | plan
    return small_request(plan=plan, part_toml=part_toml)


@cache
def _recorded_tau():
    with np.load(RECORDING) as file:
        margin = (file["offset_mm"].size - OFFSETS) // 2
        return (np.abs(file["s21"][:, margin:-margin]) ** 2).mean(-1)


def assert_true_to_the_recording(angle_deg, tau):
    expected = _recorded_tau()[np.rint(angle_deg / 4).astype(int) % 90]
    error = np.where(np.isnan(tau), expected > DIM_TAU, np.abs(tau - expected)).max(1, initial=0)
    assert (error < TAU_TOLERANCE).all(), f"wrong at {angle_deg[error >= TAU_TOLERANCE]} deg"


def assert_explains(fault, *words):
    assert fault is not None
    assert all(word in fault.message.lower() for word in words), fault
    assert len(fault.remedy.split()) > 3, fault


class Witness:
    """A subscriber that remembers every projection, through restarts of the daemon."""

    def __init__(self, lab):
        self._lab = lab
        self._events = lab.client.subscribe(["projection"])
        self.announced = {}

    def close(self):
        self._events.close()

    def listen(self):
        for projection in self._events.drain():
            heard = self.announced.setdefault(projection.scan_id, {})
            assert projection.index not in heard, "a projection was announced twice"
            heard[projection.index] = projection

    def assert_at_rest(self):
        assert self._lab.simulator.control.state().at_rest

    def assert_nothing_lost(self, scan_id):
        self.listen()
        stored = self._lab.client.snapshot(scan_id)
        for index, projection in self.announced.get(scan_id, {}).items():
            assert index < len(stored.tau), f"projection {index} was announced, and is gone"
            assert stored.tau[index].tobytes() == projection.tau.tobytes()
            assert stored.d_mm[index].tobytes() == projection.d_mm.tobytes()
        assert_true_to_the_recording(stored.angle_deg[: len(stored.tau)], stored.tau)

    def assert_file_is_whole(self, scan_id):
        self.assert_nothing_lost(scan_id)
        planned = self._lab.client.snapshot(scan_id).angle_deg
        scan = read_scan(self._lab.file_of(scan_id))
        assert np.sort(scan.angle_deg).tolist() == np.sort(planned).tolist()
        assert_true_to_the_recording(scan.angle_deg, scan.tau)

    def resume(self, scan_id, projections=2):
        """Resume, and see the scan go on."""
        client = self._lab.client
        measured = client.scan(scan_id).measured
        client.resume()
        self._lab.wait(scan_id, lambda scan: scan.state == "running" or scan.measured > measured)
        return self._lab.wait_for_projections(scan_id, measured + projections)

    def pause(self, scan_id):
        self._lab.client.pause()
        self._lab.wait_for_status(lambda status: status.activity == "idle")
        return self._lab.client.scan(scan_id)

    def catch_in_mid_move(self, axis, after=2):
        """Return once a move of this axis is under way, which only a stop will end."""
        control = self._lab.simulator.control
        crawls = control.state().struck.get("crawl", 0)
        control.inject(Fault(kind="crawl", device=axis, after=after))
        state = control.wait_for_fault("crawl", crawls + 1, timeout_s=PATIENCE_S)
        assert state.axes[axis].moving
        return state
