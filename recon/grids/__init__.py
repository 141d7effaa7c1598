"""The pixels for a scan, and the limits of size. Loads without numba."""

from ._grid import Grid
from ._layout import check_ray_count, lay_out, pitch_of

__all__ = ["Grid", "check_ray_count", "lay_out", "pitch_of"]
