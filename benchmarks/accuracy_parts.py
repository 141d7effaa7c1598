"""Parts of many kinds, and imperfect scans of them from the wave solver."""

from dataclasses import dataclass

import numpy as np

from thztomo.recon.forward.helmholtz import wave_sweeps
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Scan

FREQUENCY_GHZ = np.linspace(70, 110, 33)
NOISE_DB = -45


@dataclass(frozen=True)
class Case:
    name: str
    truth: Part
    waist_mm: float
    pitch_mm: float = 1.0


def box(x0, y0, x1, y1):
    return Outline.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def regular(corners, radius_mm):
    turns = 2 * np.pi * np.arange(corners) / corners + 0.2
    return Outline.polygon(radius_mm * np.c_[np.cos(turns), np.sin(turns)])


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


def cases():
    circle, turned = Outline.circle, box(-8, -7, 8, 7).moved((6, -3), 25)
    corner = Outline.polygon([(-25, -20), (25, -20), (25, -4), (-7, -4), (-7, 22), (-25, 22)])
    glued = [
        (box(-30, -18, -8, 18), 1.5, 0.02),
        (box(-8, 0, 28, 18), 1.73, 0.35),
        (box(-8, -18, 28, 0), 1.61, 0.29),
    ]
    return [
        Case("bar", part_of((box(-20, -12, 24, 14), 1.44, 0.016)), 3.0),
        Case("glued", part_of(*glued), 5.0),
        Case(
            "round insert",
            part_of((box(-25, -18, 25, 18), 1.52, 0.02), (circle((-6, 2), 9), 1.7, 0.3)),
            4.0,
        ),
        Case(
            "turned insert",
            part_of((circle((1, -2), 28), 1.5, 0.03), (turned, 1.62, 0.3)),
            6.0,
            1.5,
        ),
        Case("narrow beam, pipe", part_of((circle((0, 0), 28), 1.6, 0.1), circle((1, 0), 19)), 3.0),
        Case("thin wall", part_of((circle((2, 1), 25), 1.52, 0.05), circle((2, 1), 22.5)), 5.0),
        Case(
            "coated rod",
            part_of((circle((0, 3), 24), 1.44, 0.02), (circle((0, 3), 14), 1.72, 0.35)),
            4.0,
        ),
        Case(
            "hollow box",
            part_of((box(-24, -18, 24, 18), 1.59, 0.07), box(-17, -12, 18, 11)),
            4.5,
            0.8,
        ),
        Case("hexagon", part_of((regular(6, 26), 1.61, 0.29), circle((0, 0), 6)), 4.0, 2.0),
        Case("angle", part_of((corner, 1.73, 0.35)), 8.0),
        Case("high loss", part_of((box(-22, -15, 22, 15), 1.9, 1.2)), 5.0),
        Case(
            "foam",
            part_of((box(-28, -20, 28, 20), 1.04, 0.01), (circle((8, 0), 10), 1.5, 0.02)),
            4.0,
        ),
        Case("ceramic", part_of((box(-14, -9, 14, 9), 2.6, 0.1)), 4.0),
        Case(
            "wide beam",
            part_of((box(-28, -21, 32, 19), 1.53, 0.04), (box(-20, -4, 0, 10), 1.73, 0.4)),
            8.0,
        ),
        Case("small rod", part_of((circle((5, 0), 8), 1.6, 0.2)), 5.0),
        Case("wedge", part_of((regular(3, 24), 1.5, 0.05)), 4.0),
    ]


def strongest_delay_mm(s21):
    """By a padded transform under a Hann window, and a parabola through its peak."""
    size = 1024
    power = np.abs(np.fft.ifft(s21 * np.hanning(s21.shape[-1] + 2)[1:-1], size)) ** 2
    peak = power.argmax(-1)[..., None]
    low, top, high = (np.take_along_axis(power, (peak + step) % size, -1) for step in (-1, 0, 1))
    place = (peak + (high - low) / (4 * top - 2 * low - 2 * high))[..., 0] / size
    period_mm = 299.792458 / (FREQUENCY_GHZ[1] - FREQUENCY_GHZ[0])
    return ((place + 0.1) % 1 - 0.1) * period_mm


def scan_of(case, seed, angles):
    """With noise, drift of gain and path, and a stated waist that is up to 10 % off."""
    random = np.random.default_rng(seed)
    half = int((case.truth.radius_mm + 20) / case.pitch_mm)
    angle_deg, offset_mm = (
        np.arange(angles) * 360 / angles,
        np.arange(-half, half + 1) * case.pitch_mm,
    )
    s21 = wave_sweeps(case.truth, angle_deg, offset_mm, FREQUENCY_GHZ, case.waist_mm)
    s21 = s21 + random.normal(0, 10 ** (NOISE_DB / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    drift = np.sin(np.linspace(0, 5, angles) + random.uniform(0, 6))[:, None]
    return Scan(
        angle_deg=angle_deg,
        offset_mm=offset_mm,
        tau=np.mean(np.abs(s21) ** 2, -1) * (1 + 0.03 * drift),
        d_mm=np.array([strongest_delay_mm(projection) for projection in s21]) + 0.03 * drift,
        beam_waist_mm=case.waist_mm * random.uniform(0.9, 1.1),
    )


def random_case(seed):
    """A bar, rod or polygon with an insert, a bore or a second plastic glued on."""
    random = np.random.default_rng(seed)
    uniform = random.uniform

    def plastic(outline):
        return outline, uniform(1.42, 1.78), uniform(0.01, 0.45)

    width, height = uniform(18, 30), uniform(14, 22)
    body = [
        box(-width, -height, width, height),
        Outline.circle((0, 0), uniform(20, 30)),
        regular(int(random.choice([4, 6, 8])), uniform(24, 30)),
    ][seed % 3]
    place = uniform(-4, 4), uniform(-3, 3)
    second = [
        plastic(box(-uniform(5, 9), -5, 8, uniform(4, 7)).moved(place)),
        plastic(Outline.circle(place, uniform(6, 10))),
        Outline.circle(place, uniform(6, 10)),
        plastic(box(uniform(0, 8), -height, width, height)),
    ][seed % 4]
    outline, n, alpha_per_cm = plastic(body)
    truth = part_of((outline, n, alpha_per_cm / 3), second).moved(place, uniform(0, 90))
    return Case(f"random {seed}", truth, uniform(3.5, 8))
