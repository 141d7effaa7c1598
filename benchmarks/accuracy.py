"""Errors and uncertainties of the ray methods on scans with known truth.

    python -m benchmarks.accuracy [--random COUNT]

The methods are compared on the reference scans. `auto` then gets scans from the wave solver, which
shares no physics with it: of chosen parts, or with --random of that many seeded random ones.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.accuracy_parts import cases, random_case, scan_of
from testbed.figures import image_errors, rms
from testbed.reference import reference_part, reference_scan
from thztomo.recon.geometry import Part
from thztomo.recon.pipeline import Settings, reconstruct

METHODS = "auto", "paper", "art", "sart", "fbp"
REFERENCES = "disc-rays-exact", "glued-rays", "block-beam", "pipe-beam"


def drawing_of(truth):
    return Part(tuple(replace(region, n=None, alpha_per_cm=None) for region in truth.regions))


def compare_methods():
    print("| Scan |", " | ".join(f"`{method}`" for method in METHODS), "|")
    print("|---" * (1 + len(METHODS)) + "|")
    for name in REFERENCES:
        scan, shape = reference_scan(name), name.split("-")[0]
        drawing, truth = reference_part(f"{shape}.part"), reference_part(f"{shape}.truth")
        results = (reconstruct(scan, drawing, Settings(method=method)) for method in METHODS)
        errors = (image_errors(result, truth) for result in results)
        print(
            f"| {name} |",
            " | ".join(f"{rms(n):.4f}, {rms(alpha):.3f}" for n, alpha, _ in errors),
            "|",
        )


def region_errors(result, truth):
    """[region, n or alpha, error or uncertainty]; NaN for a value that was withheld."""
    rows = [
        [[found.n, found.n_uncertainty], [found.alpha_per_cm, found.alpha_uncertainty_per_cm]]
        for found in result.regions
    ]
    table = np.array(rows, float)
    table[..., 0] -= np.array([[real.n, real.alpha_per_cm] for real in truth.regions], float)
    return np.abs(table[[real.n is not None and real.n > 1 for real in truth.regions]])


def check_auto(chosen, angles):
    print("| Part | Waist | Worst error of n (uncertainty) | Of alpha, 1/cm | Warning |")
    print("|---|---|---|---|---|")
    tables = []
    for seed, case in enumerate(chosen):
        result = reconstruct(scan_of(case, seed, angles), drawing_of(case.truth))
        tables.append(table := region_errors(result, case.truth))
        (n, n_spread), (alpha, alpha_spread) = table[table[..., 0].argmax(0), [0, 1]]
        print(
            f"| {case.name} | {case.waist_mm:.1f} | {n:.4f} ({n_spread:.4f}) | "
            f"{alpha:.3f} ({alpha_spread:.3f}) | {'yes' if result.warnings else ''} |",
            flush=True,
        )
    errors, spreads = np.concatenate(tables).T
    for name, error, spread, limit in zip(
        ("n", "alpha"), errors, spreads, (0.007, 0.05), strict=True
    ):
        given = np.isfinite(error)
        print(
            f"\n{name}: {given.sum()} of {given.size} given, {np.sum(error <= spread)} within "
            f"their uncertainty, {np.sum(error <= limit)} within {limit}; "
            f"median error {np.median(error[given]):.4f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--random", type=int, default=0, metavar="COUNT")
    count = parser.parse_args().random
    if count:
        check_auto([random_case(seed) for seed in range(count)], angles=120)
    else:
        compare_methods()
        print()
        check_auto(cases(), angles=180)


if __name__ == "__main__":
    main()
