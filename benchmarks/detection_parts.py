"""Seeded random parts for the detection benchmark: as drawn, as made, and with defects."""

from dataclasses import dataclass, replace

import numpy as np

from thztomo.recon import Outline, Part, Region
from thztomo.recon.forward.helmholtz import AIR, Sphere, find_chains
from thztomo.recon.geometry import ellipse

WALL_MM = 0.2
LIGAMENT_MM = 0.3
"""Between a sphere or an inner crack and the nearest interface, at least."""
GAP_LENGTH_MM = 5.0
JOINT_POINTS = 21
INCLUSION_N = 2.5


@dataclass(frozen=True)
class Case:
    seed: int
    drawing: Part
    truth: Part
    axis_mm: float
    spheres: tuple[Sphere, ...] = ()
    defect_at: complex | None = None


def rounded(corners, radii_mm):
    """A polygon of complex corners, each replaced by an arc."""
    vertices = []
    for before, at, after, radius_mm in zip(
        np.roll(corners, 1), corners, np.roll(corners, -1), radii_mm, strict=True
    ):
        arriving, leaving = np.sign(at - before), np.sign(after - at)
        turn = np.angle(leaving / arriving)
        setback_mm = radius_mm * np.tan(abs(turn) / 2)
        start, end = at - setback_mm * arriving, at + setback_mm * leaving
        vertices += [(start.real, start.imag, np.tan(turn / 4)), (end.real, end.imag, 0.0)]
    return Outline(tuple(vertices))


def box(left, bottom, right, top, radii_mm):
    corners = np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])
    return rounded(corners, radii_mm)


# Each kind of part takes its sizes from `rng`, and its errors from `off` and `rounding`. These
# two give zeros for the drawing.


def block_with_insert(rng, off, rounding):
    x, y = rng.uniform(13, 17), rng.uniform(9, 12)
    left, bottom = rng.uniform(3 - x, -4), rng.uniform(3 - y, -2)
    return {
        "body": box(*np.array([-x, -y, x, y]) + off(4), rounding(4)),
        "insert": box(*np.array([left, bottom, left + 10, bottom + 8]) + off(4), rounding(4)),
    }


def glued_block(rng, off, rounding):
    x, y, cut_x, cut_y = rng.uniform([13, 9, -4, -2], [17, 12, 1, 2])
    left, bottom, right, top, cut_x, cut_y = np.array([-x, -y, x, y, cut_x, cut_y]) + off(6)
    return {
        "left": box(left, bottom, cut_x, top, rounding(4) * [1, 0, 0, 1]),
        "lower": box(cut_x, bottom, right, cut_y, rounding(4) * [0, 1, 0, 0]),
        "upper": box(cut_x, cut_y, right, top, rounding(4) * [0, 0, 1, 0]),
    }


def pipe(rng, off, rounding):
    radius, bore, x, y = rng.uniform([14, 4, -1.5, -1.5], [17, 6.5, 1.5, 1.5]) + off(4)
    return {"wall": Outline.circle((0, 0), radius), "bore": Outline.circle((x, y), bore)}


def oval_with_rod(rng, off, rounding):
    width, height, x, y, rod = rng.uniform([15, 10, 3, -2, 3], [18, 13, 7, 2, 4.5]) + off(5)
    return {"body": ellipse((0, 0), (width, height)), "rod": Outline.circle((x, y), rod)}


def polygon(rng, off, rounding):
    count = rng.integers(5, 8)
    bearing = 2 * np.pi * (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count
    corners = rng.uniform(11, 18, count) * np.exp(1j * bearing) + off(count) + 1j * off(count)
    return {"body": rounded(corners, rounding(count))}


KINDS = (block_with_insert, glued_block, pipe, oval_with_rod, polygon)


def sound_case(seed):
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng([seed, 1])
    drawn = kind(np.random.default_rng(seed), np.zeros, np.zeros)
    made = kind(
        np.random.default_rng(seed),
        lambda count: rng.uniform(-WALL_MM, WALL_MM, count),
        lambda count: rng.uniform(0.2, 1.0, count),
    )
    regions = [
        Region(name, outline, material="air")
        if name == "bore"
        else Region(name, outline, n=rng.uniform(1.42, 1.75), alpha_per_cm=rng.uniform(0.01, 0.45))
        for name, outline in made.items()
    ]
    drawing = Part(tuple(Region(r.name, drawn[r.name], r.material) for r in regions))
    drawing = drawing.moved(tuple(shift := rng.uniform(-2, 2, 2)), turn := rng.uniform(0, 360))
    truth = Part(tuple(regions)).moved(tuple(shift), turn)
    truth = truth.moved(tuple(rng.uniform(-1, 1, 2)), rng.uniform(-3, 3))
    return Case(seed, drawing, truth, rng.uniform(-0.3, 0.3))


def with_defect(case, kind, size_mm, rng):
    """A sphere of this diameter, or a gap of this width, anywhere that it fits."""
    if kind in ("void", "inclusion"):
        at = _inner_place(case.truth, np.zeros(1), size_mm / 2, rng)
        sphere = Sphere(at.real, at.imag, size_mm, 0.0, 1.0 if kind == "void" else INCLUSION_N)
        return replace(case, spheres=(sphere,), defect_at=at)
    along = np.linspace(-0.5, 0.5, 11) * GAP_LENGTH_MM
    if kind == "crack":
        heading = np.exp(1j * rng.uniform(0, np.pi))
        line = _inner_place(case.truth, along * heading, 0, rng) + along * heading
    else:
        line = _at_a_wall(case.truth, kind == "open joint", rng)
    aside = 0.5j * size_mm * np.sign(np.gradient(line))
    rim = np.concatenate([line - aside, (line + aside)[::-1]])
    gap = Region("gap", Outline.polygon(list(zip(rim.real, rim.imag, strict=True))), material="air")
    return replace(case, truth=Part((*case.truth.regions, gap)), defect_at=line.mean())


def _inner_place(part, points, radius_mm, rng):
    while True:
        at = complex(*rng.uniform(-part.radius_mm, part.radius_mm, 2))
        clear_mm = min(part.interfaces.edges.distance_mm(np.array([p])).min() for p in at + points)
        is_solid = part.solid_labels[part.labels(np.array([at.real]), np.array([at.imag]))].all()
        if is_solid and clear_mm > radius_mm + LIGAMENT_MM:
            return at


def _at_a_wall(part, is_joint, rng):
    """A joint along a wall between two plastics, or a crack that runs in from the surface."""
    solid = part.solid_labels
    walls = [each for each in find_chains(part) if (each.right != AIR) == is_joint]
    chance = np.array(
        [w.length_mm * (not is_joint or w.length_mm > GAP_LENGTH_MM + 1) for w in walls]
    )
    while True:
        wall = walls[rng.choice(len(walls), p=chance / chance.sum())]
        if is_joint:
            first_mm = rng.uniform(0, wall.length_mm - GAP_LENGTH_MM)
            return wall.point(first_mm + np.linspace(0, GAP_LENGTH_MM, JOINT_POINTS))
        at_mm = rng.uniform(0, wall.length_mm, 1)
        line = wall.point(at_mm) - wall.normal(at_mm) * np.linspace(-0.2, GAP_LENGTH_MM, 11)
        if solid[part.labels(line.real[1:], line.imag[1:])].all():
            return line


def has_joint(seed):
    return KINDS[seed % len(KINDS)] in (block_with_insert, glued_block, oval_with_rod)
