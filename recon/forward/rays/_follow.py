"""The kernel that follows rays from interface to interface. Points and directions are x + iy."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._common import Complexes, Floats, Ints, Mask
from ...kernels import helper, kernel
from ._scene import Records

MAX_HITS = 512
MAX_REFLECTIONS = 40
"""A ray that needs more hits or total reflections than these is trapped."""


@helper
def _dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@helper
def _distance_to(wall: np.void, point: complex, way: complex, tolerance: float) -> float:
    """How far the ray runs until it leaves its label through this wall; infinite if it does not.

    Seen from its middle, segment or arc alike, the wall is k |z|^2 / 2 = Im z. Only the root at
    which the ray passes outwards counts, so a ray never meets the wall that it has just entered by.
    """
    frame, bend = wall["tangent"].conjugate(), wall["curvature"]
    z, u = (point - wall["middle"]) * frame, way * frame
    b = bend * _dot(z, u) - u.imag
    c = bend * _dot(z, z) / 2 - z.imag
    discriminant = b * b - 2 * bend * c
    if discriminant <= 1e-13 or (b <= 0 and bend == 0):
        return math.inf
    root = math.sqrt(discriminant)
    distance: float = -2 * c / (b + root) if b > 0 else (root - b) / bend
    hit = complex(z.real + distance * u.real, z.imag + distance * u.imag)
    reach = wall["reach"] + tolerance
    return distance if _dot(hit, hit) <= reach * reach else math.inf


@helper
def _next_wall(
    walls: Records,
    nodes: Records,
    label: int,
    point: complex,
    way: complex,
    least: float,
    tolerance: float,
) -> tuple[int, float]:
    found, nearest, index = -1, math.inf, label
    while index >= 0:
        node = nodes[index]
        seen, radius = (node["center"] - point) * way.conjugate(), node["radius"]
        if (abs(seen.imag) > radius) | (seen.real < -radius) | (seen.real - radius > nearest):
            index = node["next"]
            continue
        for wall in range(node["first"], node["last"]):
            distance = _distance_to(walls[wall], point, way, tolerance)
            if least < distance < nearest:
                found, nearest = wall, distance
        index = node["inner"]
    return found, nearest


@helper
def _corner_at(wall: np.void, point: complex, tolerance: float) -> int:
    z, inner = point - wall["middle"], wall["reach"] - tolerance
    if _dot(z, z) < inner * inner:
        return -1
    return int(wall["end_corner"] if _dot(z, wall["tangent"]) > 0 else wall["start_corner"])


@helper
def _label_towards(spokes: Records, corner: int, way: complex) -> int:
    """The label that lies in this direction from a corner."""
    label, least_turn = 0, math.inf
    for spoke in range(corner, spokes[corner]["last"]):
        seen = way * spokes[spoke]["tangent"].conjugate()
        turn = 1 - seen.real if seen.imag > -1e-12 else 3 + seen.real
        if turn < least_turn:
            label, least_turn = spokes[spoke]["left"], turn
    return label


@helper
def _mean_normal(spokes: Records, corner: int, way: complex, normal: complex) -> complex:
    """The normals that meet at a corner, each turned to the side the ray goes to, averaged."""
    total = 0j
    for spoke in range(corner, spokes[corner]["last"]):
        own = 1j * spokes[spoke]["tangent"]
        total += own if _dot(own, way) > -1e-12 else -own
    size = math.sqrt(_dot(total, total))
    return total * (1 / size) if _dot(total, way) > 1e-9 else normal


@helper
def _index_at(image: NDArray[np.float32], origin: complex, pixel: float, point: complex) -> float:
    column, row = (point.real - origin.real) / pixel, (point.imag - origin.imag) / pixel
    if 0 <= row < image.shape[0] and 0 <= column < image.shape[1]:
        return float(image[int(row), int(column)])
    return 1.0


@helper
def _refract(
    way: complex, normal: complex, n1: float, n2: float, parallel: bool
) -> tuple[complex, float, bool]:
    """Snell's law in vector form: the new direction, the field reflected, and whether it passed."""
    cos1, ratio = _dot(way, normal), n1 / n2
    cos2_squared = 1 - ratio * ratio * (1 - cos1 * cos1)
    if cos2_squared <= 0:
        return way - 2 * cos1 * normal, 0.0, False
    cos2 = math.sqrt(cos2_squared)
    near, far = (n2 * cos1, n1 * cos2) if parallel else (n1 * cos1, n2 * cos2)
    return ratio * way + (cos2 - ratio * cos1) * normal, (near - far) / (near + far), True


