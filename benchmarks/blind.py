"""How often the wave method finds a part without a drawing, and whether it knows when it has not.

    python -m benchmarks.blind [--parts 20] [--first-seed 40]

The beam is not measured. A part takes about half a minute of one core, with its simulation.
Seeds 0 to 21 and 100 to 115 were used to develop the method.
"""

import argparse
import time

from benchmarks.blind_parts import random_part, random_scan
from testbed.outlines import n_error, outline_error_mm
from thztomo.recon import Settings, reconstruct

OUTLINE_MM, N = 0.2, 0.003


def outcome(truth, scan):
    """ "found", "declined" or "WRONG", and a line about it."""
    began = time.process_time()
    result = reconstruct(scan, None, Settings(method="wave"))
    seconds = f"{time.process_time() - began:4.0f} s"
    if not result.outlines:
        return "declined", f"{seconds}  {result.inspection.reasons[0]}"
    off_mm, off_n = outline_error_mm(result, truth), n_error(result, truth)
    defects = len(result.inspection.defects)
    is_right = off_mm <= OUTLINE_MM and off_n <= N and not defects
    text = f"{seconds}  outline {off_mm:.3f} mm, n {off_n:.4f}, {defects} false defects"
    return "found" if is_right else "WRONG", text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=40)
    options, outcomes = parser.parse_args(), []
    for seed in range(options.first_seed, options.first_seed + options.parts):
        truth = random_part(seed)
        word, text = outcome(truth, random_scan(truth, seed))
        outcomes.append(word)
        print(f"{seed:3} {len(truth.regions)} regions  {word:8} {text}", flush=True)
    print(", ".join(f"{outcomes.count(each)} {each}" for each in ("found", "declined", "WRONG")))


if __name__ == "__main__":
    main()
