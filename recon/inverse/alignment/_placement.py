"""What a pose does to rays and drawings."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..._common import Floats
from ...geometry import Part
from ...measurement import Scan
from .. import Pose

TURNS_DEG = np.arange(-180.0, 180.0, 1.5)
"""The turns that a search begins with."""
DISTINCT_DEG = 10.0
WALL_STEP_MM = 0.5


def placed(scan: Scan, part: Part | None, pose: Pose) -> tuple[Scan, Part | None]:
    """The scan with offsets counted from the axis, and the drawing where the part really lay."""
    centered = replace(scan, offset_mm=scan.offset_mm - pose.axis_offset_mm)
    return centered, part and part.moved((pose.shift_x_mm, pose.shift_y_mm), pose.turn_deg)


def in_drawing_frame(pose: Pose, angle_deg: Floats, offset_mm: Floats) -> tuple[Floats, Floats]:
    """The same rays as the unmoved drawing sees them. Moving rays is cheaper than moving parts."""
    angle_rad = np.radians(angle_deg)
    shift_mm = pose.shift_x_mm * np.cos(angle_rad) + pose.shift_y_mm * np.sin(angle_rad)
    return angle_deg - pose.turn_deg, offset_mm - pose.axis_offset_mm - shift_mm


def apart_mm(part: Part, one: Pose, other: Pose) -> float:
    """How far a wall at one pose lies from the nearest at the other, at most."""
    edges = part.interfaces.edges
    drawn = edges.divided(np.ceil(edges.length_mm / WALL_STEP_MM).astype(np.int64)).start

    def points(pose: Pose) -> Floats:
        moved = drawn * np.exp(1j * np.radians(pose.turn_deg))
        return np.column_stack([moved.real + pose.shift_x_mm, moved.imag + pose.shift_y_mm])

    return float(np.max(KDTree(points(one)).query(points(other))[0]))


def differ_in_turn(one: Pose, other: Pose) -> bool:
    """Whether they are two candidates, rather than one found twice."""
    return abs(wrapped_deg(one.turn_deg - other.turn_deg)) > DISTINCT_DEG


def wrapped_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180
