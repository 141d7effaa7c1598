"""Compiling the kernels ahead of the first scan."""

import numpy as np

from ..forward.rays import PixelRows, trace
from ..geometry import Grid, Outline, Part, Region
from ..measurement import Scan
from ._reconstruct import reconstruct


def warm_up() -> None:
    """Compile every kernel of the ray methods, or load it from numba's cache."""
    rod = Part((Region("rod", Outline.circle((0, 0), 6)),))
    angle_deg, offset_mm = np.arange(0.0, 180, 30), np.arange(-10.0, 11)
    rays = trace(rod, [1, 1.5], angle_deg[:, None], offset_mm)
    rows = PixelRows(rays, Grid(3, 7.0))
    rows.forward(rows.new_image())
    d_mm = 0.5 * rays.length_mm[:, 1].reshape(len(angle_deg), -1)
    reconstruct(Scan(angle_deg=angle_deg, offset_mm=offset_mm, d_mm=d_mm, beam_waist_mm=4.0), rod)
