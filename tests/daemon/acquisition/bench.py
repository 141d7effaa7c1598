"""The production rig on a simulator in a process of its own."""

from contextlib import contextmanager
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.testing import assert_allclose

from testbed.reference import REFERENCE, reference_scan
from thztomo.daemon.acquisition import Rig, RigConfiguration
from thztomo.daemon.cli.trial._simulator_process import simulated_rig
from thztomo.simulator import Control, SimulatorSettings


@dataclass
class Bench:
    control: Control
    table: dict

    def configuration(self, **changes):
        """A dictionary updates that device's table."""
        table = dict(self.table)
        for key, value in changes.items():
            table[key] = table[key] | value if isinstance(value, dict) else value
        return msgspec.convert(table, RigConfiguration)

    def rig(self, *, checkpoint=None, notify=None, data_folder=None, **changes):
        return Rig(
            self.configuration(**changes),
            checkpoint=checkpoint,
            notify=notify,
            data_folder=data_folder,
        )


@contextmanager
def running_bench(**settings):
    with simulated_rig(msgspec.convert(settings, SimulatorSettings)) as (simulator, table):
        yield Bench(simulator.control, table)


def replaying_bench(**settings):
    """The block of the reference scans, without drift, so that every scan reads the same."""
    front_end = {"gain_drift": 0, "path_drift_mm": 0} | settings.pop("front_end", {})
    replay = str(REFERENCE / "block-sweeps.npz")
    return running_bench(replay=replay, front_end=front_end, **settings)


def assert_is_the_block(projections, plan, *, tau_error=0.02):
    """Against the recording, for plans that keep to its grid: every 4 degrees and every 2 mm."""
    scan = reference_scan("block-beam")
    columns = np.searchsorted(scan.offset_mm, plan.offset_mm - 1e-6)
    assert projections
    for projection in projections:
        assert projection.angle_deg == plan.angle_deg[projection.index]
        row = np.abs(scan.angle_deg - projection.angle_deg).argmin()
        tau, d_mm = scan.tau[row, columns], scan.d_mm[row, columns]
        assert_allclose(np.nan_to_num(projection.tau), tau, rtol=0, atol=tau_error)
        assert_allclose(projection.d_mm[tau > 0.3], d_mm[tau > 0.3], rtol=0, atol=0.1)
