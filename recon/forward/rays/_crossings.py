"""Kernels for the rows of the projection matrix.

A crossing takes four bytes: the step from the last pixel's flat index, and the exact length in the
pixel as a count of `1 / COUNTS_PER_PIXEL`. Images hold two interleaved channels.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..._common import Complexes, Floats, Ints, Mask
from ...kernels import helper, kernel
from ._scene import Records

Singles: TypeAlias = NDArray[np.float32]
Pairs: TypeAlias = Floats
"""Two float32 channels side by side, viewed as one float64 so that they move together."""

CROSSING = np.dtype([("step", "i2"), ("count", "u2")])
COUNTS_PER_PIXEL = 46_000
LONGEST_STEP = 32_767


@helper
def _leg(
    hits: Records, entering: complex, leaving: complex, foot: complex, leg: int, radius: float
) -> tuple[complex, complex]:
    """The ends of a ray's leg, cut to a circle. Leg 0 leads to the first hit."""
    if leg == 0:
        point, way = hits[0]["point_mm"] if len(hits) else foot, entering
        near, far = -math.inf, 0.0 if len(hits) else math.inf
    elif leg == len(hits):
        point, way, near, far = hits[leg - 1]["point_mm"], leaving, 0.0, math.inf
    else:
        point, near, far = hits[leg - 1]["point_mm"], 0.0, hits[leg - 1]["leg_mm"]
        way = (hits[leg]["point_mm"] - point) * (1 / max(far, 1e-300))
    seen = point * way.conjugate()
    half_chord = math.sqrt(max(radius * radius - seen.imag * seen.imag, 0.0))
    near, far = max(near, -seen.real - half_chord), min(far, -seen.real + half_chord)
    return (point + near * way, point + far * way) if far - near > 1e-9 * radius else (0j, 0j)


@helper
def _borders(start: float, end: float) -> tuple[float, float]:
    """The share of a leg at which it first crosses a pixel's border, and that between two."""
    if int(start) == int(end):
        return math.inf, 0.0
    return (int(start) + (end > start) - start) / (end - start), 1 / abs(end - start)


@helper
def _walk(crossings: Records, start: complex, end: complex, size: int, step: int) -> None:
    """Write the crossings of one leg, given in pixels. `step` leads to its first pixel."""
    next_x, pitch_x = _borders(start.real, end.real)
    next_y, pitch_y = _borders(start.imag, end.imag)
    step_x, step_y = 1 if end.real > start.real else -1, size if end.imag > start.imag else -size
    counts, share = abs(end - start) * COUNTS_PER_PIXEL, 0.0
    for crossing in crossings[:-1]:
        across, border = next_x < next_y, min(next_x, next_y)
        crossing["step"], crossing["count"] = step, int((border - share) * counts + 0.5)
        step, share = step_x if across else step_y, border
        next_x += pitch_x if across else 0.0
        next_y += 0.0 if across else pitch_y
    crossing = crossings[-1]
    crossing["step"], crossing["count"] = step, int((1 - share) * counts + 0.5)


@helper
def _squared_norm(row: Records) -> float:
    """A ray may cross a pixel in two legs; they count as one length."""
    total, length = 0, 0
    for crossing in row:
        count = np.int64(crossing["count"])
        before = length if crossing["step"] == 0 else 0
        total, length = total + int(count * (count + 2 * before)), int(count + before)
    return total / (COUNTS_PER_PIXEL * COUNTS_PER_PIXEL)


