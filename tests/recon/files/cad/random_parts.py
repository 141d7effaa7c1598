"""Seeded parts of lines and arcs, with their true outlines from shapely, as DXF and as STL."""

import io

import ezdxf
import numpy as np
import shapely
import trimesh


def filleted(corners, radii):
    """Rows of (point, bulge) of a polygon of points x + iy, with its corners rounded."""
    rows = []
    around = zip(np.roll(corners, 1), corners, np.roll(corners, -1), radii, strict=True)
    for before, at, after, radius in around:
        arriving, leaving = (at - before) / abs(at - before), (after - at) / abs(after - at)
        turn = np.angle(leaving / arriving)
        setback = radius * np.tan(abs(turn) / 2)
        if radius:
            rows.append((at - setback * arriving, np.tan(turn / 4)))
        rows.append((at + setback * leaving, 0.0))
    return rows


def circle(center, radius):
    return [(center + radius, 1.0), (center - radius, 1.0)]


def random_part(seed):
    """The loops of a body and its holes: a thin shell for odd seeds, else a drilled plate."""
    random = np.random.default_rng(seed)
    count = random.integers(4, 9)
    phase = 2 * np.pi * (np.arange(count) + random.uniform(-0.2, 0.2, count)) / count
    shape = random.uniform(25, 50) * np.cos(phase) + 1j * random.uniform(25, 50) * np.sin(phase)
    corners = shape * np.exp(1j * random.uniform(0, 6))
    sides = np.roll(corners, -1) - corners
    if seed % 2:
        radii, wall = random.uniform(2, 6, count), random.uniform(0.1, 1)
        leaving = sides / np.abs(sides)
        bisector = 1j * (leaving + np.roll(leaving, 1))
        inner = corners + 2 * wall * bisector / np.abs(bisector) ** 2
        return [filleted(corners, radii), filleted(inner, radii - wall)]
    # A shallow ridge or valley in one side gives two flat faces that nearly line up.
    ridge = corners[0] + sides[0] * complex(random.uniform(0.4, 0.6), random.uniform(-0.1, 0.1))
    radii = random.uniform(0.5, 4, count + 1) * (random.random(count + 1) < 0.8)
    radii[1] = 0
    bore = circle(-5, random.uniform(1.5, 4))
    return [filleted(np.insert(corners, 1, ridge), radii), bore, circle(6 - 4j, 1)]


def faceted(loop, step_deg):
    """The points of a loop with its arcs divided evenly, as a mesher does."""
    points = []
    for (start, bulge), (end, _) in zip(loop, loop[1:] + loop[:1], strict=True):
        if not bulge:
            points.append(start)
            continue
        turn = 4 * np.arctan(bulge)
        center = (start * np.exp(1j * turn) - end) / (np.exp(1j * turn) - 1)
        count = int(np.ceil(abs(np.degrees(turn)) / step_deg))
        points += list(center + (start - center) * np.exp(1j * turn * np.arange(count) / count))
    return np.c_[np.real(points), np.imag(points)]


def polygon(loops, step_deg=0.5):
    outer, *holes = (faceted(loop, step_deg) for loop in loops)
    return shapely.Polygon(outer, holes)


def as_dxf(loops, style, seed=0):
    """As `polylines` with bulges, `exploded` into shuffled lines and arcs, or as `chords`."""
    document = ezdxf.new("R2000", units=4)
    space = document.modelspace()
    for loop in loops:
        if style == "chords":
            space.add_lwpolyline(faceted(loop, 10).round(4), close=True)
        else:
            rows = [(point.real, point.imag, bulge) for point, bulge in loop]
            space.add_lwpolyline(rows, "xyb", close=True)
    if style == "exploded":
        pieces = [piece for entity in space for piece in entity.virtual_entities()]
        space.delete_all_entities()
        for index in np.random.default_rng(seed).permutation(len(pieces)):
            space.add_entity(pieces[index])
    stream = io.StringIO()
    document.write(stream)
    return stream.getvalue().encode()


def as_stl(rings):
    """The walls of a prism 10 high; a cut never meets its lids. The first ring is the outer one."""
    triangles = []
    for number, ring in enumerate(rings):
        ring = ring if shapely.LinearRing(ring).is_ccw == (number == 0) else ring[::-1]
        low, high = (np.c_[ring, np.full(len(ring), z)] for z in (0, 10))
        next_low, next_high = np.roll(low, -1, 0), np.roll(high, -1, 0)
        triangles += [np.stack([low, next_low, next_high], 1), np.stack([low, next_high, high], 1)]
    corners = np.concatenate(triangles).reshape(-1, 3)
    mesh = trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)
    return mesh.export(file_type="stl")
