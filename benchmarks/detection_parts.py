"""Seeded random parts for the detection benchmark: as drawn, as made, and as scanned."""

from dataclasses import dataclass

import numpy as np

from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Outline, Part, Region, ellipse
from thztomo.recon.inverse import RayCounts, Reconstruction, RegionValues
from thztomo.recon.measurement import Scan

ANGLE_DEG = np.arange(0.0, 360, 6)
OFFSET_MM = np.arange(-44.0, 45, 2)
FREQUENCY_GHZ = np.array([73.0, 87.0, 104.0])
"""The three that the fit would pick from a full sweep."""
WALL_MM = 0.2
LIGAMENT_MM = 0.5
"""Between a void and the nearest interface, at least."""


@dataclass(frozen=True)
class Case:
    drawing: Part
    truth: Part
    waist_mm: float
    axis_mm: float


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


def random_case(seed, void_mm):
    """A seed gives the same part for every size of void; 0 is a sound part."""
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
    truth = truth.moved(tuple(rng.uniform(-0.3, 0.3, 2)), rng.uniform(-0.5, 0.5))
    waist_mm, axis_mm = rng.uniform(3.5, 6), rng.uniform(-0.2, 0.2)
    return Case(drawing, with_void(truth, void_mm, rng) if void_mm else truth, waist_mm, axis_mm)


def with_void(part, diameter_mm, rng):
    """Anywhere in the solid where it fits, with equal chance."""
    while True:
        x, y = rng.uniform(-part.radius_mm, part.radius_mm, (2, 1))
        (label,) = part.labels(x, y)
        clear_mm = part.interfaces.edges.distance_mm(x + 1j * y).min() - diameter_mm / 2
        if label and not part.regions[label - 1].is_air and clear_mm > LIGAMENT_MM:
            outline = Outline.circle((x[0], y[0]), diameter_mm / 2)
            return Part((*part.regions, Region("void", outline, material="air", defect=True)))


def clean_sweeps(case):
    """On closer nodes than the fit uses."""
    model = WaveModel(case.truth, FREQUENCY_GHZ, case.waist_mm, fineness=1.3)
    return model.sweeps(ANGLE_DEG, OFFSET_MM - case.axis_mm)


def measured(case, s21, noise_db, rng):
    """With noise, a gain that drifts by 1.5 %, a path by 0.03 mm, and a waist good to 10 %."""
    time = np.linspace(0, 1, ANGLE_DEG.size * OFFSET_MM.size).reshape(*s21.shape[:2], 1)
    gain, path = np.sin(2 * np.pi * (rng.uniform(0.5, 2) * time + rng.random((2, 1, 1, 1))))
    drift = (1 + 0.015 * gain) * np.exp(-2j * np.pi * FREQUENCY_GHZ * 0.03 * path / 299.79)
    noise = rng.normal(0, 10 ** (noise_db / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    s21 = (s21 * drift + noise).astype(np.complex64)
    return Scan(
        angle_deg=ANGLE_DEG,
        offset_mm=OFFSET_MM,
        tau=np.mean(np.abs(s21) ** 2, -1, dtype=float),
        s21=s21,
        frequency_ghz=FREQUENCY_GHZ,
        beam_waist_mm=case.waist_mm * rng.uniform(0.9, 1.1),
    )


def rough_start(case, rng):
    """Stands in for the ray result, which would need whole sweeps: n to 0.015, alpha to 0.1/cm."""
    regions = tuple(
        RegionValues(
            name=region.name,
            n=region.n + rng.uniform(-0.015, 0.015),
            alpha_per_cm=region.alpha_per_cm + rng.uniform(-0.1, 0.1),
        )
        for region in case.truth.regions
        if not region.is_air
    )
    blank = np.zeros((OFFSET_MM.size, OFFSET_MM.size), np.float32)
    return Reconstruction(
        method="auto",
        x_mm=OFFSET_MM,
        y_mm=OFFSET_MM,
        n=blank,
        alpha_per_cm=blank,
        coverage=blank,
        rays=RayCounts(total=0, used=0),
        regions=regions,
        part=case.drawing,
    )
