"""Continuous against stepping scans on the simulator: python -m benchmarks.scan_time

Times are taken in real time, since a faster clock would magnify the host's own delays. A few
projections of a 360 x 141 scan are timed and scaled up; --projections 360 times a whole one.
The values of n come from whole scans of fewer angles on a faster clock.
"""

import argparse
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import msgspec
import numpy as np

from testbed.rows import as_rows
from thztomo.daemon.acquisition import Rig, RigConfiguration, ScanPlan, estimate_duration_s
from thztomo.daemon.cli.trial._simulator_process import simulated_rig
from thztomo.daemon.samples import sample_file
from thztomo.recon.files.cad import read_part
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline import reconstruct
from thztomo.simulator import SimulatorSettings

PART = sample_file("bracket")
TRANSLATION = {"speed": 100, "acceleration": 400, "backlash": 0.02, "settle_s": 0.02}
ROTATION = {"speed": 180, "acceleration": 720, "backlash": 0.05, "settle_s": 0.02}
FRONT_END = {"link_bytes_per_s": 1e6, "lag_s": 0.003}
SET_UPS_IN_A_CONTINUOUS_SCAN = 3
REPEATED_PROJECTIONS = 2
ANGLES_FOR_N = 60


@contextmanager
def homed_rig(clock_rate: float, trigger: str) -> Iterator[Rig]:
    table = {"translation": TRANSLATION, "rotation": ROTATION, "front_end": FRONT_END}
    settings = msgspec.convert(
        table | {"part": str(PART), "clock_rate": clock_rate}, SimulatorSettings
    )
    with simulated_rig(settings) as (_, rig_table):
        rig_table["front_end"]["trigger"] = trigger
        with Rig(msgspec.convert(rig_table, RigConfiguration), notify=print) as rig:
            rig.home()
            yield rig


def timed_scan_s(plan: ScanPlan, projections: int, set_ups: int) -> tuple[float, float]:
    """The whole scan's duration, and the estimate shown beforehand.

    A set-up is what the first projection takes beyond the others: background, reference and lag.
    """
    with homed_rig(1, "host") as rig:
        times_s = [time.monotonic()]
        measured = []
        for projection in rig.scan(plan, range(projections)):
            measured.append(projection)
            times_s.append(time.monotonic())
        if projections == plan.angles:
            print(rig.repeat(plan, as_rows(measured)).message)
            times_s.append(time.monotonic())
        estimate_s = estimate_duration_s(plan, rig.configuration)
        if plan.motion == "continuous":
            print(f"{rig.calibration()['repeated_passes']} of {projections} passes were repeated")
    if projections == plan.angles:
        return times_s[-1] - times_s[0], estimate_s
    first_s, *others_s = np.diff(times_s)
    each_s = float(np.mean(others_s))
    return (plan.angles + REPEATED_PROJECTIONS) * each_s + set_ups * (first_s - each_s), estimate_s


def least_time_s(plan: ScanPlan) -> float:
    """Each line at full speed; between lines, the longer of the turn and the stage's reversal.

    The sweeps fit into the lines. Nothing is allowed for links, references or backlash.
    """
    speed, acceleration = ROTATION["speed"], ROTATION["acceleration"]
    turns_s = [
        ROTATION["settle_s"] + turn / speed + speed / acceleration
        if turn > speed**2 / acceleration
        else ROTATION["settle_s"] + 2 * math.sqrt(turn / acceleration)
        for turn in np.abs(np.diff(plan.angle_deg, prepend=0))
    ]
    reversal_s = 2 * TRANSLATION["speed"] / TRANSLATION["acceleration"]
    line_s = np.ptp(plan.offset_mm) / TRANSLATION["speed"]
    return float(np.sum(line_s + np.maximum(turns_s, reversal_s)))


def region_n(motion: str, clock_rate: float, trigger: str) -> dict[str, float]:
    plan = ScanPlan(angles=ANGLES_FOR_N, motion=motion)
    with homed_rig(clock_rate, trigger) as rig:
        projections = list(rig.scan(plan))
    scan = Scan(
        angle_deg=plan.angle_deg,
        offset_mm=plan.offset_mm,
        tau=np.array([projection.tau for projection in projections]),
        d_mm=np.array([projection.d_mm for projection in projections]),
        frequency_ghz=plan.frequency_ghz(rig.configuration),
        beam_waist_mm=rig.configuration.beam_waist_mm,
    )
    return {region.name: region.n for region in reconstruct(scan, read_part(PART)).regions}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--projections", type=int, default=24, choices=range(2, 361), metavar="N")
    continuous = ScanPlan(motion="continuous")
    projections = parser.parse_args().projections
    with ThreadPoolExecutor() as threads:
        stepped = threads.submit(timed_scan_s, ScanPlan(motion="stepping"), 2, 1)
        flown = threads.submit(timed_scan_s, continuous, projections, SET_UPS_IN_A_CONTINUOUS_SCAN)
    least_s = least_time_s(continuous)
    for name, (taken_s, estimate_s) in (
        ("stepping", stepped.result()),
        ("continuous", flown.result()),
    ):
        print(f"{name:<12}{taken_s:7.0f} s, estimated {estimate_s:.0f} s")
    print(f"{'motion alone':<12}{least_s:7.0f} s")

    stepping_n, continuous_n = region_n("stepping", 500, "host"), region_n("continuous", 8, "host")
    for name, n in stepping_n.items():
        print(f"n of {name}: {n:.4f} stepping, {continuous_n[name]:.4f} continuous")
    gain, excess = stepped.result()[0] / flown.result()[0], flown.result()[0] / least_s
    difference = max(abs(n - continuous_n[name]) for name, n in stepping_n.items())
    print(f"{gain:.1f} x faster than stepping, and {excess:.3f} x the motion alone")
    print(f"n differs by at most {difference:.5f}")


if __name__ == "__main__":
    main()
