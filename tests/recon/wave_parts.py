"""Small parts and scans for the wave tests."""

import numpy as np

from thztomo.recon.forward.helmholtz import WaveModel
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse import RayCounts, Reconstruction, RegionValues
from thztomo.recon.measurement import Scan

ANGLE_DEG = np.arange(0.0, 360, 10)
OFFSET_MM = np.arange(-30.0, 31, 2)
FREQUENCY_GHZ = np.array([72.0, 80.0, 91.0])
WAIST_MM = 4.0


def box(name, left, bottom, right, top, n=None, alpha_per_cm=None):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return Region(name, Outline.polygon(corners), n=n, alpha_per_cm=alpha_per_cm)


def hole(x_mm, y_mm, diameter_mm, name="void"):
    return Region(name, Outline.circle((x_mm, y_mm), diameter_mm / 2), material="air")


GLUED = Part(
    (
        box("left", -10, -7, -2, 7, 1.5, 0.05),
        box("lower", -2, -7, 10, 0, 1.7, 0.4),
        box("upper", -2, 0, 10, 7, 1.6, 0.2),
    )
)


def glued_with(*regions):
    return Part((*GLUED.regions, *regions))


def scan_of(part, noise_db=-45, axis_mm=0.0):
    """With drift, and a waist that is stated 8 % too large."""
    rng = np.random.default_rng(0)
    model = WaveModel(part, FREQUENCY_GHZ, WAIST_MM, fineness=1.15)
    s21 = model.sweeps(ANGLE_DEG, OFFSET_MM - axis_mm)
    drift = np.exp((0.015 + 0.05j) * np.sin(ANGLE_DEG / 50))[:, None, None]
    noise = rng.normal(0, 10 ** (noise_db / 20) / np.sqrt(2), (*s21.shape, 2)) @ [1, 1j]
    return Scan(
        angle_deg=ANGLE_DEG,
        offset_mm=OFFSET_MM,
        tau=np.ones(s21.shape[:2]),
        s21=(s21 * drift + noise).astype(np.complex64),
        frequency_ghz=FREQUENCY_GHZ,
        beam_waist_mm=1.08 * WAIST_MM,
        beam_waist_z_mm=np.inf,
    )


def start_from(part, n_error=0.005):
    """What rays might make of a part whose regions carry their values."""
    axis_mm, blank = np.arange(-40.0, 41), np.zeros((81, 81), np.float32)
    regions = [
        RegionValues(name=r.name, n=r.n + n_error, alpha_per_cm=r.alpha_per_cm + 0.05)
        for r in part.regions
        if not r.is_air
    ]
    return Reconstruction(
        method="auto",
        x_mm=axis_mm,
        y_mm=axis_mm,
        n=blank,
        alpha_per_cm=blank,
        coverage=blank,
        rays=RayCounts(total=1, used=1),
        regions=tuple(regions),
        part=part,
    )
