"""Speed and memory of the ray methods, beside astra-toolbox's CPU code, in one run.

    python -m benchmarks.speed [--skip-art] [ROW ...]

Rows: equal, offline, live, large, segments, process, bandwidth. Times are the best of a few, warm.
"""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

import numpy as np

from testbed.reference import REFERENCE, reference_part, reference_scan
from testbed.synthetic import faceted, golden_order, thin_scan
from thztomo.recon.forward.rays import PixelRows, trace
from thztomo.recon.geometry import Grid, Part
from thztomo.recon.pipeline import LiveReconstructor, Settings, reconstruct, warm_up

PAPER, AUTO = Settings(method="paper"), Settings()
PASSES = 23
SMALL, LARGE = (360, 141), (1140, 445)
TRUTH, DRAWING = reference_part("disc.truth"), reference_part("disc.part")
BLOCK = reference_part("block.part")


def timed(work, repeats):
    """The wall time and the CPU time of all threads, in the quickest run."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(runs)


def best_s(work, repeats=5):
    return timed(work, repeats)[0]


def show(work, figure):
    print(f"| {work} | {figure} |", flush=True)


def disc_scan(size=SMALL):
    """The paper's example, with its 5 % of noise."""
    angles, offsets = size
    angle_deg, offset_mm = np.arange(angles) * 360 / angles, np.linspace(-70, 70, offsets)
    return thin_scan(TRUTH, angle_deg, offset_mm, noise=0.05)


def run_astra(algorithm, scan):
    """Straight rays with exact lengths, on both sinograms: 23 passes, or one backprojection."""
    import astra

    angles, offsets = scan.shape
    volume = astra.create_vol_geom(offsets, offsets)
    geometry = astra.create_proj_geom("parallel", 1.0, offsets, np.radians(scan.angle_deg))
    projector = astra.create_projector("line", geometry, volume)
    steps = {"ART": PASSES * angles * offsets, "SART": PASSES * angles, "SIRT": PASSES, "FBP": 1}
    for sinogram in (scan.d_mm, -np.log(scan.tau)):
        job = astra.astra_dict(algorithm) | {
            "ProjectorId": projector,
            "ProjectionDataId": astra.data2d.create("-sino", geometry, sinogram),
            "ReconstructionDataId": astra.data2d.create("-vol", volume, 0),
        }
        astra.algorithm.run(astra.algorithm.create(job), steps[algorithm])
    astra.clear()


def equal(skip_art):
    """The same algorithm, rays, pixels and passes on both sides. ASTRA uses one thread."""
    scan = disc_scan()
    schedule = {"passes": (PASSES,), "relaxation_n": (0.01,), "relaxation_alpha": (0.01,)}
    for method in ("sart", "fbp", "art")[: 3 - skip_art]:
        is_direct = method == "fbp"
        settings = Settings(method=method, pixel_mm=1.0, **({} if is_direct else schedule))
        wall_s, cpu_s = timed(partial(reconstruct, scan, None, settings), 3)
        _, peer_s = timed(partial(run_astra, method.upper(), scan), 3 if is_direct else 1)
        show(
            f"`{method}` beside ASTRA's `{method.upper()}`",
            f"{cpu_s:.2f} s of CPU time ({wall_s:.2f} s by the clock) against {peer_s:.2f} s; "
            f"ASTRA takes {peer_s / cpu_s:.2g} x as long",
        )


def offline():
    """These do other work than ASTRA can, so no ratio is given."""
    scan, beam = disc_scan(), reference_scan("block-beam")
    for name, work, repeats in (
        ("ASTRA's `SIRT`, 23 straight passes", partial(run_astra, "SIRT", scan), 1),
        ("`paper`, 23 refracted passes", partial(reconstruct, scan, DRAWING, PAPER), 5),
        ("`auto`", partial(reconstruct, scan, DRAWING), 5),
        ("`auto` with a beam", partial(reconstruct, beam, BLOCK), 5),
    ):
        wall_s, cpu_s = timed(work, repeats)
        show(name, f"{cpu_s:.2f} s of CPU time ({wall_s:.2f} s by the clock)")


def live():
    for name, scan, part in (
        ("thin rays", disc_scan(), DRAWING),
        ("a beam", reference_scan("block-beam"), BLOCK),
    ):
        reconstructor = LiveReconstructor(
            scan.offset_mm,
            part,
            n_angles=scan.shape[0],
            beam_waist_mm=scan.beam_waist_mm,
            beam_waist_z_mm=scan.beam_waist_z_mm,
        )
        times = []
        for row in golden_order(scan.shape[0]):
            start = time.perf_counter()
            reconstructor.add(scan.angle_deg[row], scan.tau[row], scan.d_mm[row])
            reconstructor.image()
            times.append(1e3 * (time.perf_counter() - start))
        worst = np.percentile(times, 99)
        first, _, last = (np.mean(third) for third in np.array_split(times, 3))
        figure = f"{worst:.1f} ms; mean {first:.1f} ms in the first third, {last:.1f} in the last"
        show(f"One projection to its image, {name}, 99th percentile", figure)


