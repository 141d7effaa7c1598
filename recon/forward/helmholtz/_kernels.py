"""The integral operators, assembled in numba.

Adding up Green's formula for every material gives, at any point x,

    u(x) = u_incident(x) + integral over all interfaces of (g du/dn - u dg/dn),

where g = G_left - G_right is the difference of the Green's functions beside the source point.
On a single interface this is Mueller's equation. The difference leaves only a logarithmic
singularity, at corners and triple junctions too, so these need no special treatment.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import hankel1

from ..._common import Complexes, Floats, Ints
from ...kernels import helper, kernel
from ._arrays import Waves
from ._mesh import Mesh
from ._panels import MAX_ORDER, gauss_rule

TABLE_STEP_RAD = 0.2
NEAR_SPACINGS = 3.0
"""A target within this many node spacings of a panel gets a rule that is graded towards it."""


class Sources(NamedTuple):
    """A mesh, with its kernels tabulated over the square root of the distance r."""

    point: Complexes
    normal: Complexes
    velocity: Complexes
    series: Complexes
    """The Chebyshev coefficients of each panel's point and velocity, as [degree, 2]."""
    weight_mm: Floats
    first_node: Ints
    table_of_node: Ints
    tables: Complexes
    """[pair of materials, row, column], the columns being g, g'/r and g'' - g'/r."""
    rows_per_root_mm: float


class Rules(NamedTuple):
    """Gauss rules of every order, padded into arrays that are indexed by the order."""

    nodes: Floats
    weights: Floats
    to_chebyshev: Floats


def tabulate(mesh: Mesh, wavenumbers: Complexes, reach_mm: float) -> Sources:
    """For targets up to `reach_mm` from any node."""
    root_step = TABLE_STEP_RAD / (2 * np.sqrt(reach_mm) * np.abs(wavenumbers).max())
    r = (root_step * np.arange(np.sqrt(reach_mm) / root_step + 5).clip(0.3)) ** 2
    pairs, table_of_node = np.unique([mesh.left, mesh.right], axis=1, return_inverse=True)
    columns = {}
    for label in np.unique(pairs):
        k = wavenumbers[label]
        green, slope = 0.25j * hankel1(0, k * r), -0.25j * k * hankel1(1, k * r) / r
        columns[label] = np.stack([green, slope, -2 * slope - k**2 * green], 1)
    return Sources(
        mesh.point,
        mesh.normal,
        mesh.velocity,
        mesh.chebyshev_series(np.stack([mesh.point, mesh.velocity], 1)),
        mesh.weight_mm,
        mesh.first_node,
        table_of_node.ravel(),
        np.array([columns[left] - columns[right] for left, right in pairs.T]),
        float(1 / root_step),
    )


def system_matrix(sources: Sources) -> Waves:
    """Acts on u followed by du/dn, in the column order that LAPACK factorises in place."""
    count = len(sources.point)
    transposed = np.empty((2, count, 2, count), np.complex64)
    _fill_far(sources, transposed)
    _fill_near(
        sources, _rules(), np.empty(MAX_ORDER), np.empty((MAX_ORDER, 4), complex), transposed
    )
    matrix = transposed.reshape(2 * count, 2 * count).T
    matrix[np.diag_indices(2 * count)] += 1
    return matrix


def radiation_matrix(sources: Sources, targets: Complexes) -> Waves:
    """Takes u followed by du/dn to the scattered field at the targets, as [source, target]."""
    matrix = np.empty((2, len(sources.point), len(targets)), np.complex64)
    _fill_radiation(sources, targets, matrix)
    return matrix.reshape(-1, len(targets))


@cache
def _rules() -> Rules:
    size = 2 * MAX_ORDER
    rules = Rules(np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size, size)))
    for order in range(3, size):
        rule = gauss_rule(order)
        rules.nodes[order, :order], rules.weights[order, :order] = rule.nodes, rule.weights
        rules.to_chebyshev[order, :order, :order] = rule.to_chebyshev
    return rules


