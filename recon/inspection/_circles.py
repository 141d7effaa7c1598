"""The diameter, ovality and centre of a round outline, each with its modes of error."""

from dataclasses import dataclass

import numpy as np

from .._common import Complexes, Floats
from ._surfaces import Surfaces

ROUND_SHARE = 0.05
"""An outline is round if its drawn radius varies by less than this."""
LEAST_VISIBLE = 0.75
WIDEST_STEP_MM = 0.6
"""A diameter is taken only where a visible point lies this near to its other end."""


@dataclass(frozen=True, eq=False)
class Circle:
    """The least-squares circle. Each array holds a value, then its modes of error."""

    center_mm: Complexes
    diameter_mm: Floats
    ovality_mm: Floats
    """The largest diameter minus the smallest."""
    is_round: bool


def circle_of(surfaces: Surfaces, label: int) -> Circle | None:
    """None if much of the outline is painted over."""
    own = surfaces.outline == label
    seen = np.flatnonzero(own & (surfaces.inner != surfaces.outer))
    if len(seen) < max(LEAST_VISIBLE * own.sum(), 4):
        return None
    points = surfaces.point[seen]
    weight = np.abs(surfaces.point[surfaces.following[seen]] - points)
    center = np.average(points, weights=weight)
    for _ in range(4):
        angle_rad, radius_mm = np.angle(points - center), np.abs(points - center)
        terms = np.stack([np.cos(angle_rad), np.sin(angle_rad), np.ones(len(seen))])
        fit = np.linalg.pinv(terms * weight @ terms.T) @ (terms * weight)
        center += complex(*fit[:2] @ radius_mm)
    radii_mm = np.column_stack([radius_mm, surfaces.error_modes_mm[seen]])
    x_mm, y_mm, mean_mm = fit @ radii_mm
    across_mm = _diameters(angle_rad, radii_mm)
    return Circle(
        center_mm=np.append(center, (x_mm + 1j * y_mm)[1:]),
        diameter_mm=2 * mean_mm,
        ovality_mm=across_mm[across_mm[:, 0].argmax()] - across_mm[across_mm[:, 0].argmin()],
        is_round=bool(np.ptp(radius_mm) < ROUND_SHARE * mean_mm[0]),
    )


def _diameters(angle_rad: Floats, radii_mm: Floats) -> Floats:
    """Through the centre, from each point to the one most nearly opposite."""
    order = np.argsort(angle_rad)
    after = np.searchsorted(angle_rad[order], np.angle(-np.exp(1j * angle_rad)))
    beside = order[np.array([after - 1, after]) % len(order)]
    miss_rad = np.abs(np.angle(-np.exp(1j * (angle_rad[beside] - angle_rad))))
    opposite = beside[miss_rad.argmin(0), np.arange(len(order))]
    miss_mm = miss_rad.min(0) * radii_mm[:, 0]
    return np.asarray(
        (radii_mm + radii_mm[opposite])[miss_mm <= max(WIDEST_STEP_MM, miss_mm.min())]
    )
