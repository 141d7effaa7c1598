"""Seeded random parts and benches, and their scans from the 3D wave solver."""

from dataclasses import dataclass

import numpy as np

from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Antenna, Beam, Scan, beam_between, readings_from_sweeps

FREQUENCY_GHZ = np.linspace(70, 110, 17)
ANGLE_DEG = np.arange(0.0, 360, 3)
NOISE_DB = -45
RUNOUT_MM = 0.02
BENCHES = 4


@dataclass(frozen=True)
class Bench:
    beam: Beam
    stated_waist_mm: float


@dataclass(frozen=True)
class Case:
    name: str
    drawing: Part
    truth: Part


def box(x0, y0, x1, y1):
    return Outline.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def part_of(*regions):
    """From (outline, n, alpha_per_cm); an outline alone is air."""
    return Part(
        tuple(
            Region(f"r{number}", region, material="air")
            if isinstance(region, Outline)
            else Region(f"r{number}", region[0], n=region[1], alpha_per_cm=region[2])
            for number, region in enumerate(regions, 1)
        )
    )


def random_bench(seed):
    """Aligned by hand. Every fourth has its field in the slice."""
    random = np.random.default_rng([1, seed])
    waist_mm, normal = 3.5 + 3 * (seed * 0.382 % 1), random.normal
    exponent, shift_mm, tilt_deg = random.uniform(0, 1), normal(0, 0.35), normal(0, 0.3)
    antennas = (
        Antenna(
            waist_mm=waist_mm * normal(1, 0.08),
            waist_z_mm=waist_mm * normal(1, 0.12),
            shift_mm=side * shift_mm,
            tilt_deg=side * tilt_deg,
            focus_mm=normal(0, waist_mm**2 / 6),
            focus_z_mm=normal(0, waist_mm**2 / 6),
            coma_rad=normal(0, 0.08),
            spherical_rad=normal(0, 0.04),
            waist_exponent=exponent + normal(0, 0.1),
        )
        for side in (-1, 1)
    )
    polarization = "parallel" if seed % 4 == 3 else "perpendicular"
    return Bench(beam_between(*antennas, polarization=polarization), waist_mm)


KINDS = "bar", "box insert", "tube", "round insert", "hollow box", "glued", "cored rod"


def random_case(seed):
    """Every third is made exactly as drawn. In the others each wall is off by up to 0.3 mm, and so
    is the place of what lies within."""
    kind, designed = KINDS[seed % len(KINDS)], np.random.default_rng([2, seed]).uniform
    x, y, wall = designed(15, 22), designed(10, 15), designed(3, 6)
    a, b, place = designed(4, 7), designed(4, 6), (designed(-4, 4), designed(-1, 1))
    body = designed(1.42, 1.7), designed(0.01, 0.15)
    other = body[0] + designed(0.08, 0.25) * (-1) ** (body[0] > 1.6), designed(0.05, 0.45)
    pose = (designed(-3, 3), designed(-3, 3)), designed(0, 90)

    def made(error_mm):
        def off(*lengths):
            return np.array(lengths) + designed(-error_mm, error_mm, len(lengths))

        outer, rod = off(-x, -y, x, y), Outline.circle((0, 0), *off(x))
        regions = {
            "bar": [(box(*outer), *body)],
            "box insert": [
                (box(*outer), *body),
                (box(*off(-a, -b, a, b)).moved(off(*place)), *other),
            ],
            "tube": [(rod, *body), Outline.circle(off(0, 0), *off(x - wall))],
            "round insert": [(box(*outer), *body), (Outline.circle(off(*place), *off(a)), *other)],
            "hollow box": [(box(*outer), *body), box(*off(wall - x, wall - y, x - wall, y - wall))],
            "glued": [(box(*outer), *body), (box(*off(place[0]), *outer[1:]), *other)],
            "cored rod": [(rod, *body), (Outline.circle(off(*place), *off(a + 2)), *other)],
        }
        return part_of(*regions[kind]).moved(*pose)

    drawn = made(0.0).regions
    drawing = Part(tuple(Region(each.name, each.outline, each.material) for each in drawn))
    return Case(kind, drawing, made(0.3 * (seed % 3 > 0)))


def scan_of(truth, bench, seed):
    """With noise, runout, and drift of gain and path."""
    random, pitch_mm = np.random.default_rng([3, seed]), 0.3 * bench.stated_waist_mm
    half = int((truth.radius_mm + 3 * bench.stated_waist_mm) / pitch_mm)
    offset_mm = np.arange(-half, half + 1) * pitch_mm
    runout_mm = random.normal(0, RUNOUT_MM, (len(ANGLE_DEG), 1))
    model = WaveModel(truth, FREQUENCY_GHZ, beam=bench.beam)
    drift = np.sin(np.linspace(0, 5, len(ANGLE_DEG)) + random.uniform(0, 6))[:, None, None]
    gain = (1 + 0.015 * drift) * np.exp(-2j * np.pi * FREQUENCY_GHZ / 299.792458 * 0.03 * drift)
    projections = zip(ANGLE_DEG, offset_mm + runout_mm, strict=True)
    s21 = gain * np.concatenate([model.sweeps(*each) for each in projections])
    s21 += random.normal(0, 10 ** (NOISE_DB / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    s21 = s21.astype(np.complex64)
    tau, d_mm = readings_from_sweeps(s21, FREQUENCY_GHZ)
    return Scan(
        angle_deg=ANGLE_DEG,
        offset_mm=offset_mm,
        tau=tau,
        d_mm=d_mm,
        s21=s21,
        frequency_ghz=FREQUENCY_GHZ,
        beam_waist_mm=bench.stated_waist_mm,
        polarization=bench.beam.polarization,
    )
