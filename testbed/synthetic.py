"""Thin-ray scans of any part, from the tracer that the exact reference scan vouches for."""

from dataclasses import replace

import numpy as np

from thztomo.recon.forward.rays import trace
from thztomo.recon.geometry import Outline, Part
from thztomo.recon.measurement import Scan


def true_values(part):
    """n and alpha in 1/cm, by label."""
    n = np.array([1, *(region.n or 1 for region in part.regions)], float)
    return n, np.array([0, *(region.alpha_per_cm or 0 for region in part.regions)], float)


def thin_scan(truth, angle_deg, offset_mm, *, noise=0.0, seed=0, polarization="perpendicular"):
    """`noise` is a share of each channel's norm, and uniform, as in the paper."""
    n, alpha_per_cm = true_values(truth)
    rays = trace(truth, n, angle_deg[:, None], offset_mm + 1e-4, polarization=polarization)
    exact = np.array(
        [rays.integral(n - 1), rays.integral(alpha_per_cm / 10) - np.log(rays.transmission)]
    )
    errors = np.random.default_rng(seed).uniform(-1, 1, exact.shape)
    errors *= noise * (np.linalg.norm(exact, axis=1) / np.linalg.norm(errors, axis=1))[:, None]
    d_mm, loss = (exact + errors).reshape(2, len(angle_deg), -1)
    return Scan(angle_deg=angle_deg, offset_mm=offset_mm, tau=np.exp(-loss), d_mm=d_mm)


def golden_order(count):
    return np.argsort(np.argsort(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1))


def faceted(part, segments):
    """With its first region, a circle, drawn as a polygon."""
    corners = part.regions[0].outline.polyline(step_deg=360 / segments)[:-1]
    return Part((replace(part.regions[0], outline=Outline.polygon(corners)), *part.regions[1:]))