@kernel
def lay_rows(
    hits: Records,
    first_hit: Ints,
    entering: Complexes,
    leaving: Complexes,
    feet: Complexes,
    wanted: Mask,
    outside: int,
    size: int,
    pixel_mm: float,
    first_crossing: Ints,
    squared_norms: Floats,
    crossings: Records,
) -> None:
    """Fill `crossings`, or if it is empty only count each row's into `first_crossing`."""
    radius, center = (size / 2 - 1e-6) * pixel_mm, complex(size / 2, size / 2)
    for ray in range(len(wanted)):
        own = hits[first_hit[ray] : first_hit[ray + 1]]
        at, pixel = first_crossing[ray], 0
        legs = len(own) + outside if wanted[ray] else 0
        for leg in range(1 - outside, legs):
            start, end = _leg(own, entering[ray], leaving[ray], feet[ray], leg, radius)
            if start == end:
                continue
            start, end = center + start * (1 / pixel_mm), center + end * (1 / pixel_mm)
            # A far jump to the leg's first pixel takes several steps, each of no length.
            gap = int(start.imag) * size + int(start.real) - pixel
            jumps, jump = abs(gap) // LONGEST_STEP, LONGEST_STEP if gap > 0 else -LONGEST_STEP
            borders = abs(int(end.real) - int(start.real)) + abs(int(end.imag) - int(start.imag))
            if len(crossings):
                for crossing in crossings[at : at + jumps]:
                    crossing["step"], crossing["count"] = jump, 0
                leg_row = crossings[at + jumps : at + jumps + borders + 1]
                _walk(leg_row, start, end, size, gap - jumps * jump)
            at, pixel = at + jumps + borders + 1, int(end.imag) * size + int(end.real)
        if len(crossings):
            squared_norms[ray] = _squared_norm(crossings[first_crossing[ray] : at])
        else:
            first_crossing[ray] = at


def _type_add_scaled(context: Any, total: Any, pair: Any, scale: Any) -> Any:
    """total + pair * scale, on both channels with one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, index = ir.VectorType(ir.FloatType(), 2), ir.IntType(32)
        total, pair = (builder.bitcast(argument, lanes) for argument in arguments[:2])
        scale = ir.Constant(lanes, None)
        for lane in range(2):
            scale = builder.insert_element(scale, arguments[2], index(lane))
        product = builder.fmul(pair, scale, flags=["contract"])
        return builder.bitcast(builder.fadd(total, product, flags=["contract"]), ir.DoubleType())

    return types.float64(types.float64, types.float64, types.float32), generate


_add_scaled: Any = intrinsic(_type_add_scaled)


@helper
def _sum_along(row: Records, image: Pairs) -> float:
    # Two sums, so that each addition need not wait for the last.
    even, odd, pixel = 0.0, 0.0, 0
    for index in range(len(row) // 2):
        one, other = row[np.uint64(2 * index)], row[np.uint64(2 * index + 1)]
        pixel += one["step"]
        even = _add_scaled(even, image[np.uint64(pixel)], one["count"])
        pixel += other["step"]
        odd = _add_scaled(odd, image[np.uint64(pixel)], other["count"])
    if len(row) % 2:
        even = _add_scaled(even, image[pixel + row[-1]["step"]], row[-1]["count"])
    return float(_add_scaled(even, odd, 1))


@helper
def _add_along(row: Records, image: Pairs, pair: float) -> None:
    pixel = 0
    for index in range(len(row)):
        pixel += row[index]["step"]
        place = np.uint64(pixel)
        image[place] = _add_scaled(image[place], pair, row[index]["count"])


@kernel
def project(crossings: Records, first: Ints, rays: Ints, image: Pairs, sums: Pairs) -> None:
    for index, ray in enumerate(rays):
        sums[index] = _sum_along(crossings[first[ray] : first[ray + 1]], image)


@kernel
def back_project(crossings: Records, first: Ints, rays: Ints, values: Pairs, image: Pairs) -> None:
    for index, ray in enumerate(rays):
        _add_along(crossings[first[ray] : first[ray + 1]], image, values[index])


@kernel
def kaczmarz(
    crossings: Records,
    first: Ints,
    rays: Ints,
    count_mm: float,
    data: Singles,
    gains: Singles,
    image: Pairs,
    residuals: Singles,
    pair: Pairs,
    channels: Singles,
) -> None:
    """F += gain (g - <a, F>) a for each ray in turn. `channels` is a view of `pair`."""
    scale = np.float32(count_mm)
    for ray in rays:
        row = crossings[first[ray] : first[ray + 1]]
        pair[0] = _sum_along(row, image)
        for channel in range(2):
            residuals[ray, channel] = data[ray, channel] - scale * channels[channel]
            channels[channel] = scale * gains[ray, channel] * residuals[ray, channel]
        _add_along(row, image, pair[0])
