"""Seeded random parts of up to three regions, and their scans on random benches."""

import numpy as np

from benchmarks.detection_parts import box, rounded
from testbed.benches import measured, random_bench
from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Outline, Part, Region, ellipse

ANGLE_DEG = np.arange(0.0, 180, 3)
OFFSET_MM = np.arange(-33.0, 34, 1.5)
FREQUENCY_GHZ = np.linspace(70, 110, 9)
LIGAMENT_MM = 2.0
"""Between any two interfaces, at least."""


def _polygon(corners, rng):
    return rounded(np.array(corners, complex), np.full(len(corners), rng.uniform(0.3, 1.0)))


def block(rng):
    x, y = rng.uniform([11, 7], [14, 11])
    return [box(-x, -y, x, y, np.full(4, rng.uniform(0.3, 3)))]


def rod(rng):
    return [Outline.circle((0, 0), rng.uniform(11, 15))]


def oval(rng):
    return [ellipse((0, 0), tuple(rng.uniform([13, 8], [15, 11])))]


def bracket(rng):
    x, y, a, b = rng.uniform([11, 10, -4, -3], [13, 12, 1, 1])
    corners = [(-x, -y), (x, -y), (x, b), (a, b), (a, y), (-x, y)]
    return [_polygon(np.array(corners) @ [1, 1j], rng)]


def channel(rng):
    x, y, a, b = rng.uniform([12, 8, 4, -1], [14, 10, 7, 3])
    corners = [(-x, -y), (x, -y), (x, y), (a, y), (a, b), (-a, b), (-a, y), (-x, y)]
    return [_polygon(np.array(corners) @ [1, 1j], rng)]


def polygon(rng):
    count = rng.integers(5, 8)
    bearing = 2 * np.pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    return [_polygon(rng.uniform(12, 15, count) * np.exp(1j * bearing), rng)]


def tube(rng):
    radius, wall, x, y = rng.uniform([12, 2.5, -0.5, -0.5], [15, 7, 0.5, 0.5])
    return [Outline.circle((0, 0), radius), Outline.circle((x, y), radius - wall)]


def box_section(rng):
    x, y, wall, radius = rng.uniform([11, 9, 2.5, 0.5], [14, 11, 5, 2])
    return [box(a - x, a - y, x - a, y - a, np.full(4, radius)) for a in (0, wall)]


KINDS = (block, rod, bracket, tube, oval, block, channel, polygon, bracket, box_section)


def random_part(seed):
    """A hollow section, or a body with up to two holes or inserts wherever they fit."""
    rng = np.random.default_rng([seed, 11])
    body, *bores = KINDS[seed % len(KINDS)](rng)
    n = rng.uniform(1.42, 1.72)
    regions = [Region("body", body, n=n, alpha_per_cm=rng.uniform(0.02, 0.4))]
    regions += [Region("bore", each, material="air") for each in bores]
    for number in range(0 if bores else rng.choice(3, p=[0.15, 0.5, 0.35])):
        if (outline := _fitting_feature(regions, rng)) is None:
            continue
        if rng.random() < 0.5:
            regions.append(Region(f"hole {number}", outline, material="air"))
        else:
            own = n + rng.uniform(0.08, 0.25) * (1 if n < 1.6 else rng.choice([-1, 1]))
            alpha_per_cm = rng.uniform(0.02, 0.5)
            regions.append(Region(f"insert {number}", outline, n=own, alpha_per_cm=alpha_per_cm))
    return Part(tuple(regions)).moved(tuple(rng.uniform(-2, 2, 2)), rng.uniform(0, 360))


def _fitting_feature(regions, rng):
    part, is_round = Part(tuple(regions)), rng.random() < 0.6
    for _ in range(300):
        x, y = rng.uniform(2.5, 5, 2)
        outline = Outline.circle((0, 0), x) if is_round else box(-x, -y, x, y, np.full(4, 0.6))
        outline = outline.moved(tuple(rng.uniform(-12, 12, 2)))
        rim = outline.edges.divided(np.full(len(outline.edges), 12)).start
        clear_mm = min(part.interfaces.edges.distance_mm(point).min() for point in rim)
        if clear_mm > LIGAMENT_MM and (part.labels(rim.real, rim.imag) == 1).all():
            return outline
    return None


def random_scan(part, seed):
    """On a bench of its own, of which only the waist is stated, to the nearest mm."""
    rng = np.random.default_rng([seed, 12])
    beam = random_bench(rng, waist_mm=rng.choice([4.0, 5.0]))
    model = WaveModel(part, FREQUENCY_GHZ, beam=beam, fineness=1.2)

    def by_projection(angles, offsets):
        return np.vstack([model.sweeps(*each) for each in zip(angles, offsets, strict=True)])

    lines = ANGLE_DEG, OFFSET_MM, FREQUENCY_GHZ
    return measured(by_projection, rng, *lines, beam_waist_mm=round(beam.waist_mm))
