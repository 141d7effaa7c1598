"""A full scan through real processes, as a subscriber sees it.

python -m benchmarks.service [stepping]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from testbed.lab import PATIENCE_S, Lab
from testbed.reference import REFERENCE, reference_part
from thztomo.daemon.acquisition import ScanPlan
from thztomo.daemon.protocol import Image, Progress, Projection, ScanRequest
from thztomo.simulator import SimulatorSettings

CLOCK_RATE = {"continuous": 20, "stepping": 1000}


def watch(lab, request):
    """When each projection arrived, and when the first image that holds it did."""
    projection_at, image_at = [], []
    with lab.client.subscribe() as events:
        scan = lab.client.start(request)
        while not scan.state.is_final and not scan.fault:
            event = events.receive(PATIENCE_S)
            now = time.perf_counter()
            if isinstance(event, Projection):
                projection_at.append(now)
            elif isinstance(event, Image):
                image_at += [now] * (event.projections - len(image_at))
            elif isinstance(event, Progress):
                scan = event.scan
    if scan.fault:
        sys.exit(scan.fault.message)
    return scan, 1000 * (np.array(image_at) - projection_at)


def main(motion="continuous"):
    simulator = SimulatorSettings(
        part=str(REFERENCE / "block.truth.toml"), clock_rate=CLOCK_RATE[motion]
    )
    drawing = (REFERENCE / "block.part.toml").read_text()
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), simulator) as lab:
        lab.wait_for_status(lambda status: status.worker == "ready")
        scan, delay_ms = watch(lab, ScanRequest(part_toml=drawing, plan=ScanPlan(motion=motion)))
        regions = lab.client.image(scan.id).summary["regions"]
        size_mb = lab.file_of(scan.id).stat().st_size / 1e6
    print(f"360 x 141, {motion}, rig clock x {CLOCK_RATE[motion]}; file {size_mb:.1f} MB")
    print(f"measured in {scan.ended_at - scan.started_at:.1f} s, expected {scan.expected_s:.1f} s")
    for found, true in zip(regions, reference_part("block.truth").regions, strict=True):
        print(
            f"{true.name}: n {found['n']:.4f} (true {true.n}), "
            f"alpha {found['alpha_per_cm']:.3f}/cm (true {true.alpha_per_cm})"
        )
    for name, delays in (
        ("all", delay_ms),
        ("first half", delay_ms[:180]),
        ("second half", delay_ms[180:]),
    ):
        median, worst = np.percentile(delays, [50, 99])
        print(
            f"projection to image, {name}: median {median:.1f} ms, 99th percentile {worst:.1f} ms"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
