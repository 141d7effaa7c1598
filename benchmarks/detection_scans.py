"""The detection benchmark's benches, and their scans of its parts."""

from functools import cache, lru_cache

import numpy as np

from testbed.benches import measured, random_bench
from testbed.cylinders import cylinder_s21
from thztomo.recon import Outline, Part, Region, measure_beam
from thztomo.recon.forward import helmholtz
from thztomo.recon.inverse.wave import chosen_frequencies

ANGLE_DEG = np.arange(63) * 360 / 63
OFFSET_MM = np.arange(-34.5, 35, 1.5)
FREQUENCY_GHZ = np.linspace(70, 110, 11)
FITTED = [1, 4, 8]
"""The frequencies that the wave method picks. The others only start it, and are solved roughly."""
AXIAL_COUNT, FINENESS = 11, 1.15
"""Other wavenumbers and nodes than the fit ever uses."""
REACH_MM = 24.0
BENCHES = 6


@cache
def bench(number):
    """Its true beam, and that as measured on a rod, whose scan comes from the exact series."""
    rng = np.random.default_rng([number, 2])
    polarization = "parallel" if number % BENCHES == BENCHES - 1 else "perpendicular"
    beam, center = random_bench(rng, rng.uniform(4, 6), polarization), 14 + rng.normal(0, 0.3)
    frequency_ghz = np.linspace(70, 110, 6)

    def s21_at(angle_deg, offset_mm):
        seen = center * np.exp(-1j * np.radians(angle_deg))
        place, rod = (offset_mm - seen.real, seen.imag), [(5, 1.44, 0.02)]
        return np.stack([cylinder_s21(rod, beam, f, *place, 8) for f in frequency_ghz], -1)

    lines = np.arange(0.0, 360, 15), OFFSET_MM, frequency_ghz
    scan = measured(s21_at, rng, *lines, polarization=polarization)
    return beam, measure_beam(scan, Part((Region("rod", Outline.circle((14, 0), 5)),))).beam


@lru_cache(2)
def solved(part, beam):
    """For each frequency, the solutions and their rule. Spheres need none of their own."""
    values = [(1, 0) if each.is_air else (each.n, each.alpha_per_cm) for each in part.regions]
    curves = [helmholtz.Curve.as_drawn(chain) for chain in helmholtz.find_chains(part)]

    def at(index):
        frequency_ghz, is_fine = FREQUENCY_GHZ[index], index in FITTED
        k = helmholtz.complex_wavenumbers(frequency_ghz, *np.array([(1, 0), *values], float).T)
        rule = helmholtz.axial_rule(beam, frequency_ghz, AXIAL_COUNT if is_fine else 1)
        mesh = helmholtz.discretise(curves, k.real, FINENESS if is_fine else 1)
        count = helmholtz.direction_count(REACH_MM, beam, frequency_ghz)
        return helmholtz.solutions_for(mesh, k, beam, rule[0], count, coupled=is_fine), rule

    return helmholtz.in_parallel(at, range(len(FREQUENCY_GHZ)))


def signal(case, response):
    total, media = response.signal, [each.media for each in response.solutions]
    for sphere in case.spheres if len(media) > 1 else ():
        host = case.truth.labels(np.array([sphere.x_mm]), np.array([sphere.y_mm]))[0]
        order = helmholtz.harmonic_orders(media[0], host, sphere.diameter_mm / 2)
        fields = response.local_fields(host, case.defect_at, sphere.diameter_mm / 2)
        coupling = helmholtz.sphere_coupling(media, response.rule[1], host, order, sphere)
        total = total + fields.signal(coupling)
    return total


def scan_of(case, noise_db, rng):
    """One in four has no measured beam."""
    beam, gauged = bench(case.seed // 1000 * BENCHES + case.seed % BENCHES)

    def s21_at(angle_deg, offset_mm):
        lines = angle_deg.ravel(), offset_mm - case.axis_mm
        responses = (
            helmholtz.Response.of(*own, beam, frequency_ghz, *lines)
            for own, frequency_ghz in zip(solved(case.truth, beam), FREQUENCY_GHZ, strict=True)
        )
        return np.conj(np.stack([signal(case, each) for each in responses], -1))

    stated = {"measured_beam": gauged}
    if case.seed % 4 == 3:
        waist_mm = beam.waist_mm * rng.uniform(0.9, 1.1)
        stated = {"beam_waist_mm": waist_mm, "polarization": beam.polarization}
    scan = measured(s21_at, rng, ANGLE_DEG, OFFSET_MM, FREQUENCY_GHZ, noise_db=noise_db, **stated)
    assert chosen_frequencies(scan) == FITTED
    return scan
