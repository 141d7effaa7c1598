"""Colour scales, alike in pictures, reports and the web page."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._common import SMALLEST_DEFECT_MM, Floats
from ..geometry import Region
from ..inspection import gap_that_matters_mm
from ..inverse import Inspection, Reconstruction

# Each darkens steadily from the white of air, so it survives printing in grey.
N_COLORS = ("#ffffff", "#f1f6d8", "#cfebb4", "#8fd4b8", "#4fb9c1", "#2b90bf", "#2660a8", "#1d2f7a")
ALPHA_COLORS = ("#ffffff", "#fde7b4", "#fbc57e", "#f59a5a", "#e2684b", "#b93c52", "#74204f")
SCORE_COLORS = ("#ffffff", "#dcdfea", "#a9aecb", "#f0a05a", "#d9483b", "#7d0f2b")
DEPARTURE_COLORS = ("#1d4f9a", "#7fb2dc", "#ffffff", "#f3a071", "#b3122f")
DEVIATION_COLORS = ("#1d4f9a", "#5fa5da", "#d3d7dd", "#f3935f", "#b3122f")
WALL_COLORS = ("#7d0f2b", "#e2684b", "#f2c76e", "#8fd4b8", "#2b90bf")
REGION_FILLS = ("#bfdcf0", "#fbd9a8", "#c5e6c0", "#e6cdea", "#f6c5c0", "#bfe8e4", "#eee6a8")

AIR_SHARE = 2 / 7
"""How much of the bar spans the gap from air to the lowest plastic, where only voids lie."""
LEAST_N_SPAN = 0.1
LEAST_ALPHA_PER_CM = 0.1
"""With the span above, keeps the noise of a uniform part from filling the whole bar."""
MOST_SCORE = 10.0
DEPARTURE_SPANS = 0.005, 0.05
"""The least keeps a sound part flat, and the most keeps a void from hiding a weak patch."""
LEAST_DEVIATION_MM = 0.1
MOST_WALLS = 3.0
"""The bar for walls ends at this many times the least, beyond which lie lengths, not walls."""


@dataclass(frozen=True)
class ColorScale:
    """`values` lie at `places` along the bar (0 to 1), and those between are interpolated."""

    colors: tuple[str, ...]
    values: tuple[float, ...]
    places: tuple[float, ...]
    ticks: tuple[float, ...]


def region_fill(region: Region, index: int) -> str:
    return "#ffffff" if region.is_air else REGION_FILLS[index % len(REGION_FILLS)]


def n_scale(results: Sequence[Reconstruction]) -> ColorScale:
    """Plastics differ by far less than they do from air, so their range gets most of the bar."""
    n = _values_in_material(results, [result.n for result in results])
    if any(result.part is None for result in results):
        n = n[n > (1 + n.max(initial=1)) / 2]
    found = [region.n for result in results for region in result.regions if region.n is not None]
    span = [*(np.percentile(n, [3, 99]) if n.size else ()), *(v for v in found if v > 1.2)]
    low, high = (min(span), max(span)) if span else (1.4, 1.8)
    margin = max((LEAST_N_SPAN - (high - low)) / 2, 0.01)
    ticks = _round_ticks(low - margin, high + margin)
    if ticks[0] - 1 <= AIR_SHARE * (ticks[-1] - 1):
        ticks = _round_ticks(1, max(high + margin, 1 + LEAST_N_SPAN))
        return ColorScale(N_COLORS, (ticks[0], ticks[-1]), (0, 1), ticks)
    return ColorScale(N_COLORS, (1, ticks[0], ticks[-1]), (0, AIR_SHARE, 1), (1, *ticks))


def alpha_scale(results: Sequence[Reconstruction]) -> ColorScale:
    alpha = _values_in_material(results, [result.alpha_per_cm for result in results])
    found = [region.alpha_per_cm or 0 for result in results for region in result.regions]
    high = max(LEAST_ALPHA_PER_CM, np.percentile(alpha, 99) if alpha.size else 0, *found)
    ticks = _round_ticks(0, float(high))
    return ColorScale(ALPHA_COLORS, (0, ticks[-1]), (0, 1), ticks)


def score_scale(score: NDArray[np.float32]) -> ColorScale:
    """Grey up to the threshold at 1, red above. It ends early, so that weak defects show too."""
    top = _round_ticks(0, np.clip(score[np.isfinite(score)].max(initial=0), 2, MOST_SCORE))[-1]
    return ColorScale(SCORE_COLORS, (0, 1, top), (0, 0.5, 1), (0, 0.5, 1, top))


def sphere_scale(inspection: Inspection) -> ColorScale:
    """Grey where the smallest defect that matters would have been found, and red where not."""
    return _limit_scale(inspection.smallest_defect_mm or SMALLEST_DEFECT_MM)


def gap_scale(inspection: Inspection) -> ColorScale:
    return _limit_scale(gap_that_matters_mm(inspection.smallest_defect_mm or SMALLEST_DEFECT_MM))


def departure_scale(departure: NDArray[np.float32]) -> ColorScale:
    sizes = np.abs(departure[np.isfinite(departure) & (departure != 0)])
    span = np.clip(np.percentile(sizes, 99) if sizes.size else 0, *DEPARTURE_SPANS)
    return _symmetric_scale(DEPARTURE_COLORS, span)


def deviation_scale(deviations_mm: Floats) -> ColorScale:
    span_mm = np.nanmax(np.abs(deviations_mm), initial=LEAST_DEVIATION_MM)
    return _symmetric_scale(DEVIATION_COLORS, span_mm)


def wall_scale(walls_mm: Floats) -> ColorScale:
    least_mm = float(np.nanmin(walls_mm))
    most_mm = min(float(np.nanmax(walls_mm)), MOST_WALLS * least_mm)
    ticks = _round_ticks(least_mm, max(most_mm, least_mm + 2 * LEAST_DEVIATION_MM))
    return ColorScale(WALL_COLORS, (ticks[0], ticks[-1]), (0, 1), ticks)


def _limit_scale(limit: float) -> ColorScale:
    ticks = tuple(float(f"{share * limit:.2g}") for share in (0, 1, 2))
    return ColorScale(SCORE_COLORS, (0, limit, max(ticks[-1], 2 * limit)), (0, 0.5, 1), ticks)


def _symmetric_scale(colors: tuple[str, ...], span: float) -> ColorScale:
    top = _round_ticks(0, span)[-1]
    return ColorScale(colors, (-top, top), (0, 1), (-top, -top / 2, 0, top / 2, top))


def _values_in_material(
    results: Sequence[Reconstruction], images: Sequence[NDArray[np.float32]]
) -> NDArray[np.float32]:
    kept = []
    for result, image in zip(results, images, strict=True):
        wanted = (result.coverage > 0) & np.isfinite(image)
        if result.part is not None:
            labels = result.part.labels(result.x_mm, result.y_mm[:, None])
            inside = np.pad(result.part.solid_labels[labels], 1)
            # Pixels on the surface are partly air.
            wanted &= inside[2:, 1:-1] & inside[:-2, 1:-1] & inside[1:-1, 2:] & inside[1:-1, :-2]
        kept.append(image[wanted])
    return np.concatenate(kept)


def _round_ticks(low: float, high: float) -> tuple[float, ...]:
    """Up to about six steps of 1, 2 or 5 that enclose the range."""
    rough = (high - low) / 5
    decade = 10 ** np.floor(np.log10(rough))
    step = decade * next(factor for factor in (1, 2, 5, 10) if factor * decade >= rough * 0.999)
    steps = np.arange(np.floor(low / step + 1e-6), np.ceil(high / step - 1e-6) + 1)
    return tuple(float(f"{value:.6g}") + 0.0 for value in steps * step)
