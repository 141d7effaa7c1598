"""How comparison with a good part finds voids, and how often it cries wolf.

    python -m benchmarks.comparison [--parts 15] [--first-seed 1000]

Each seeded part is scanned in the wave model. Its good part is made exactly as drawn, so walls
differ by up to 0.2 mm and corners are sharp; it is of another batch and lies turned and shifted.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.detection_parts import random_case
from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Part
from thztomo.recon.measurement import Scan, readings_from_sweeps
from thztomo.recon.pipeline import Settings, reconstruct

ANGLE_DEG = np.arange(0.0, 360, 3)
OFFSET_MM = np.arange(-36.0, 37, 1)
FREQUENCY_GHZ = np.linspace(70, 110, 13)
VOIDS_MM = (0, 1, 2, 3, 5)
NOISE_DB = -45
BATCH_N = 0.003
FOUND_WITHIN_MM = 2.5
FALSE_BEYOND_MM = 6.0


def scanned(part, waist_mm, rng):
    s21 = WaveModel(part, FREQUENCY_GHZ, waist_mm).sweeps(ANGLE_DEG, OFFSET_MM)
    gain = 1 + 0.015 * np.sin(np.radians(ANGLE_DEG) + rng.uniform(0, 7))[:, None, None]
    noise = rng.normal(0, 10 ** (NOISE_DB / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    tau, d_mm = readings_from_sweeps((gain * s21 + noise).astype(np.complex64), FREQUENCY_GHZ)
    return Scan(
        angle_deg=ANGLE_DEG, offset_mm=OFFSET_MM, tau=tau, d_mm=d_mm, beam_waist_mm=waist_mm
    )


def good_part(case, rng):
    regions = tuple(
        drawn if drawn.is_air else replace(made, outline=drawn.outline, n=made.n + BATCH_N)
        for drawn, made in zip(case.drawing.regions, case.truth.regions, strict=True)
    )
    return Part(regions).moved(tuple(rng.uniform(-2, 2, 2)), rng.uniform(0, 360))


def outcome(case, inspection):
    voids = [region.outline.edges.center[0] for region in case.truth.regions if region.defect]
    told = [complex(defect.x_mm, defect.y_mm) for defect in inspection.defects]
    apart_mm = np.abs(np.subtract.outer(told, voids)).min(1, initial=np.inf)
    return Counter(
        found=int((apart_mm <= FOUND_WITHIN_MM).any()),
        misplaced=int(FOUND_WITHIN_MM < apart_mm.min(initial=np.inf) <= FALSE_BEYOND_MM),
        false=int((apart_mm > FALSE_BEYOND_MM).sum()),
        inconclusive=int(not told and not inspection.conclusive),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=15)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    counts = {void_mm: Counter() for void_mm in VOIDS_MM}
    for seed in range(options.first_seed, options.first_seed + options.parts):
        rng, sound = np.random.default_rng(seed), random_case(seed, 0)
        good = scanned(good_part(sound, rng), sound.waist_mm, rng)
        for void_mm in VOIDS_MM:
            case = random_case(seed, void_mm)
            scan = scanned(case.truth, case.waist_mm, rng)
            result = reconstruct(scan, case.drawing, Settings(align=True), compare_with=good)
            counts[void_mm].update(outcome(case, result.inspection))
    columns = ("found", "misplaced", "inconclusive", "false")
    print(f"{options.parts} parts\nvoid mm", *(f"{column:>13}" for column in columns))
    for void_mm, count in counts.items():
        print(f"{void_mm:7}", *(f"{count[column]:13}" for column in columns))


if __name__ == "__main__":
    main()
