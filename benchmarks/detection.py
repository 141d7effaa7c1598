"""The wave method's probability of detection, its false alarms, and how its uncertainties hold.

    python -m benchmarks.detection [--parts 60] [--flawed 60] [--noise-db -45] [--log FILE]

Each result is appended to the log as it comes, and a second run goes on from there; several may
share one log, each with its own --first-seed. Delete the log after changing the method. The full
run takes over an hour of one core, and draws docs/images/detection.png.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from benchmarks.detection_figures import plot, print_tables
from benchmarks.detection_parts import KINDS, has_joint, sound_case, with_defect
from benchmarks.detection_scans import scan_of
from thztomo.recon import Settings, reconstruct

SIZES_MM = {
    "void": (0.4, 0.9),
    "inclusion": (0.4, 0.9),
    "crack": (0.002, 0.02),
    "surface crack": (0.004, 0.04),
    "open joint": (0.01, 0.08),
}
"""Diameters of spheres and widths of gaps, chosen to span from missed to found."""
LARGER_MM = (0.8, 1.3)
"""Voids of the claimed size give their curve its upper end; inclusions need trials of their own."""
SPHERES, GAPS = ("void", "inclusion"), ("crack", "surface crack", "open joint")
LARGEST_MM = {"void": 3.0, "gap": 0.3}
MATTERS_MM = {"void": 2.0, "crack": 0.1, "surface crack": 0.1, "open joint": 0.1}
FOUND_WITHIN_MM = {"void": 1.5, "inclusion": 1.5}
GAP_FOUND_WITHIN_MM = 4.0


def trials(seed, sound):
    """After the `sound` part: a void and a gap of the sizes that it claimed, a defect that matters,
    and a sphere and a gap of random sizes. Spheres come first, and share the part's solution."""
    rng, gaps = np.random.default_rng([seed, 3]), GAPS if has_joint(seed) else GAPS[:-1]

    def in_turn(kinds, shift):
        return kinds[(seed // len(KINDS) + shift) % len(kinds)]

    def random(kind):
        return kind, float(np.exp(rng.uniform(*np.log(SIZES_MM[kind]))))

    if (sound["claimed_mm"] or np.inf) < LARGEST_MM["void"]:
        yield "claimed void", "void", sound["claimed_mm"]
    yield "random sphere", *random(in_turn(SPHERES, 0))
    if in_turn(SPHERES, 1) == "inclusion":
        yield "larger inclusion", "inclusion", np.random.default_rng([seed, 4]).uniform(*LARGER_MM)
    kind = in_turn(("void", *gaps), 0)
    yield "matters", kind, MATTERS_MM[kind]
    if (sound["claimed_gap_mm"] or np.inf) < LARGEST_MM["gap"]:
        yield "claimed gap", in_turn(gaps, 1), sound["claimed_gap_mm"]
    yield "random gap", *random(in_turn(gaps, 2))


def inspect(case, role, kind, size_mm, noise_db):
    rng = np.random.default_rng([seed := case.seed, *role.encode()])
    case = with_defect(case, kind, size_mm, rng) if size_mm else case
    scan, began = scan_of(case, noise_db, rng), time.process_time()
    result = reconstruct(scan, case.drawing, Settings(method="wave", align=True))
    inspection = result.inspection
    record = {"seed": seed, "role": role, "kind": kind, "size_mm": size_mm, "found": False}
    defects = list(inspection.defects)
    if size_mm and defects:
        # A symmetric drawing may have been placed at another of its turns, but never the defect.
        apart_mm = [abs(complex(each.x_mm, each.y_mm) - case.defect_at) for each in defects]
        if min(apart_mm) < FOUND_WITHIN_MM.get(kind, GAP_FOUND_WITHIN_MM):
            told = defects.pop(int(np.argmin(apart_mm)))
            record |= {"found": True, "apart_mm": min(apart_mm), "told_kind": told.kind}
            record |= {"told_mm": told.width_mm or told.size_mm}
    errors = [
        (key, getattr(told, key) - getattr(true, key), getattr(told, spread))
        for told, true in zip(result.regions, case.truth.regions, strict=False)
        for key, spread in (("n", "n_uncertainty"), ("alpha_per_cm", "alpha_uncertainty_per_cm"))
        if getattr(told, spread) is not None
    ]
    return record | {
        "false_alarms": len(defects),
        "conclusive": inspection.conclusive,
        "passed": inspection.conclusive and not inspection.defects,
        "reasons": inspection.reasons,
        "claimed_mm": inspection.smallest_sphere_mm,
        "claimed_gap_mm": inspection.smallest_gap_mm,
        "errors": errors,
        "cpu_s": time.process_time() - began,
    }


def read_log(log):
    lines = log.read_text().splitlines() if log.exists() else []
    return {(each["seed"], each["role"]): each for each in map(json.loads, lines)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", type=int, default=60)
    parser.add_argument("--flawed", type=int, default=60, help="how many of them also get defects")
    parser.add_argument("--first-seed", type=int, default=600)
    parser.add_argument("--noise-db", type=float, default=-45)
    parser.add_argument("--log", type=Path, default=Path("build/detection.jsonl"))
    parser.add_argument("--plot", type=Path, default=Path("docs/images/detection.png"))
    options = parser.parse_args()
    options.log.parent.mkdir(parents=True, exist_ok=True)

    def record_of(case, role, kind, size_mm):
        if (case.seed, role) not in read_log(options.log):
            line = json.dumps(inspect(case, role, kind, size_mm, options.noise_db), default=float)
            with options.log.open("a") as log:
                print(line, file=log)
        return read_log(options.log)[case.seed, role]

    for number in range(options.parts):
        case = sound_case(options.first_seed + number)
        sound = record_of(case, "sound", "none", 0)
        for trial in trials(case.seed, sound) if number < options.flawed else ():
            record_of(case, *trial)
    records = list(read_log(options.log).values())
    print_tables(records, SIZES_MM)
    plot(records, SIZES_MM, options.plot)


if __name__ == "__main__":
    main()
