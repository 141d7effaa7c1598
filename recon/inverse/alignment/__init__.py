"""Where the rotation axis is, and where the part lay."""

from ._axis import centers_of_mass_mm, fit_sinusoid
from ._placement import TURNS_DEG, differ_in_turn, in_drawing_frame, placed
from ._search import find_pose, find_poses

__all__ = [
    "TURNS_DEG",
    "centers_of_mass_mm",
    "differ_in_turn",
    "find_pose",
    "find_poses",
    "fit_sinusoid",
    "in_drawing_frame",
    "placed",
]
