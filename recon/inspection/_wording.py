"""A result in words and figures, alike in the terminal, the report and the web page."""

import math
from collections.abc import Sequence

from ..inverse import RayCounts, Reconstruction, ShapeDeviation

NO_VALUE = "\N{EN DASH}"
PLAIN_DECIMALS = 3
MOST_DECIMALS = 6


def decimals_for(uncertainty: float | None) -> int:
    """Two digits of an uncertainty that begins with 1 or 2, and one of any other."""
    if uncertainty is None or not 0 < uncertainty < math.inf:
        return PLAIN_DECIMALS
    return min(max(-math.floor(math.log10(uncertainty / 3) + 1e-9), 0), MOST_DECIMALS)


def figure(value: float | None, decimals: int = PLAIN_DECIMALS, *, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{value:{sign}z.{decimals}f}"


def with_uncertainty(value: float | None, uncertainty: float | None) -> str:
    """For example "1.531 ± 0.004". The uncertainty is rounded up, never down."""
    decimals = decimals_for(uncertainty)
    text = figure(value, decimals)
    if uncertainty is None or text == NO_VALUE:
        return text
    if not math.isfinite(uncertainty):
        return f"{text} ± ?"
    units = max(math.ceil(uncertainty * 10**decimals - 1e-6), 1)
    return f"{text} ± {units / 10**decimals:.{decimals}f}"


def alpha_text(value: float | None, uncertainty: float | None) -> str:
    """No material amplifies, so a value below 0 is only told as the bound that it sets."""
    if value is None or not value < 0:
        return with_uncertainty(value, uncertainty)
    if uncertainty is None or not 0 < value + uncertainty < math.inf:
        return "not valid"
    return f"< {with_uncertainty(0, uncertainty).partition('± ')[2]}"


def one_line(text: str, limit: int) -> str:
    """Users' text with control characters spelt out, and cut to fit a label."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_rays(rays: RayCounts) -> str:
    used = f"{rays.used / max(rays.total, 1):.0%} of {rays.total:,} rays used"
    causes = [f"{n:,} {cause.replace('_', ' ')}" for cause, n in rays.left_out.items() if n]
    return f"{used} (left out: {', '.join(causes)})" if causes else used


def describe_pose(result: Reconstruction) -> str:
    """Empty unless the scan was aligned."""
    if (pose := result.pose) is None:
        return ""
    text = f"Axis at offset {pose.axis_offset_mm:z.2f} {result.length_unit}"
    if result.part:
        text += (
            f"; drawing turned by {pose.turn_deg:z.2f}° and shifted by "
            f"({pose.shift_x_mm:z.2f}, {pose.shift_y_mm:z.2f}) {result.length_unit}"
        )
    return f"{text}; other poses fit as well" if pose.ambiguous else text


def describe_resolution(result: Reconstruction) -> str:
    """Empty unless the method imaged patches within the regions."""
    if not (resolution_mm := result.diagnostics.get("wave_resolution_mm")):
        return ""
    return f"Patches within a region are resolved to about {resolution_mm:.1f} mm"


def largest_first(deviations: Sequence[ShapeDeviation]) -> list[ShapeDeviation]:
    return sorted(deviations, key=lambda deviation: -abs(deviation.deviation_mm))


def describe_shape(deviations: Sequence[ShapeDeviation]) -> str:
    """Of at least one deviation. A sound part has many small ones, such as its rounded corners."""
    largest = describe_deviation(largest_first(deviations)[0])
    if len(deviations) == 1:
        return f"Shape: {largest}"
    return f"Shape differs from the drawing in {len(deviations)} places; at most, {largest}"


def describe_deviation(deviation: ShapeDeviation) -> str:
    way = "larger" if deviation.deviation_mm > 0 else "smaller"
    return (
        f"{deviation.region} is {abs(deviation.deviation_mm):.2f} mm {way} than drawn "
        f"near ({deviation.x_mm:z.1f}, {deviation.y_mm:z.1f}) mm"
    )
