"""How often the repeated projections raise a false alarm, and how small a slip they find.

python -m benchmarks.repeat_check
"""

import msgspec

from testbed.reference import REFERENCE
from testbed.rows import as_rows
from thztomo.daemon.acquisition import Rig, RigConfiguration, ScanPlan
from thztomo.daemon.cli.trial._simulator_process import simulated_rig
from thztomo.daemon.samples import sample_file
from thztomo.simulator import Fault, FrontEndSettings, SimulatorSettings

PARTS = {
    "bracket": sample_file("bracket"),
    "block": REFERENCE / "block.truth.toml",
    "pipe": REFERENCE / "pipe.truth.toml",
}
SLIPS = {"translation": (0.1, 0.2, 0.3, 0.5, 1.0), "rotation": (0.25, 0.5, 1.0, 2.0, 4.0)}
UNDISTURBED_TRIALS = 4


def smallest_slip(rig, control, plan, earlier, device):
    """Slips add up, until one is found and the rig homes."""
    rig.home()
    for before, total in zip((0, *SLIPS[device]), SLIPS[device], strict=False):
        control.inject(Fault(kind="slip", device=device, distance=total - before))
        if rig.repeat(plan, earlier).moved:
            return f"{total:g}"
    return "none"


def main():
    print("| Part | Motion | Noise, dB | Largest mismatch at rest | Slip, mm | Slip, deg |")
    for noise_db, motion in ((-50, "stepping"), (-50, "continuous"), (-25, "continuous")):
        settings = SimulatorSettings(clock_rate=60, front_end=FrontEndSettings(noise_db=noise_db))
        plan = ScanPlan(angles=2, span_deg=180, offsets=101, frequencies=0, motion=motion)
        with (
            simulated_rig(settings) as (simulator, table),
            Rig(msgspec.convert(table, RigConfiguration)) as rig,
        ):
            control = simulator.control
            for name, part in PARTS.items():
                control.place(part)
                rig.home()
                earlier = as_rows(rig.scan(plan))
                worst = max(rig.repeat(plan, earlier).mismatch for _ in range(UNDISTURBED_TRIALS))
                slips = [smallest_slip(rig, control, plan, earlier, device) for device in SLIPS]
                print("|", " | ".join([name, motion, str(noise_db), f"{worst:.2f}", *slips]), "|")


if __name__ == "__main__":
    main()
