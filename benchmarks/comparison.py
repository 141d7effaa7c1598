"""Whether a comparison finds what it says it would have found, and how often it cries wolf.

    python -m benchmarks.comparison [--sweeps] [--parts 5] [--spheres 6] [--gaps 1] [--loose]

Each seeded part is misdrawn, and scanned on a random imperfect bench. Its good part comes from the
same mould but another batch, and lies in the same fixture. With --loose, its walls differ by up to
0.2 mm, its corners are sharp, and it lies at any turn and up to 2 mm aside. The sound part is
inspected first. Then defects are planted at random: of the sizes that this inspection claimed, and
of those that must never pass. Without --sweeps, the scans keep only tau and d.
"""

import argparse
import copy
import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.detection_parts import sound_case, with_defect
from testbed.benches import measured, random_bench
from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Part
from thztomo.recon.pipeline import Settings, reconstruct

ANGLE_DEG = np.arange(0.0, 360, 5)
OFFSET_MM = np.arange(-36.0, 37, 1.5)
FREQUENCY_GHZ = np.linspace(70, 110, 8)
BATCH_N = 0.003
MATTERING_SPHERE_MM, MATTERING_GAP_MM = 2.0, 0.1
LARGEST_SPHERE_MM, WIDEST_GAP_MM = 5.0, 0.6
"""A larger claim is not tried: such a defect would not fit, or would echo with the walls."""
FOUND_WITHIN_MM = 4.0


def good_part(case, rng, *, loose):
    regions = [
        made if made.is_air else replace(made, n=made.n + BATCH_N) for made in case.truth.regions
    ]
    if loose:
        pairs = zip(regions, case.drawing.regions, strict=True)
        regions = [replace(made, outline=drawn.outline) for made, drawn in pairs]
    part = Part(tuple(regions))
    if loose:
        return part.moved(tuple(rng.uniform(-2, 2, 2)), rng.uniform(0, 360))
    return part.moved(tuple(rng.uniform(-0.1, 0.1, 2)), rng.uniform(-0.3, 0.3))


def one_sphere_each(whole, spheres):
    """A model for each of the spheres in `whole`, which share its solution of the part."""
    for index in range(len(spheres)):
        model = copy.copy(whole)
        model._solved = [(matrices, [inside[index]]) for matrices, inside in whole._solved]
        yield model


class Trial:
    """One kind of part on one bench."""

    def __init__(self, seed, options):
        self.rng, self.case = np.random.default_rng(seed), sound_case(seed)
        self.beam, self.sweeps = random_bench(self.rng, self.rng.uniform(4, 6)), options.sweeps
        self.good = self.scanned(self.model(good_part(self.case, self.rng, loose=options.loose)))
        self.seconds = []

    def model(self, part, spheres=()):
        """Two axial wavenumbers are good to 0.002, which only the wave model would notice."""
        count = 6 if self.sweeps else 2
        return WaveModel(part, FREQUENCY_GHZ, beam=self.beam, spheres=spheres, axial_count=count)

    def scanned(self, model):
        def s21_at(_, offset_mm):
            """Runout is small enough for the first order, which is ten times quicker."""
            s21 = model.sweeps(ANGLE_DEG, OFFSET_MM)
            return s21 + np.gradient(s21, OFFSET_MM, axis=1) * (offset_mm - OFFSET_MM)[..., None]

        lines = ANGLE_DEG, OFFSET_MM, FREQUENCY_GHZ
        scan = measured(s21_at, self.rng, *lines, beam_waist_mm=round(self.beam.waist_mm, 1))
        return scan if self.sweeps else replace(scan, s21=None)

    def inspected(self, model):
        scan, began = self.scanned(model), time.process_time()
        result = reconstruct(scan, self.case.drawing, Settings(align=True), compare_with=self.good)
        self.seconds.append(time.process_time() - began)
        return result.inspection

    def spheres(self, sizes_mm):
        cases = [with_defect(self.case, "void", size_mm, self.rng) for size_mm in sizes_mm]
        spheres = [case.spheres[0] for case in cases]
        models = one_sphere_each(self.model(self.case.truth, spheres), spheres)
        pairs = zip(models, cases, strict=True)
        return [(self.inspected(model), case.defect_at) for model, case in pairs]

    def gap(self, width_mm):
        kind = self.rng.choice(["crack", "surface crack"])
        case = with_defect(self.case, kind, width_mm, self.rng)
        return self.inspected(self.model(case.truth)), case.defect_at


def outcome(inspection, at=None):
    told = [complex(defect.x_mm, defect.y_mm) for defect in inspection.defects]
    if at is not None and any(abs(each - at) <= FOUND_WITHIN_MM for each in told):
        return "found" if inspection.conclusive else "suspected"
    if told and inspection.conclusive:
        return "elsewhere"
    return "passed" if inspection.conclusive else "inconclusive"


def run(seed, options, counts, figures):
    trial = Trial(seed, options)
    sound = trial.inspected(trial.model(trial.case.truth))

    def note(name, size_mm, inspection, at):
        counts[name][told := outcome(inspection, at)] += 1
        print(f"{seed}: {name}, {size_mm:.2f} mm at {at or 0:.1f}: {told}", file=sys.stderr)

    note("sound", 0, sound, None)
    sphere_mm, gap_mm = sound.smallest_sphere_mm, sound.smallest_gap_mm
    figures["claimed sphere, mm"].append(sphere_mm)
    figures["claimed gap, mm"].append(gap_mm)

    names = ["claimed sphere"] * options.spheres * (sphere_mm <= LARGEST_SPHERE_MM)
    sizes_mm = [sphere_mm] * len(names) + [MATTERING_SPHERE_MM] * options.mattering
    names += ["2 mm sphere"] * options.mattering
    for name, size_mm, (found, at) in zip(names, sizes_mm, trial.spheres(sizes_mm), strict=True):
        note(name, size_mm, found, at)
        if outcome(found, at) in ("found", "suspected"):
            told = found.defects[0]
            figures["error of place, mm"].append(abs(complex(told.x_mm, told.y_mm) - at))
            figures["told over true diameter"].append(told.size_mm / size_mm)
    gaps = [("claimed gap", gap_mm)] * (gap_mm <= WIDEST_GAP_MM)
    for name, width_mm in [*gaps, ("0.1 x 5 mm gap", MATTERING_GAP_MM)] * options.gaps:
        note(name, width_mm, *trial.gap(width_mm))
    figures["CPU time, s"] += trial.seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", action="store_true")
    parser.add_argument("--loose", action="store_true")
    parser.add_argument("--parts", type=int, default=5)
    parser.add_argument("--spheres", type=int, default=6, help="of the claimed size, in each part")
    parser.add_argument("--mattering", type=int, default=2, help="spheres of 2 mm, in each part")
    parser.add_argument("--gaps", type=int, default=1, help="of either width, in each part")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    counts, figures = defaultdict(Counter), defaultdict(list)
    for seed in range(options.first_seed, options.first_seed + options.parts):
        run(seed, options, counts, figures)
    columns = ("found", "suspected", "elsewhere", "inconclusive", "passed")
    print(f"{'':24}", *(f"{column:>12}" for column in columns))
    for name, count in counts.items():
        print(f"{name:24}", *(f"{count[column]:12}" for column in columns))
    print(f"\n{'':24}", *(f"{column:>12}" for column in ("least", "median", "most")))
    for name, values in figures.items():
        print(f"{name:24}", *(f"{value:12.3g}" for value in np.quantile(values, [0, 0.5, 1])))


if __name__ == "__main__":
    main()
