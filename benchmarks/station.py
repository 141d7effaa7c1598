"""From "the part is loaded" to the verdict, in real time on the default simulated rig.

The service measures its beam, is given a recipe for the demo's bracket, and inspects sound brackets
and ones with a sphere of 2 mm in turn. The motion alone is the same scan's time at the rig.
"""

import sys
import tempfile
import time
from pathlib import Path

from testbed.lab import PART_FILE, PART_TOML, PATIENCE_S, Lab
from thztomo.daemon.protocol import ScanRequest
from thztomo.daemon.records import gauge_request, gauge_rod
from thztomo.recon import Settings, part_to_toml
from thztomo.simulator import SimulatorSettings, Sphere

PLACES_MM = ((11, -4), None, (-17, -11))


def inspect(lab, serial):
    """The scan, and the seconds from the button to its verdict."""
    scan = lab.client.inspect("bracket", serial, wait_for_part=True)
    lab.wait_for_status(lambda status: (status.scan_id, status.loading) == (scan.id, "ready"))
    with lab.client.subscribe(["verdict"]) as verdicts:
        pressed_at = time.monotonic()
        lab.client.loaded(scan.id)
        return verdicts.receive(PATIENCE_S).scan, time.monotonic() - pressed_at


def main(parts):
    with tempfile.TemporaryDirectory() as name:
        folder, gauge = Path(name), gauge_rod(10, 14)
        (file := folder / "gauge.toml").write_text(part_to_toml(gauge))
        with Lab(folder, SimulatorSettings(part=str(file), material="PMMA", physics="wave")) as lab:
            lab.scan(gauge_request(gauge, wait_for_part=False))
            settings = Settings(method="wave", align=True)
            request = ScanRequest(part_toml=PART_TOML, settings=settings, propose_plan=True)
            lab.client.save_recipe("bracket", request)
            print("| Sphere at (mm) | Verdict | Angles | To the verdict (s) | Motion (s) | Ratio |")
            print("|---|---|---|---|---|---|")
            for number, place in enumerate(PLACES_MM[:parts]):
                spheres = [Sphere(x_mm=place[0], y_mm=place[1], diameter_mm=2)] if place else []
                lab.simulator.control.place(PART_FILE, spheres=spheres)
                scan, total_s = inspect(lab, str(number))
                motion_s = scan.ended_at - scan.started_at
                print(
                    f"| {place or 'none'} | {scan.verdict} | {scan.measured} | {total_s:.1f} "
                    f"| {motion_s:.1f} | {total_s / motion_s:.2f} |"
                )
                print(*scan.reasons, file=sys.stderr)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else len(PLACES_MM))
