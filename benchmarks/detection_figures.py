"""Tables and a plot from the detection benchmark's records.

Hits and misses are fitted by a logistic curve in the logarithm of the size, as inspection standards
do. a90/95 is the largest size found 90 times in 100 among the curves that the likelihood ratio
allows at 95 %, one-sided.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit, log_expit, logit
from scipy.stats import chi2

FEWEST_HITS = 5
TICKS_MM = (0.003, 0.01, 0.03, 0.1, 0.5, 1, 2)


def hits(records, kind):
    own = [each for each in records if each["kind"] == kind]
    return np.array([each["size_mm"] for each in own]), np.array([each["found"] for each in own])


def curves(size_mm, found):
    """The best curve's middle and width, in ln(mm), and those of all that are allowed."""
    log_size = np.log(size_mm)
    middle, width = np.meshgrid(
        np.linspace(log_size.min() - 1, log_size.max() + 1, 400), np.geomspace(0.02, 1.5, 80)
    )
    score = (log_size - middle[..., None]) / width[..., None]
    likelihood = log_expit(np.where(found, score, -score)).sum(-1)
    allowed = 2 * (likelihood.max() - likelihood) <= chi2.ppf(0.9, 1)
    best = likelihood.argmax()
    return (middle.flat[best], width.flat[best]), (middle[allowed], width[allowed])


def size_found_mm(middle, width):
    return np.exp(middle + logit(0.9) * width)


def share(records, key):
    return f"{sum(bool(each[key]) for each in records)} of {len(records)}"


def print_tables(records, kinds):
    print("| Defect | Trials | a90, mm | a90/95, mm | Told as what it is | Median error of size |")
    print("|---" * 6 + "|")
    for kind in kinds:
        size_mm, found = hits(records, kind)
        if not found.any():
            continue
        best, allowed = curves(size_mm, found)
        told = [each for each in records if each["kind"] == kind and each["found"]]
        named = [each for each in told if each["told_kind"] in kind]
        error = np.median([abs(each["told_mm"] / each["size_mm"] - 1) for each in named] or np.nan)
        print(
            f"| {kind} | {len(found)} | {size_found_mm(*best):.2g} "
            f"| {size_found_mm(*allowed).max():.2g} | {len(named)} of {len(told)} | {error:.0%} |"
        )
    sound, voids, gaps, matters = (
        [each for each in records if each["role"] == role]
        for role in ("sound", "claimed void", "claimed gap", "matters")
    )
    flawed = [each for each in records if each["size_mm"]]
    print(f"\nSound parts with a false alarm: {share(sound, 'false_alarms')}")
    print(f"Sound parts conclusive: {share(sound, 'conclusive')}")
    print(f"Claimed void, median: {np.median([each['claimed_mm'] or 99 for each in sound]):.2f} mm")
    print(
        f"Claimed gap, median: {np.median([each['claimed_gap_mm'] or 99 for each in sound]):.3f} mm"
    )
    print(f"Voids of the claimed size found: {share(voids, 'found')}")
    print(f"Gaps of the claimed width found: {share(gaps, 'found')}")
    print(
        f"Defects that matter found: {share(matters, 'found')}; passed: {share(matters, 'passed')}"
    )
    print(f"Parts with a defect and a false one besides: {share(flawed, 'false_alarms')}")
    for key in ("n", "alpha_per_cm"):
        error, spread = np.abs([e[1:] for each in sound for e in each["errors"] if e[0] == key]).T
        print(
            f"{key}, sound parts: {(error <= spread).sum()} of {len(error)} within their "
            f"uncertainty; error {np.median(error):.5f} (median), {error.max():.5f} (largest); "
            f"uncertainty {np.median(spread):.5f} (median)"
        )
    cpu_s = [each["cpu_s"] for each in records]
    print(f"CPU time: {np.median(cpu_s):.1f} s (median), {max(cpu_s):.1f} s (longest)")


def plot(records, kinds, path):
    kinds = [kind for kind in kinds if hits(records, kind)[1].sum() >= FEWEST_HITS]
    if not kinds:
        return
    picture = Figure(figsize=(2 + 2.2 * len(kinds), 2.8), layout="constrained")
    panels = picture.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, kinds, strict=True):
        size_mm, found = hits(records, kind)
        best, allowed = curves(size_mm, found)
        sizes = np.geomspace(size_mm.min() / 1.3, size_mm.max() * 1.3, 200)
        lowest = expit((np.log(sizes)[:, None] - allowed[0]) / allowed[1]).min(1)
        axes.plot(sizes, expit((np.log(sizes) - best[0]) / best[1]), label="likeliest")
        axes.plot(sizes, lowest, "--", color="C0", label="95 % bound")
        axes.plot(size_mm, found, "|", color="black", label="trial")
        axes.axhline(0.9, color="0.7", linewidth=0.8)
        ticks = [each for each in TICKS_MM if sizes[0] < each < sizes[-1]]
        axes.set(xscale="log", xlabel="Diameter (mm)" if size_mm.max() > 0.3 else "Width (mm)")
        axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
        axes.minorticks_off()
        axes.set_title(
            f"{kind.capitalize()}: a90/95 = {size_found_mm(*allowed).max():.2g} mm", fontsize=10
        )
    picture.axes[0].set_ylabel("Probability of detection")
    picture.axes[0].legend(loc="center right", frameon=False, fontsize=8)
    picture.savefig(path, dpi=110)
