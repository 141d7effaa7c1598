"""Noisy thin-ray scans of any part, from the tracer that the exact reference scan vouches for."""

import numpy as np

from thztomo.recon.forward.rays import trace
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Scan

ANGLE_DEG = np.arange(0.0, 360, 3)
OFFSET_MM = np.arange(-55.0, 56)


def thin_scan(part, *, seed, axis_mm=0.0, angle_deg=ANGLE_DEG):
    n = np.array([1, *(region.n or 1 for region in part.regions)])
    alpha_per_mm = np.array([0, *(region.alpha_per_cm or 0 for region in part.regions)]) / 10
    rays = trace(part, n, angle_deg[:, None], OFFSET_MM - axis_mm)
    noise = np.random.default_rng(seed).normal(size=(2, len(rays)))
    tau = rays.transmission * np.exp(0.01 * noise[0] - rays.length_mm @ alpha_per_mm)
    d_mm = rays.length_mm @ (n - 1) + 0.05 * noise[1]
    tau, d_mm = np.where(rays.trapped, np.nan, [tau, d_mm]).reshape(2, len(angle_deg), -1)
    return Scan(angle_deg=angle_deg, offset_mm=OFFSET_MM, tau=tau, d_mm=d_mm)


def with_void(part, center, radius_mm):
    void = Region(f"void at {center}", Outline.circle(center, radius_mm), "air", defect=True)
    return Part((*part.regions, void))
