"""The integral operators, assembled in numba.

With the flux q = rho du/dn, adding up Green's formula for every material gives, at any point x,

    rho u(x) = u_incident(x) + integral over all interfaces of ([G] q - u d[rho G]/dn),
    du/dn(x) = du_incident/dn(x) + d/dn of the integral of ([G / rho] q - u d[G]/dn),

where [G] = G_left - G_right is the difference of the Green's functions beside the source point.
On a single interface these are Mueller's equations. The differences leave only a logarithmic
singularity and, where rho changes, Laplace's double layer, which is bounded on a smooth wall.
So corners and triple junctions need no special treatment.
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
    """[pair of materials, row, column], the columns being g = [G], g'/r, g'' - g'/r, and what
    [rho G]'/r and [G / rho]'/r have beyond Laplace's kernel."""
    laplace: Complexes
    """[pair of materials, 2]: the factors of 1 / r^2 in those two."""
    rows_per_root_mm: float


class Rules(NamedTuple):
    """Gauss rules of every order, padded into arrays that are indexed by the order."""

    nodes: Floats
    weights: Floats
    to_chebyshev: Floats


class Greens:
    """Each material's Green's function, tabulated for targets anywhere near a mesh."""

    def __init__(self, mesh: Mesh, wavenumbers: Complexes) -> None:
        """`wavenumbers` are those in the plane, by label."""
        reach_mm = 2 * float(np.abs(mesh.point).max()) + 2
        self._mesh = mesh
        self._step = TABLE_STEP_RAD / (2 * np.sqrt(reach_mm) * np.abs(wavenumbers).max())
        r = (self._step * np.arange(np.sqrt(reach_mm) / self._step + 5).clip(0.3)) ** 2
        self._columns = np.zeros((len(wavenumbers), len(r), 5), complex)
        for label in np.union1d(mesh.left, mesh.right):
            k = wavenumbers[label]
            green, slope = 0.25j * hankel1(0, k * r), -0.25j * k * hankel1(1, k * r) / r
            regular = slope + 1 / (2 * np.pi * r**2)
            self._columns[label].T[:] = green, slope, -2 * slope - k**2 * green, regular, regular

    def sources(self, single: Complexes, double: Complexes, adjoint: Complexes) -> Sources:
        """With each material's weight in the single layer, the double layer and its adjoint."""
        mesh = self._mesh
        (left, right), table_of_node = mesh.pairs_of_materials
        weights = np.stack([single, single**0, single**0, double, adjoint], 1)
        columns = self._columns * weights[:, None]
        return Sources(
            mesh.point,
            mesh.normal,
            mesh.velocity,
            mesh.series,
            mesh.weight_mm,
            mesh.first_node,
            table_of_node,
            columns[left] - columns[right],
            np.ascontiguousarray((weights[right] - weights[left])[:, 3:]) / (2 * np.pi),
            float(1 / self._step),
        )


def system_matrix(sources: Sources, diagonal: Complexes) -> Waves:
    """Acts on u followed by q, in the column order that LAPACK factorises in place."""
    count = len(sources.point)
    transposed = np.empty((2, count, 2, count), np.complex64)
    _fill_far(sources, transposed)
    _fill_near(
        sources, _rules(), np.empty(MAX_ORDER), np.empty((MAX_ORDER, 4), complex), transposed
    )
    matrix = transposed.reshape(2 * count, 2 * count).T
    matrix[np.diag_indices(2 * count)] += diagonal.astype(np.complex64)
    return matrix


def radiation_matrix(sources: Sources, targets: Complexes) -> tuple[Waves, Complexes, Ints]:
    """Takes u followed by q to the integral in rho u at the targets, as [source, target].

    Also what the nodes make of rho itself at each target, and the nearest node.
    """
    matrix = np.empty((2, len(sources.point), len(targets)), np.complex64)
    uniform, nearest = np.ones(len(targets), complex), np.zeros(len(targets), np.int64)
    _fill_radiation(sources, targets, matrix, uniform, nearest, np.full(len(targets), np.inf))
    return matrix.reshape(-1, len(targets)), uniform, nearest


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
    laplace: Complexes,
    rows_per_root_mm: float,
    apart: complex,
    at_target: complex,
    at_source: complex,
) -> tuple[complex, complex, complex, complex]:
    """What u and q at a source add to the equation for u, then to that for q.

    `at_target` and `at_source` are the normals there.
    """
    squared = _dot(apart, apart) + 1e-30
    place = np.sqrt(np.sqrt(squared)) * rows_per_root_mm
    slope, bend = _look_up(table, place, 1), _look_up(table, place, 2)
    inverse = 1 / squared
    of_field = _look_up(table, place, 3) + _times(inverse, laplace[0])
    of_flux = _look_up(table, place, 4) + _times(inverse, laplace[1])
    to_target, to_source = _dot(apart, at_target), _dot(apart, at_source)
    return (
        _times(-to_source, of_field),
        -_look_up(table, place, 0),
        _times(-_dot(at_target, at_source), slope) - _times(to_target * to_source * inverse, bend),
        _times(-to_target, of_flux),
    )


@kernel
def _fill_far(sources: Sources, out: Waves) -> None:
    point, normal = sources.point, sources.normal
    for j in range(len(point)):
        table, weight = sources.tables[sources.table_of_node[j]], sources.weight_mm[j]
        laplace = sources.laplace[sources.table_of_node[j]]
        for i in range(len(point)):
            uu, uq, qu, qq = _kernels(
                table, laplace, sources.rows_per_root_mm, point[i] - point[j], normal[i], normal[j]
            )
            out[0, j, 0, i], out[1, j, 0, i] = _times(weight, uu), _times(weight, uq)
            out[0, j, 1, i], out[1, j, 1, i] = _times(weight, qu), _times(weight, qq)


@kernel
def _fill_radiation(
    sources: Sources,
    targets: Complexes,
    out: Waves,
    uniform: Complexes,
    nearest: Ints,
    least: Floats,
) -> None:
    for j in range(len(sources.point)):
        table, weight = sources.tables[sources.table_of_node[j]], sources.weight_mm[j]
        laplace = sources.laplace[sources.table_of_node[j], 0]
        for i in range(len(targets)):
            apart = targets[i] - sources.point[j]
            squared = _dot(apart, apart) + 1e-8
            place = np.sqrt(np.sqrt(squared)) * sources.rows_per_root_mm
            outward = weight * _dot(apart, sources.normal[j])
            static = _times(outward / squared, laplace)
            out[0, j, i] = _times(outward, _look_up(table, place, 3)) + static
            out[1, j, i] = _times(weight, _look_up(table, place, 0))
            uniform[i] += static
            if squared < least[i]:
                nearest[i], least[i] = j, squared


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
    laplace = sources.laplace[sources.table_of_node[first]]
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
                laplace,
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
