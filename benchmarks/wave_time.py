"""Time and memory of `thztomo reconstruct --method wave` as a whole process.

    python -m benchmarks.wave_time

The scans come from the product's own wave model, 90 angles by 71 offsets. The yardstick is one
LU factorisation of 2000 complex unknowns on one thread, which is about what one frequency of the
disc needs.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import lu_factor
from threadpoolctl import threadpool_limits

from testbed.reference import reference_part
from thztomo.recon.files import part_to_toml
from thztomo.recon.forward.helmholtz import WaveModel

ANGLE_DEG = np.arange(0.0, 360, 4)
OFFSET_MM = np.arange(-70.0, 71, 2)
FREQUENCY_GHZ = np.linspace(70, 110, 25)
CASES = (("block", "block", 30), ("block_void", "block", 30), ("disc", "disc", 90))
"""What is scanned, its drawing, and the target in seconds."""


def write_scan(path, truth):
    s21 = WaveModel(truth, FREQUENCY_GHZ, 4.0).sweeps(ANGLE_DEG, OFFSET_MM)
    noise = np.random.default_rng(0).normal(0, 10 ** (-45 / 20) / np.sqrt(2), (*s21.shape, 2))
    np.savez(
        path,
        angle_deg=ANGLE_DEG,
        offset_mm=OFFSET_MM,
        frequency_ghz=FREQUENCY_GHZ,
        s21=(s21 + noise @ [1, 1j]).astype(np.complex64),
        beam_waist_mm=3.8,
    )


def reconstruct(folder):
    """The summary, the wall time and the resources of one process."""
    command = [sys.executable, "-m", "thztomo.daemon.cli", "reconstruct", "scan.npz", "--json"]
    command += ["--part", "part.toml", "--method", "wave", "-o", f"{time.time_ns()}.h5"]
    began = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("the reconstruction failed")
    return json.loads(output), time.perf_counter() - began, usage


def yardstick_s():
    matrix = np.random.default_rng(0).random((2000, 2000)).astype(np.complex64)
    with threadpool_limits(1):
        began = time.process_time()
        lu_factor(matrix)
        return time.process_time() - began


def main():
    unit_s = yardstick_s()
    print("| Part | Defects | Wall, s | Target, s | CPU, s | CPU, yardsticks | Peak memory, MB |")
    print("|---" * 7 + "|")
    for index, (truth, drawing, target_s) in enumerate(CASES):
        with tempfile.TemporaryDirectory() as folder:
            write_scan(Path(folder, "scan.npz"), reference_part(f"{truth}.truth"))
            Path(folder, "part.toml").write_text(part_to_toml(reference_part(f"{drawing}.part")))
            if index == 0:
                reconstruct(folder)  # Fills numba's cache.
            summary, wall_s, usage = reconstruct(folder)
        cpu_s = usage.ru_utime + usage.ru_stime
        print(
            f"| {truth} | {len(summary['defects'])} | {wall_s:.1f} | {target_s} | {cpu_s:.1f} "
            f"| {cpu_s / unit_s:.0f} | {usage.ru_maxrss / 1024:.0f} |",
            flush=True,
        )
    print(f"\nThe yardstick took {unit_s:.2f} s.")


if __name__ == "__main__":
    main()
