"""Kernels of the beam model: tables over the angle and offset of lines, [angle, offset, column]."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._common import Complexes, Floats, Ints
from ...kernels import helper, kernel

Singles: TypeAlias = NDArray[np.float32]


@helper
def _add_scaled(total: Singles, values: Singles, factor: float) -> None:
    scale = np.float32(factor)
    for column in range(len(total)):
        total[column] += scale * values[column]


@kernel
def deposit(table: Singles, rows: Floats, places: Floats, values: Singles) -> None:
    """Share each ray's values among the four nearest nodes. The angle wraps round."""
    for ray in range(len(rows)):
        row, place = math.floor(rows[ray]), math.floor(places[ray])
        if 0 <= place < table.shape[1] - 1:
            up, right = rows[ray] - row, places[ray] - place
            for corner in range(4):
                share = (up if corner & 1 else 1 - up) * (right if corner & 2 else 1 - right)
                node = table[(row + (corner & 1)) % len(table), place + (corner >> 1)]
                _add_scaled(node, values[ray], share)


@kernel
def blur_offsets(table: Singles, taps: Floats, blurred: Singles) -> None:
    """Convolve along the offsets; both tables come as [angle, offset x column]."""
    columns = (table.shape[1] - blurred.shape[1]) // (len(taps) - 1)
    for row in range(len(table)):
        for tap in range(len(taps)):
            _add_scaled(blurred[row], table[row, tap * columns :], taps[tap])


@helper
def _weigh_tilts(
    weights: Singles, profiles: Floats, spread: Floats, kinds: Ints, tilt: float, step: float
) -> None:
    """Gaussians over the table's angles near the beam's. The last profile gets their cosines."""
    cosines = profiles[-1]
    for row in range(len(weights)):
        cosines[row] = max(math.cos(tilt + row * step), 0.0)
    for kind in range(len(spread)):
        total, profile, sharpness = 0.0, profiles[kind], 0.5 / (spread[kind] * spread[kind])
        for row in range(len(weights)):
            squared = cosines[row] * cosines[row]
            profile[row] = squared * math.exp((squared - 1) * sharpness)
            total += profile[row]
        for row in range(len(weights)):
            profile[row] *= 1 / total
    for row in range(len(weights)):
        for column in range(len(kinds)):
            weights[row, column] = profiles[kinds[column], row]


@kernel
def gather(
    table: Singles,
    spread: Floats,
    kinds: Ints,
    angle_rad: Floats,
    offset_nodes: Floats,
    weights: Singles,
    profiles: Floats,
    sums: Singles,
) -> None:
    """Each beam's weighted sum over the table, with a quadratic spline between the offsets.

    A column's spread of tilts is `spread[kinds[column]]`. `weights` and `profiles` are scratch.
    """
    step, middle, first_row = 2 * math.pi / len(table), (table.shape[1] - 1) / 2, 0
    for beam in range(len(angle_rad)):
        angle, total = angle_rad[beam], sums[beam]
        if beam == 0 or angle != angle_rad[beam - 1]:
            first_row = math.floor(angle / step + 0.5) - len(weights) // 2
            _weigh_tilts(weights, profiles, spread, kinds, first_row * step - angle, step)
        for row in range(len(weights)):
            place = middle + offset_nodes[beam] * profiles[-1, row]
            if 1 <= place <= 2 * middle - 1:
                node, nodes = int(place + 0.5), table[(first_row + row) % len(table)]
                before = np.float32((node + 0.5 - place) ** 2 / 2)
                after = np.float32((place - node + 0.5) ** 2 / 2)
                own = np.float32(1) - before - after
                left, center, right, weight = (
                    nodes[node - 1],
                    nodes[node],
                    nodes[node + 1],
                    weights[row],
                )
                for column in range(len(total)):
                    value = before * left[column] + own * center[column] + after * right[column]
                    total[column] += weight[column] * value


@helper
def _power_at(field: Complexes, turn: complex) -> float:
    total = 0j
    for index in range(len(field)):
        total = total * turn + field[index]
    return total.real * total.real + total.imag * total.imag


@kernel
def strongest_arrivals(fields: Complexes, turns: Complexes, phase: Floats, peak: Floats) -> None:
    """The phase step between frequencies at which each row adds up best, and its power there.

    `turns` are the trial steps, evenly round the unit circle.
    """
    for beam in range(len(fields)):
        field, best, most = fields[beam], 0, -1.0
        for trial in range(len(turns)):
            power = _power_at(field, turns[trial])
            if power > most:
                best, most = trial, power
        reach = 2 * math.pi / len(turns)
        step = best * reach
        for _ in range(2):
            reach /= 4
            turn = complex(math.cos(step), math.sin(step))
            aside = complex(math.cos(reach), math.sin(reach))
            low, high = _power_at(field, turn * aside.conjugate()), _power_at(field, turn * aside)
            most = _power_at(field, turn)
            if 2 * most > low + high:
                step += reach * min(max((high - low) / (4 * most - 2 * low - 2 * high), -2.0), 2.0)
        phase[beam], peak[beam] = step, most
