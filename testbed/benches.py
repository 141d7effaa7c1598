"""Seeded imperfect benches, and the scans that they make."""

import numpy as np

from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.measurement import Beam, Scan, readings_from_sweeps
from thztomo.simulator.physics import RUNOUT_MM, faulty_beam


def random_bench(rng, waist_mm=5.0, polarization="perpendicular"):
    """The simulator's ordinary faults, on a round beam."""
    return faulty_beam(Beam(waist_mm=waist_mm, polarization=polarization), rng)


def measured(s21_at, rng, angle_deg, offset_mm, frequency_ghz, *, noise_db=-45.0, **stated):
    """`s21_at(angle_deg, offset_mm)` with runout, noise, and drifts of 1.5 % and 0.03 mm."""
    runout_mm = rng.normal(0, RUNOUT_MM, (len(angle_deg), 1))
    s21 = s21_at(angle_deg[:, None], offset_mm + runout_mm)
    time = np.linspace(0, 1, s21.shape[0] * s21.shape[1]).reshape(*s21.shape[:2], 1)
    gain, path_mm = (size * np.sin(4 * time + rng.uniform(0, 7)) for size in (0.015, 0.03))
    s21 = s21 * (1 + gain) * np.exp(-2j * np.pi * frequency_ghz * path_mm / 299.792458)
    s21 += rng.normal(0, 10 ** (noise_db / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    s21 = s21.astype(np.complex64)
    tau, d_mm = readings_from_sweeps(s21, frequency_ghz)
    lines = {"angle_deg": angle_deg, "offset_mm": offset_mm, "frequency_ghz": frequency_ghz}
    return Scan(tau=tau, d_mm=d_mm, s21=s21, **lines, **stated)


def wave_scan(part, beam, rng, angle_deg, offset_mm, frequency_ghz, *, spheres=(), **options):
    """From the product's own solver, on other nodes and axial wavenumbers than its fit uses."""
    model = WaveModel(part, frequency_ghz, beam=beam, spheres=spheres, fineness=1.2)
    options = {"beam_waist_mm": round(beam.waist_mm), "polarization": beam.polarization} | options
    return measured(model.s21, rng, angle_deg, offset_mm, frequency_ghz, **options)
