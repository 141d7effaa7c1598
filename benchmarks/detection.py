"""How the wave method's detection depends on void size and noise, and how often it cries wolf.

    python -m benchmarks.detection [--parts 30] [--log FILE]

Each result is appended to the log as it comes, and a second run goes on from there. Delete the log
after changing the method. The full run takes about 15 minutes of one core.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from benchmarks.detection_parts import clean_sweeps, measured, random_case, rough_start
from thztomo.recon.pipeline._wave import refine

NOISE_DB = (-45, -30, -20, -10)
VOID_MM = (1, 2, 3, 4, 5, 6)
FOUND_WITHIN_MM = 1.5


def jobs(parts):
    """Sound parts and 2 mm voids, which the targets are about, get three times as many parts."""
    for seed in range(parts):
        for void_mm in (0, *VOID_MM):
            if void_mm in (0, 2) or seed < parts // 3:
                yield seed, void_mm


def inspect(case, s21, seed, void_mm, noise_db):
    rng = np.random.default_rng([seed, void_mm, -noise_db])
    began = time.process_time()
    result = refine(measured(case, s21, noise_db, rng), rough_start(case, rng))
    defects = list(result.inspection.defects)
    record = {"seed": seed, "void_mm": void_mm, "noise_db": noise_db, "found": False}
    if void_mm and defects:
        center = case.truth.regions[-1].outline.edges.start.mean()
        apart_mm = [abs(complex(defect.x_mm, defect.y_mm) - center) for defect in defects]
        if min(apart_mm) <= FOUND_WITHIN_MM:
            size_mm = defects.pop(np.argmin(apart_mm)).size_mm
            record |= {"found": True, "off_mm": min(apart_mm), "size_error_mm": size_mm - void_mm}
    for key, uncertainty in (("n", "n_uncertainty"), ("alpha_per_cm", "alpha_uncertainty_per_cm")):
        record[key] = [
            (abs(getattr(fitted, key) - getattr(true, key)), getattr(fitted, uncertainty))
            for fitted, true in zip(result.regions, case.truth.regions, strict=False)
            if getattr(fitted, uncertainty) is not None
        ]
    return record | {
        "false_alarms": len(defects),
        "conclusive": bool(result.inspection.conclusive),
        "cpu_s": time.process_time() - began,
    }


def run(parts, log):
    log.parent.mkdir(parents=True, exist_ok=True)
    records = list(map(json.loads, log.read_text().splitlines())) if log.exists() else []
    done = {(r["seed"], r["void_mm"], r["noise_db"]) for r in records}
    for seed, void_mm in jobs(parts):
        levels = [db for db in NOISE_DB if (seed, void_mm, db) not in done]
        if not levels:
            continue
        case = random_case(seed, void_mm)
        s21 = clean_sweeps(case)
        for noise_db in levels:
            records.append(inspect(case, s21, seed, void_mm, noise_db))
            with log.open("a") as file:
                print(json.dumps(records[-1]), file=file)
    wanted = set(jobs(parts))
    return [r for r in records if (r["seed"], r["void_mm"]) in wanted]


def count(records, test):
    return f"{sum(map(test, records))} of {len(records)}"


def spread(values, digits):
    values = np.abs(values)
    return f"{np.median(values):.{digits}f} / {values.max():.{digits}f}" if values.size else "-"


def column(records):
    sound, voids = [r for r in records if not r["void_mm"]], [r for r in records if r["void_mm"]]
    found = [r for r in voids if r["found"]]
    cells = {
        f"{size} mm voids found": count(
            [r for r in voids if r["void_mm"] == size], lambda r: r["found"]
        )
        for size in VOID_MM
    }
    missed = [r for r in voids if r["void_mm"] >= 2 and not r["found"]]
    return cells | {
        "Sound parts with a false alarm": count(sound, lambda r: r["false_alarms"] > 0),
        "Sound parts inconclusive": count(sound, lambda r: not r["conclusive"]),
        "Parts with a void and a false alarm": count(voids, lambda r: r["false_alarms"] > 0),
        "Missed from 2 mm, yet passed as sound": sum(
            r["conclusive"] and not r["false_alarms"] for r in missed
        ),
        "Error of position, mm": spread([r["off_mm"] for r in found], 2),
        "Error of size, mm": spread([r["size_error_mm"] for r in found], 2),
        "Error of n, sound parts": spread([e for r in sound for e, _ in r["n"]], 5),
        "Error of alpha, sound parts, 1/cm": spread(
            [e for r in sound for e, _ in r["alpha_per_cm"]], 4
        ),
        "Values within their uncertainty": count(
            [pair for r in records for pair in r["n"] + r["alpha_per_cm"]], lambda p: p[0] <= p[1]
        ),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=30)
    parser.add_argument("--log", type=Path, default=Path("build/detection.jsonl"))
    args = parser.parse_args()
    records = run(args.parts, args.log)
    columns = [column([r for r in records if r["noise_db"] == db]) for db in NOISE_DB]
    print("| Noise per reading |", " | ".join(f"{db} dB" for db in NOISE_DB), "|")
    print("|---" * (1 + len(NOISE_DB)) + "|")
    for row in columns[0]:
        print(f"| {row} |", " | ".join(str(cells[row]) for cells in columns), "|")
    print(f"\nErrors are median / largest. {sum(r['cpu_s'] for r in records):.0f} s of CPU time.")


if __name__ == "__main__":
    main()