@cache
def crossings(size):
    scan = disc_scan(size)
    rays = trace(TRUTH, [1, 1.4, 1.7], scan.angle_deg[::10, None], scan.offset_mm)
    return 10 * PixelRows(rays, Grid(size[1], 140 / (size[1] - 1))).crossing_count


def large_alone(method):
    """Run in a process of its own, so that the peak memory is this run's."""
    small, scan, settings = disc_scan(), disc_scan(LARGE), Settings(method=method)
    seconds = [best_s(lambda: reconstruct(small, DRAWING, settings), 3)]
    seconds.append(best_s(lambda: reconstruct(scan, DRAWING, settings), 1))
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(json.dumps([*seconds, peak_gb]))


def large():
    growth = crossings(LARGE) / crossings(SMALL)
    for method in ("paper", "auto"):
        code = f"from benchmarks.speed import *; warm_up(); large_alone({method!r})"
        small_s, large_s, peak_gb = json.loads(
            subprocess.check_output([sys.executable, "-c", code])
        )
        figure = f"{large_s:.1f} s, {large_s / small_s:.0f} x as long; {peak_gb:.2f} GB"
        show(f"Ten times the rays, with {growth:.0f} x the crossings, `{method}`", figure)


def segments():
    scan, facets = disc_scan(), faceted(DRAWING, 2000)
    for settings in (PAPER, AUTO):
        # A new Part each time, so that finding its interfaces counts too.
        round_s, faceted_s = (
            best_s(
                lambda part=part, settings=settings: reconstruct(scan, Part(part.regions), settings)
            )
            for part in (DRAWING, facets)
        )
        ratio = faceted_s / round_s
        figure = f"{faceted_s:.2f} s, {ratio:.2f} x the disc"
        show(f"2,000 segments, `{settings.method}`", figure)


def process():
    with tempfile.TemporaryDirectory() as folder:
        scan, part = REFERENCE / "block-beam.npz", REFERENCE / "block.part.toml"
        command = [sys.executable, "-m", "thztomo.daemon.cli", "reconstruct", scan, "--part", part]
        outputs = (Path(folder, f"{number}.h5") for number in range(9))
        seconds = best_s(
            lambda: subprocess.check_output([*command, "-o", next(outputs), "--json"]), 3
        )
        show("`thztomo reconstruct` as a process", f"{seconds:.2f} s")
        cold = [sys.executable, "-c", "from thztomo.recon.pipeline import warm_up; warm_up()"]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        seconds = best_s(lambda: subprocess.check_call(cold, env=environment), 1)
        show("Compiling every kernel, with an empty cache", f"{seconds:.1f} s")


def bandwidth():
    scan = disc_scan()
    rays = trace(TRUTH, [1, 1.4, 1.7], scan.angle_deg[:, None], scan.offset_mm)
    rows, order = PixelRows(rays, Grid(141, 1.0)), np.arange(len(rays))
    image, data = rows.new_image(), np.ones((len(rays), 2), np.float32)
    seconds = best_s(lambda: rows.kaczmarz(image, data, data * 1e-4, order))
    block = np.ones(2**26)
    memory = block.nbytes / best_s(block.max, 3) / 1e9
    rate = rows.crossing_count / seconds
    show(
        "One Kaczmarz pass, both channels, one thread",
        f"{1e3 * seconds:.1f} ms, {rate / 1e6:.0f} million crossings/s: {4 * rate / 1e9:.1f} GB/s "
        f"of rows from memory, which one thread can read at {memory:.0f} GB/s, "
        f"and {28 * rate / 1e9:.0f} GB/s within the cache",
    )


def main():
    rows = {
        row.__name__: row for row in (equal, offline, live, large, segments, process, bandwidth)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW")
    parser.add_argument("--skip-art", action="store_true", help="ASTRA's ART takes half a minute")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(rows):
        parser.error(f"unknown row {unknown.pop()}; choose from {', '.join(rows)}")
    warm_up()
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n")
    print("| Work | Measured |\n|---|---|")
    for name in arguments.rows or rows:
        equal(arguments.skip_art) if name == "equal" else rows[name]()


if __name__ == "__main__":
    main()
