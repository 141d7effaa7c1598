"""Circles, straight sides, arcs and corners that lie near a free curve."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..._common import Complexes, Floats
from ._forms import Circle, Form, Polygon, evenly_spaced
from ._sketch import area_within

STEP_MM = 0.4
MOST_POINTS = 300
PIECE_PRICE_MM = 6.0
"""A piece must save as much as this length of curve that is off by the tolerance."""
ARC_PRICE = 2.4
ROUNDING_MM = 4.5
"""An arc of a smaller radius is taken for a rounded corner."""
SHORTEST_SIDE_MM = 1.8
BLUNT_RAD = 0.25
MOST_CORNERS = 24


@dataclass(frozen=True, eq=False)
class _Piece:
    """A run of points, with the circle that it follows, if it is not straight."""

    points: Complexes
    circle: Circle | None

    @property
    def length_mm(self) -> float:
        return float(np.abs(np.diff(self.points)).sum())

    def nearest(self, point: complex) -> tuple[complex, complex]:
        """The point of the whole line or circle, and the direction there."""
        if self.circle:
            outward = np.sign(point - self.circle.center)
            return self.circle.center + self.circle.radius_mm * outward, 1j * outward
        core = self.points[len(self.points) // 8 : len(self.points) - len(self.points) // 8]
        middle = core.mean()
        direction = np.exp(0.5j * np.angle(np.sum((core - middle) ** 2)))
        return middle + direction * ((point - middle) / direction).real, direction


def tidy_forms(points: Complexes, tolerance_mm: float) -> list[Form]:
    """Those within about this rms of the loop, the simplest first."""
    forms: list[Form | None] = [
        Circle.nearest(points),
        _rectangle(points),
        _polygon(points, tolerance_mm),
    ]
    return [
        form
        for form in forms
        if form
        and area_within(form.points).is_valid
        and apart_mm(form, points) < 1.5 * tolerance_mm
    ]


def apart_mm(form: Form, points: Complexes) -> float:
    """The rms distance of the points from a form."""
    ring = area_within(form.points).exterior
    distance_mm = shapely.distance(ring, shapely.points(points.real, points.imag))
    return float(np.sqrt(np.mean(distance_mm**2)))


def _rectangle(points: Complexes) -> Polygon:
    """With the loop's area, and turned as most of its length is. Small loops show no more."""
    steps, area = np.roll(points, -1) - points, area_within(points)
    turn = np.exp(0.25j * np.angle(np.sum(np.abs(steps) * np.sign(steps) ** 4)))
    middle = complex(area.centroid.x, area.centroid.y)
    local = (points - middle) / turn
    half = np.sqrt(area.area * np.ptp(local.real) / np.ptp(local.imag)) / 2
    corners = half * np.array([1, 1, -1, -1]) + 0.25j * area.area / half * np.array([-1, 1, 1, -1])
    return Polygon(middle + turn * corners, np.zeros(4), np.ones(4))


def _polygon(points: Complexes, tolerance_mm: float) -> Polygon | None:
    length_mm = np.abs(np.diff(points)).sum()
    points = evenly_spaced(points, max(STEP_MM, length_mm / MOST_POINTS))
    turn = np.angle((np.roll(points, -3) - points) / (points - np.roll(points, 3)))
    points = np.roll(points, -np.abs(turn).argmax())
    pieces = _pieces(np.append(points, points[0]), tolerance_mm)
    sides = [each for each in pieces if not _is_rounding(each)]
    if not 2 <= len(sides) <= MOST_CORNERS or (
        len(sides) == 2 and not any(s.circle for s in sides)
    ):
        return None
    corners = np.array([_meeting(sides[i - 1], side) for i, side in enumerate(sides)])
    ends = zip(sides, corners, np.roll(corners, -1), strict=True)
    bulges = np.array([_bulge(*each) for each in ends])
    if np.abs(corners - np.roll(corners, 1)).min() < SHORTEST_SIDE_MM / 2:
        return None
    turns_rad = np.abs(Polygon(corners, bulges, bulges).turns_rad).clip(BLUNT_RAD)
    missed_mm = np.abs(corners[:, None] - evenly_spaced(points, 0.1)).min(1)
    return Polygon(corners, bulges, (missed_mm / (1 / np.cos(turns_rad / 2) - 1)).clip(0.5, 5))


def _is_rounding(piece: _Piece) -> bool:
    if piece.circle and piece.circle.radius_mm < ROUNDING_MM:
        return piece.length_mm < 0.75 * np.pi * piece.circle.radius_mm + SHORTEST_SIDE_MM / 2
    return piece.length_mm < SHORTEST_SIDE_MM


def _meeting(before: _Piece, after: _Piece) -> complex:
    """Where both meet; between their ends if they blend into each other or meet far away."""
    between = point = complex(before.points[-1] + after.points[0]) / 2
    for _ in range(4):
        (one, along), (other, onward) = before.nearest(point), after.nearest(point)
        if abs((onward / along).imag) < np.sin(BLUNT_RAD):
            return between
        point = one + along * ((other - one) / onward).imag / (along / onward).imag
    return point if abs(point - between) < abs(after.points[0] - before.points[-1]) + 3 else between


def _bulge(side: _Piece, start: complex, end: complex) -> float:
    if side.circle is None:
        return 0.0
    middle = side.nearest(complex(side.points[len(side.points) // 2]))[0]
    return float(np.tan(np.angle((end - middle) / (middle - start)) / 2))


def _pieces(points: Complexes, tolerance_mm: float) -> list[_Piece]:
    """The cheapest run of lines and arcs, by dynamic programming."""
    price = PIECE_PRICE_MM * tolerance_mm**2 / np.abs(np.diff(points)).mean()
    as_line, as_arc = _squared_errors(points - points.mean())
    cost = np.minimum(as_line + price, as_arc + ARC_PRICE * price)
    best, first = np.zeros(len(points)), np.zeros(len(points), int)
    for last in range(1, len(points)):
        totals = best[:last] + cost[:last, last]
        best[last], first[last] = totals.min(), totals.argmin()
    pieces, last = [], len(points) - 1
    while last:
        run, is_line = points[first[last] : last + 1], cost[:, last] == as_line[:, last] + price
        pieces.append(_Piece(run, None if is_line[first[last]] else Circle.nearest(run)))
        last = first[last]
    return pieces[::-1]


def _squared_errors(points: Complexes) -> tuple[Floats, Floats]:
    """[first, last]: of the best line and the best circle through each run, from running sums."""
    power = np.abs(points) ** 2
    terms = np.array([points**0, points, points**2, power, power * points, power**2])
    running = np.cumsum(terms, 1)
    sums = running[:, None] - (running - terms)[..., None]
    count = sums[0].real.clip(1)
    z, zz, p, pz, pp = sums[1:] / count
    spread, skew = p.real - np.abs(z) ** 2, zz - z**2
    # Kasa's circle is the regression of |z|^2 on x and y, whose residual is 2 r times the distance.
    tied = pz - p * z
    center = (spread * tied - skew * np.conj(tied)) / (spread**2 - np.abs(skew) ** 2).clip(1e-9)
    left = pp.real - p.real**2 - 2 * (np.conj(center) * tied).real
    as_arc = count * np.abs(left) / (4 * (spread + np.abs(center - z) ** 2).clip(1e-9))
    return count * (spread - np.abs(skew)) / 2, np.where(count > 4, as_arc, np.inf)