@helper
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@helper
def _times(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@helper
def _look_up(table: Complexes, place: float, column: int) -> complex:
    """Cubic interpolation between four rows."""
    row = min(max(int(place), 1), len(table) - 3)
    t = place - row
    inner, outer = (t + 1) * (t - 2) / 2, t * (t - 1) / 6
    return (
        _times(outer * (2 - t), table[row - 1, column])
        + _times(inner * (t - 1), table[row, column])
        - _times(inner * t, table[row + 1, column])
        + _times(outer * (t + 1), table[row + 2, column])
    )


@helper
def _kernels(
    table: Complexes,
    rows_per_root_mm: float,
    apart: complex,
    at_target: complex,
    at_source: complex,
) -> tuple[complex, complex, complex, complex]:
    """What u and du/dn at a source add to the equation for u, then to that for du/dn.

    `at_target` and `at_source` are the normals there.
    """
    squared = _dot(apart, apart) + 1e-30
    place = np.sqrt(np.sqrt(squared)) * rows_per_root_mm
    slope, bend = _look_up(table, place, 1), _look_up(table, place, 2)
    to_target, to_source = _dot(apart, at_target), _dot(apart, at_source)
    return (
        _times(-to_source, slope),
        -_look_up(table, place, 0),
        _times(-_dot(at_target, at_source), slope) - _times(to_target * to_source / squared, bend),
        _times(-to_target, slope),
    )


@kernel
def _fill_far(sources: Sources, out: Waves) -> None:
    point, normal = sources.point, sources.normal
    for j in range(len(point)):
        table, weight = sources.tables[sources.table_of_node[j]], sources.weight_mm[j]
        for i in range(len(point)):
            uu, uq, qu, qq = _kernels(
                table, sources.rows_per_root_mm, point[i] - point[j], normal[i], normal[j]
            )
            out[0, j, 0, i], out[1, j, 0, i] = _times(weight, uu), _times(weight, uq)
            out[0, j, 1, i], out[1, j, 1, i] = _times(weight, qu), _times(weight, qq)


@kernel
def _fill_radiation(sources: Sources, targets: Complexes, out: Waves) -> None:
    for j in range(len(sources.point)):
        table, weight = sources.tables[sources.table_of_node[j]], sources.weight_mm[j]
        point, normal = sources.point[j], sources.normal[j]
        for i in range(len(targets)):
            uu, uq, _, _ = _kernels(table, sources.rows_per_root_mm, targets[i] - point, 0j, normal)
            out[0, j, i], out[1, j, i] = _times(-weight, uu), _times(-weight, uq)


@kernel
def _fill_near(
    sources: Sources, rules: Rules, basis: Floats, moments: Complexes, out: Waves
) -> None:
    """Replace the entries for which a panel's own nodes are too coarse a rule."""
    for panel in range(len(sources.first_node) - 1):
        first = sources.first_node[panel]
        order = sources.first_node[panel + 1] - first
        near_mm = NEAR_SPACINGS * sources.weight_mm[first + order // 2]
        for i in range(len(sources.point)):
            nearest, squared = _nearest_node(sources.point[first : first + order], sources.point[i])
            if squared > near_mm**2:
                continue
            apart = sources.point[i] - sources.point[first + nearest]
            velocity = sources.velocity[first + nearest]
            foot = rules.nodes[order, nearest] + _dot(apart, velocity) / _dot(velocity, velocity)
            foot = min(max(foot, -1.0), 1.0)
            _graded_moments(sources, rules, first, i, foot, basis[:order], moments)
            for j in range(order):
                for which in range(4):
                    entry = 0j
                    for degree in range(order):
                        entry += _times(
                            rules.to_chebyshev[order, degree, j], moments[degree, which]
                        )
                    out[which % 2, first + j, which // 2, i] = entry


@helper
def _nearest_node(points: Complexes, target: complex) -> tuple[int, float]:
    """Its index and squared distance."""
    nearest, least = 0, 1e30
    for j in range(len(points)):
        squared = _dot(points[j] - target, points[j] - target)
        if squared < least:
            nearest, least = j, squared
    return nearest, least


@helper
def _graded_moments(
    sources: Sources,
    rules: Rules,
    first: int,
    target: int,
    foot: float,
    basis: Floats,
    moments: Complexes,
) -> None:
    """Integrate the four kernels against a panel's Chebyshev polynomials.

    The rule's nodes crowd from both sides towards `foot`, the place nearest to the target.
    """
    table, order = sources.tables[sources.table_of_node[first]], len(basis)
    for degree in range(order):
        for which in range(4):
            moments[degree, which] = 0
    for side in (-1 - foot, 1 - foot):
        count = 6 + int(1.2 * order * np.sqrt(abs(side) / 2)) if side else 0
        for m in range(count):
            share = (rules.nodes[count, m] + 1) / 2
            point, velocity = _on_panel(sources.series[first:], foot + side * share**2, basis)
            speed = np.sqrt(_dot(velocity, velocity))
            weight = abs(side) * share * rules.weights[count, m] * speed
            uu, uq, qu, qq = _kernels(
                table,
                sources.rows_per_root_mm,
                sources.point[target] - point,
                sources.normal[target],
                _times(1 / speed, -1j * velocity),
            )
            for degree in range(order):
                factor = weight * basis[degree]
                moments[degree, 0] += _times(factor, uu)
                moments[degree, 1] += _times(factor, uq)
                moments[degree, 2] += _times(factor, qu)
                moments[degree, 3] += _times(factor, qq)


@helper
def _on_panel(series: Complexes, t: float, basis: Floats) -> tuple[complex, complex]:
    """The point and velocity at t; leaves the Chebyshev polynomials of t in `basis`."""
    point, velocity, before, present = 0j, 0j, t, 1.0
    for degree in range(len(basis)):
        basis[degree] = present
        point += _times(present, series[degree, 0])
        velocity += _times(present, series[degree, 1])
        before, present = present, 2 * t * present - before
    return point, velocity
