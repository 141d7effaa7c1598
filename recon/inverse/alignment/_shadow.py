"""The edges of the part's shadow, and the placement of the drawing that casts it.

Rays that pass beside the part are straight whatever it is made of, so the shadow gives the pose
without a value for n.
"""

from dataclasses import dataclass

import numpy as np

from ..._common import Floats, wavenumber_per_mm
from ...geometry import Silhouette
from ...measurement import Scan, estimate_noise
from .. import Equations, Pose, huber, robust_least_squares, squares

EDGE_FIELD_LOSS = 0.25
"""The shadow begins where the field has fallen by this share. A deeper level is not reached
where light through the part makes up for what its edge takes."""
EDGE_DELAY_SHARE = 0.1
NOISE_MARGIN = 6.0
FEWEST_EDGES = 8


@dataclass(frozen=True, eq=False)
class Shadow:
    """One entry per edge seen. `side` is +1 at the high-offset edge and -1 at the low one."""

    angle_rad: Floats
    offset_mm: Floats
    side: Floats
    rayleigh_mm: float
    rough_axis_mm: float
    """Stands where too few edges were seen to say better."""


@dataclass(frozen=True)
class ShadowFit:
    pose: Pose
    misfit_mm: float


def shadow_edges_mm(scan: Scan) -> Floats:
    """[low or high, projection]; NaN where there is none."""
    order = np.argsort(scan.offset_mm)
    departure, offset_mm = _departure_from_air(scan)[:, order], scan.offset_mm[order]
    return np.array([_first_edge(departure[:, ::way], offset_mm[::way]) for way in (1, -1)])


def find_shadow(scan: Scan, rough_axis_mm: float) -> Shadow:
    edge_mm = shadow_edges_mm(scan).ravel()
    seen = np.isfinite(edge_mm) & (np.isfinite(edge_mm).sum() >= FEWEST_EDGES)
    waist_mm = scan.beam.waist_mm or np.inf
    return Shadow(
        np.tile(np.radians(scan.angle_deg), 2)[seen],
        edge_mm[seen],
        np.repeat([-1.0, 1.0], scan.shape[0])[seen],
        wavenumber_per_mm(scan.center_frequency_ghz) * waist_mm**2 / 2,
        rough_axis_mm,
    )


def _departure_from_air(scan: Scan) -> Floats:
    """How unlike air each reading is; 1 marks the edge. NaN where nothing was read."""
    departures = []
    if scan.tau is not None:
        loss = 1 - np.sqrt(np.where(scan.tau >= 0, scan.tau, np.nan))
        departures.append(loss / max(EDGE_FIELD_LOSS, NOISE_MARGIN * _noise(loss, scan)))
    if scan.d_mm is not None and np.isfinite(scan.d_mm).any():
        typical_mm = np.nanpercentile(np.abs(scan.d_mm), 85)
        level_mm = max(EDGE_DELAY_SHARE * typical_mm, NOISE_MARGIN * _noise(scan.d_mm, scan))
        departures.append(np.abs(scan.d_mm) / (level_mm or np.inf))
    departure: Floats = np.fmax.reduce(departures or [np.full(scan.shape, np.nan)])
    return departure


def _noise(values: Floats, scan: Scan) -> float:
    return float(estimate_noise(values[:, np.argsort(scan.offset_mm), None])[0])


def _first_edge(departure: Floats, offset_mm: Floats) -> Floats:
    """Per projection, where air first gives way to two readings in a row that are not air."""
    edge_mm = np.full(len(departure), np.nan)
    for row, values in enumerate(departure):
        read = np.isfinite(values)
        values, places_mm = values[read], offset_mm[read]
        shadowed = np.flatnonzero((values[:-1] > 1) & (values[1:] > 1))
        if shadowed.size and shadowed[0] > 0:
            around = slice(shadowed[0] - 1, shadowed[0] + 1)
            # A jump says only that the edge lies between the two, so it counts as halfway.
            edge_mm[row] = np.interp(1, np.minimum(values[around], 2), places_mm[around])
    return edge_mm


def fit_shadow(shadow: Shadow, silhouette: Silhouette, turn_deg: float) -> ShadowFit:
    """The axis and shift that best explain the shadow of the drawing turned by `turn_deg`."""
    if not len(shadow.side):
        return ShadowFit(Pose(axis_offset_mm=shadow.rough_axis_mm, turn_deg=turn_deg), 0.0)
    across, turn = np.exp(1j * shadow.angle_rad), np.exp(1j * np.radians(turn_deg))
    grazed = turn * silhouette.farthest(shadow.side * across / turn)
    unexplained_mm = shadow.offset_mm - (grazed / across).real
    axis_mm = x_mm = y_mm = 0.0
    for losses in ([squares], [squares, huber, huber, huber]):
        # A beam blurs the edge outwards, the more the farther from its focus it grazes the part.
        blur = np.hypot(1, ((grazed + complex(x_mm, y_mm)) / across).imag / shadow.rayleigh_mm)
        terms = np.array([np.ones(len(across)), across.real, across.imag, shadow.side * blur])
        edges = Equations(terms, unexplained_mm)
        solution = robust_least_squares(edges, losses=losses, least_scale=1e-12).x
        axis_mm, x_mm, y_mm = solution[:3].tolist()
    pose = Pose(axis_offset_mm=axis_mm, shift_x_mm=x_mm, shift_y_mm=y_mm, turn_deg=turn_deg)
    return ShadowFit(pose, float(np.abs(edges.left_over(solution)).mean()))
