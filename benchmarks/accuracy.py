"""Errors and uncertainties of the ray methods on 3D scans with known truth.

    python -m benchmarks.accuracy [--random COUNT] [--keep FOLDER]

The methods are compared on the reference scans. With --random, `auto` gets that many seeded parts
on seeded imperfect benches, scanned by the wave solver, which shares no physics with it. Each is
reconstructed twice: with the beam measured on a gauge, and with only its waist stated. Solving
takes ten seconds for each part; --keep stores the scans for the next run.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from benchmarks.accuracy_parts import BENCHES, random_bench, random_case, scan_of
from testbed.figures import image_errors, rms
from testbed.reference import MAXWELL
from thztomo.recon import (
    Settings,
    beam_to_toml,
    measure_beam,
    read_beam,
    read_part,
    read_scan,
    reconstruct,
    write_file,
)

METHODS = "auto", "paper", "art", "sart", "fbp"
REFERENCES = "brick-ideal", "brick-lab", "tube-lab"


def compare_methods():
    print("| Scan |", " | ".join(f"`{method}`" for method in METHODS), "|")
    print("|---" * (1 + len(METHODS)) + "|")
    for name in REFERENCES:
        scan, shape = read_scan(MAXWELL / f"{name}.npz"), name.split("-")[0]
        drawing, truth = (read_part(MAXWELL / f"{shape}.{kind}.toml") for kind in ("part", "truth"))
        results = (reconstruct(scan, drawing, Settings(method=method)) for method in METHODS)
        errors = (image_errors(result, truth) for result in results)
        print(f"| {name} |", " | ".join(f"{rms(n):.4f}, {rms(a):.3f}" for n, a, _ in errors), "|")


def scan_on_bench(truth, bench, seed, path):
    if not path.exists():
        write_file(path, scan=scan_of(truth, random_bench(bench), seed))
    return read_scan(path)


def measured_beam(bench, folder):
    if not (path := folder / f"beam-{bench}.toml").exists():
        truth, drawing = (read_part(MAXWELL / f"gauge.{kind}.toml") for kind in ("truth", "drawn"))
        scan = scan_on_bench(truth, bench, 1000 + bench, folder / f"gauge-{bench}.h5")
        path.write_text(beam_to_toml(measure_beam(scan, drawing).beam))
    return read_beam(path)


def errors_of(result, truth):
    """By quantity, pairs of error and uncertainty; NaN for what was withheld."""
    rows = {"n": [], "alpha, 1/cm": [], "outer outline, mm": [], "inner outline, mm": []}
    outlines = {outline.name: outline for outline in result.outlines}
    for number, (found, real) in enumerate(zip(result.regions, truth.regions, strict=True)):
        if not real.is_air:
            rows["n"].append(((found.n or np.nan) - real.n, found.n_uncertainty))
            alpha = np.nan if found.alpha_per_cm is None else found.alpha_per_cm
            rows["alpha, 1/cm"].append((alpha - real.alpha_per_cm, found.alpha_uncertainty_per_cm))
        worst = np.nan, np.nan
        if outline := outlines.get(real.name):
            ring = shapely.LinearRing(real.outline.polyline(0.5))
            apart_mm = shapely.distance(shapely.points(outline.points_mm), ring)
            worst = apart_mm.max(), outline.uncertainty_mm[apart_mm.argmax()]
        rows[f"{'inner' if number else 'outer'} outline, mm"].append(worst)
    return rows


def check_auto(count, folder):
    tables, alarms = {}, 0
    for seed in range(count):
        case, bench = random_case(seed), seed % BENCHES
        scan = scan_on_bench(case.truth, bench, seed, folder / f"part-{seed}.h5")
        for how, beam in (("measured", measured_beam(bench, folder)), ("stated", None)):
            result = reconstruct(replace(scan, measured_beam=beam), case.drawing)
            alarms += result.diagnostics.get("beam_mismatch", 0) > 1
            for quantity, pairs in errors_of(result, case.truth).items():
                tables.setdefault((quantity, how), []).extend(pairs)
    print("| Error of | Beam | Median | Largest | Median uncertainty | Within it |")
    print("|---" * 6 + "|")
    for (quantity, how), pairs in sorted(tables.items()):
        error, spread = np.abs(np.array(pairs, float)).T
        figures = np.nanmedian(error), np.nanmax(error), np.nanmedian(spread)
        within = f"{np.sum(error <= spread)} of {len(error)}"
        if withheld := np.isnan(error).sum():
            within += f"; {withheld} withheld"
        print(f"| {quantity} | {how} |", *(f"{each:.2g} |" for each in figures), within, "|")
    print(f"\n{alarms} of {count} scans were wrongly said to disagree with their measured beam.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--random", type=int, default=0, metavar="COUNT")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if not arguments.random:
        return compare_methods()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch)).mkdir(exist_ok=True)
        return check_auto(arguments.random, folder)


if __name__ == "__main__":
    main()
