"""Time and memory of `thztomo beam` and `thztomo reconstruct --method wave` as whole processes.

    python -m benchmarks.wave_time

The scans are those of tests/data/maxwell. The yardstick is one LU factorisation of 2000 complex
unknowns on one thread.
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

from testbed.reference import MAXWELL

WAVE = "--method", "wave", "--align"
CASES = (
    ("The beam, from the gauge", ("beam", "gauge-lab.npz", "--part", "gauge.drawn.toml")),
    ("Block with an insert", ("reconstruct", "brick-lab.npz", "--part", "brick.drawn.toml", *WAVE)),
    ("Tube", ("reconstruct", "tube-lab.npz", "--part", "tube.drawn.toml", *WAVE)),
    (
        "Block with a 2 mm void, 24 angles",
        ("reconstruct", "brick_void2-lab-few.npz", "--part", "brick.drawn.toml", *WAVE),
    ),
)


def run(words, folder):
    """The summary, the wall time and the resources of one process."""
    beam = Path(folder, "beam.toml")
    result = Path(folder, f"{time.time_ns()}.h5")
    files = ["-o", beam] if words[0] == "beam" else ["--beam", beam, "-o", result]
    command = [sys.executable, "-m", "thztomo.daemon.cli", *words, *files, "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, cwd=MAXWELL, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(words)} failed")
    return json.loads(output), time.perf_counter() - began, usage


def yardstick_s():
    matrix = np.random.default_rng(0).random((2000, 2000)).astype(np.complex64)
    with threadpool_limits(1):
        began = time.process_time()
        lu_factor(matrix)
        return time.process_time() - began


def main():
    unit_s = yardstick_s()
    print("| Work | Defects | Wall, s | CPU, s | CPU, yardsticks | Peak memory, MB |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for _, words in CASES[:2]:
            run(words, folder)  # Fills numba's cache.
        for name, words in CASES:
            summary, wall_s, usage = run(words, folder)
            cpu_s = usage.ru_utime + usage.ru_stime
            print(
                f"| {name} | {len(summary.get('defects', ()))} | {wall_s:.1f} | {cpu_s:.1f} "
                f"| {cpu_s / unit_s:.0f} | {usage.ru_maxrss / 1024:.0f} |",
                flush=True,
            )
    print(f"\nThe yardstick took {unit_s:.2f} s.")


if __name__ == "__main__":
    main()
