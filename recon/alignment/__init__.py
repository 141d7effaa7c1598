"""Where the rotation axis is, and where the part lay."""

from ._axis import centers_of_mass_mm, find_axis, fit_swing
from ._placement import in_drawing_frame, placed
from ._search import find_pose

__all__ = [
    "centers_of_mass_mm",
    "find_axis",
    "find_pose",
    "fit_swing",
    "in_drawing_frame",
    "placed",
]
