"""Kernels of the beam model: tables over the angle and offset of lines, [angle, offset, column]."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._common import Complexes, Floats
from ...kernels import helper, kernel

Singles: TypeAlias = NDArray[np.float32]
Fields: TypeAlias = NDArray[np.complex64]


@helper
def _add_scaled(total: Singles, values: Singles, factor: float) -> None:
    scale = np.float32(factor)
    for column in range(len(total)):
        total[column] += scale * values[column]


@helper
def _spline(place: float) -> tuple[int, tuple[float, float, float]]:
    """The first of the three nodes of a quadratic B-spline, and their weights."""
    node = math.floor(place + 0.5)
    before, after = (node + 0.5 - place) ** 2 / 2, (place - node + 0.5) ** 2 / 2
    return node - 1, (before, 1 - before - after, after)


@kernel
def deposit(table: Singles, rows: Floats, at_nodes: Floats, values: Singles) -> None:
    """Share each ray's values among three angles and two offsets. The angle wraps round."""
    for ray in range(len(rows)):
        (first, shares), place = _spline(rows[ray]), math.floor(at_nodes[ray])
        if 0 <= place < table.shape[1] - 1:
            right = at_nodes[ray] - place
            for step in range(3):
                nodes = table[(first + step) % len(table)]
                _add_scaled(nodes[place], values[ray], shares[step] * (1 - right))
                _add_scaled(nodes[place + 1], values[ray], shares[step] * right)


@kernel
def interpolate(
    tables: Singles, cosines: Floats, rows: Floats, offset_nodes: Floats, sums: Singles
) -> None:
    """Add each table, read by splines at the beam's offset times the table's cosine."""
    _, angles, count, columns = tables.shape
    for beam in range(len(rows)):
        (first, shares), total = _spline(rows[beam]), sums[beam]
        for table in range(len(tables)):
            node, across = _spline(count // 2 + offset_nodes[beam] * cosines[table])
            for step in range(3 if 0 <= node < count - 2 else 0):
                nodes, share = tables[table, (first + step) % angles], shares[step]
                left, middle, right = nodes[node], nodes[node + 1], nodes[node + 2]
                a, b = np.float32(share * across[0]), np.float32(share * across[1])
                c = np.float32(share * across[2])
                for column in range(columns):
                    total[column] += a * left[column] + b * middle[column] + c * right[column]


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