@helper
def _total_reflection_rad(cos1: float, ratio: float, parallel: bool) -> float:
    """Fresnel's phase. As it changes with the angle, it makes Goos and Haenchen's shift."""
    decay = math.sqrt(max(1 - cos1 * cos1 - 1 / (ratio * ratio), 1e-30))
    return 2 * math.atan2(decay * (ratio * ratio if parallel else 1.0), cos1)


@helper
def _pencil_past(
    width: complex, slope: complex, cos1: float, cos2: float, n1: float, n2: float, bend: float
) -> tuple[complex, complex]:
    """Coddington's equations, for a neighbouring ray's distance and n times its angle."""
    scale = 1 / (cos1 * cos2)
    focusing = bend * (n2 * cos2 - n1 * cos1)
    return width * (cos2 * cos2 * scale), (slope * (cos1 * cos1) + width * focusing) * scale


@kernel
def follow(
    walls: Records,
    nodes: Records,
    spokes: Records,
    tolerance: float,
    n: Floats,
    parallel: bool,
    image: NDArray[np.float32],
    image_origin: complex,
    pixel: float,
    probe: float,
    points: Complexes,
    ways: Complexes,
    transmission: Floats,
    transfer_trace: Floats,
    reflection_rad: Floats,
    trapped: Mask,
    hit_counts: Ints,
    hits: Records,
) -> tuple[int, int]:
    """Carry `points` and `ways` through the part until `hits` is full; count the rays and hits.

    n is read by label, or from `image` at `probe` to either side of the wall if there is one.
    """
    used = 0
    for ray in range(len(points)):
        if used + MAX_HITS > len(hits):
            return ray, used
        point, way, power, least = points[ray], ways[ray], 1.0, -tolerance
        first, label, reflections = used, np.int64(0), 0
        # Two neighbours at once: the real parts start beside the ray, the imaginary ones askew.
        width, slope = complex(1, _dot(point, way)), 1j
        while used - first < MAX_HITS and reflections <= MAX_REFLECTIONS:
            found, distance = _next_wall(walls, nodes, int(label), point, way, least, tolerance)
            if found < 0:
                break
            wall, point = walls[found], point + distance * way
            normal = wall["curvature"] * (point - wall["middle"]) - 1j * wall["tangent"]
            beyond, corner = wall["beyond"], _corner_at(wall, point, tolerance)
            if corner >= 0:
                beyond = _label_towards(spokes, corner, way)
                normal = _mean_normal(spokes, corner, way, normal)
            n1, n2 = n[label], n[beyond]
            if image.size:
                n1 = _index_at(image, image_origin, pixel, point - probe * normal)
                n2 = _index_at(image, image_origin, pixel, point + probe * normal)
            cos1, width = _dot(way, normal), width + slope * (distance / n1)
            way, reflection, passed = _refract(way, normal, n1, n2, parallel)
            width, slope = _pencil_past(
                width, slope, cos1, _dot(way, normal), n1, n2 if passed else n1, wall["curvature"]
            )
            # Rounding errors would otherwise grow from one arc to the next.
            way *= 1.5 - 0.5 * _dot(way, way)
            if not passed:
                reflection_rad[ray] += _total_reflection_rad(cos1, n1 / n2, parallel)
            power *= 1 - reflection * reflection
            reflections, least = reflections + (not passed), -tolerance
            if corner >= 0:
                label, least = np.int64(_label_towards(spokes, corner, way)), 8 * tolerance
            elif passed:
                label = beyond
            if used > first:
                hits[used - 1]["leg_mm"] = distance
            hit = hits[used]
            hit["point_mm"], hit["leg_mm"], hit["label"] = point, 0.0, label
            hit["normal"], hit["reflection"] = normal, reflection
            hit["edge"] = wall["edge"]
            hit["kick"] = n1 * cos1 - (n2 if passed else n1) * _dot(way, normal)
            used += 1
        points[ray], ways[ray], transmission[ray] = point, way, power
        transfer_trace[ray] = width.real - _dot(point, way) * slope.real + slope.imag
        trapped[ray], hit_counts[ray] = label != 0 or used - first == MAX_HITS, used - first
    return len(points), used
