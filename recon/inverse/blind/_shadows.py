"""What the sweeps say before any model: the part's convex hull, and a rough image of n.

A sweep, summed with the phases of a path d, gives the wave that arrives d later than in air. What
arrives on time has passed beside the part. The strongest late arrival has crossed it, and by
Fermat's principle its delay is nearly that of the straight path.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from ..._common import LIGHT_SPEED_MM_GHZ, Complexes, Floats, Mask
from ...forward.helmholtz import Waves
from ...measurement import delay_window_mm
from ._sketch import area_within

EDGE_LEVEL = 0.45
"""A knife's edge halves the wave on time; a thick wall takes a little more."""
UNLIKE_AIR = 1.2
"""The rms of S21 - 1 over a band is 1 behind what is opaque, and 1.4 behind what only delays."""
WALL_BLUR_MM = 0.3
LEAST_DELAY_MM, DELAY_STEP_MM = 2.0, 0.15
LONGEST_DELAY_SHARE = 1.1
"""Of the part's diameter, which is the delay for n = 2.1."""
LEAST_ARRIVAL = 0.1
RIM_MM = 2.0
PIXELS_ACROSS = 26
SMOOTHING, FLAT_N, TYPICAL_ERROR_MM, ROUNDS = 3.0, 0.03, 1.0, 8
"""Of the image's total variation. Tuned on simulated parts of 25 to 45 mm."""


@dataclass(frozen=True, eq=False)
class Sweeps:
    """[angle, offset, frequency], with ascending offsets and 0 for what was not read."""

    s21: Waves
    angle_rad: Floats
    offset_mm: Floats
    frequency_ghz: Floats

    def arrivals(self, delay_mm: Floats) -> Complexes:
        """[angle, offset, delay]; NaN for a sweep that is mostly missing."""
        frequency_ghz, band_ghz = self.frequency_ghz, np.ptp(self.frequency_ghz)
        padded_ghz = band_ghz * (1 + 2 / max(len(frequency_ghz) - 1, 1)) + 1e-9
        window = np.sin(np.pi * (frequency_ghz - frequency_ghz.min() - band_ghz / 2) / padded_ghz)
        window = 1 - window**2
        phasors = np.exp(2j * np.pi * np.outer(frequency_ghz, delay_mm) / LIGHT_SPEED_MM_GHZ)
        read = (self.s21 != 0) @ window
        read = np.where(read > window.sum() / 2, read, np.nan)
        return np.asarray((self.s21 * window) @ phasors * (1 / read)[..., None])


@dataclass(frozen=True, eq=False)
class RoughImage:
    points: Complexes
    """[y, x]"""
    inside: Mask
    n: Floats
    paths: Floats
    """[ray, pixel inside]"""
    delay_mm: Floats
    weights: Floats

    def n_of(self, solid: shapely.Geometry) -> float:
        """The one n with which this area explains the delays best."""
        step_mm = (self.points[0, 1] - self.points[0, 0]).real
        within = step_mm * np.linspace(-0.4, 0.4, 5)
        probes = self.points[self.inside][:, None] + (within + 1j * within[:, None]).ravel()
        path_mm = self.paths @ shapely.contains_xy(solid, probes.real, probes.imag).mean(1)
        return 1 + float(self.weights @ self.delay_mm / (self.weights @ path_mm + 1e-9))


def hulls_of(sweeps: Sweeps) -> list[shapely.Polygon]:
    """Two estimates; none unless most projections show a shadow with air on both sides.

    What has crossed a thin arm is hardly late, but over the band it still differs from air. The
    first hull counts that, and bulges along flat walls, which reflect. The second is tighter.
    """
    on_time, read = np.abs(sweeps.arrivals(np.zeros(1))[..., 0]), sweeps.s21 != 0
    unlike_air = np.sqrt(np.sum(np.abs(sweeps.s21 - 1) ** 2 * read, -1) / read.sum(-1).clip(1))
    hulls = [
        _hull(sweeps, np.minimum(on_time, 1 - unlike_air / UNLIKE_AIR)),
        _hull(sweeps, on_time),
    ]
    return [hull for hull in hulls if hull is not None]


def _hull(sweeps: Sweeps, on_time: Floats) -> shapely.Polygon | None:
    offset_mm = sweeps.offset_mm
    low = _first_edge(on_time, offset_mm) + WALL_BLUR_MM
    high = _first_edge(on_time[:, ::-1], offset_mm[::-1]) - WALL_BLUR_MM
    seen = high > low
    if seen.mean() < 0.8:
        return None
    far_mm = 2 * np.abs(offset_mm).max()
    strips = np.array([low, high, high, low]).T + 1j * far_mm * np.array([-1, -1, 1, 1])
    strips = (strips * np.exp(1j * sweeps.angle_rad)[:, None])[seen]
    hull = shapely.intersection_all([area_within(strip) for strip in strips])
    return hull if isinstance(hull, shapely.Polygon) and hull.area > 0 else None


def _first_edge(on_time: Floats, offset_mm: Floats) -> Floats:
    edge_mm = np.full(len(on_time), np.nan)
    for row, values in enumerate(on_time):
        read = np.isfinite(values)
        values, places_mm = values[read], offset_mm[read]
        dark = np.flatnonzero((values[:-1] < EDGE_LEVEL) & (values[1:] < 1.5 * EDGE_LEVEL))
        if dark.size and dark[0] > 0:
            pair = [dark[0], dark[0] - 1]
            edge_mm[row] = np.interp(EDGE_LEVEL, values[pair], places_mm[pair])
    return edge_mm


def rough_image(sweeps: Sweeps, hull: shapely.Polygon) -> RoughImage:
    """Straight rays, weighted by the power that arrives, with few steps in n and none below 1."""
    left, bottom, right, top = hull.bounds
    step_mm = max(right - left, top - bottom) / PIXELS_ACROSS
    x_mm, y_mm = (
        np.arange(low - 1.5 * step_mm, high + 2 * step_mm, step_mm)
        for low, high in ((left, right), (bottom, top))
    )
    points = x_mm + 1j * y_mm[:, None]
    inside = shapely.contains_xy(hull.buffer(step_mm / 3), points.real, points.imag)
    paths, delay_mm, weights = _rays(sweeps, points[inside], step_mm)
    steps, count = _differences(inside), int(inside.sum())
    excess, trust, stiffness = np.ones(count), weights, np.full(steps.shape[0], 5.0)
    for _ in range(ROUNDS):
        normal = (paths.T * trust) @ paths + np.diag(1e-3 + 300.0 * (excess < 0))
        normal += SMOOTHING * step_mm / 1.5 * ((steps.T * stiffness) @ steps).toarray()
        excess = np.linalg.solve(normal, paths.T @ (trust * delay_mm)).astype(float)
        stiffness = 1 / np.hypot(steps @ excess, FLAT_N)
        trust = weights / (1 + ((paths @ excess - delay_mm) / TYPICAL_ERROR_MM) ** 2)
    n = np.ones(points.shape)
    n[inside] += excess.clip(0)
    return RoughImage(points, inside, n, paths, delay_mm, trust)


def _rays(sweeps: Sweeps, points: Complexes, step_mm: float) -> tuple[Floats, Floats, Floats]:
    """Of the beams that cross the hull: the path in each pixel, the delay and the weight."""
    across_mm = (points * np.exp(-1j * sweeps.angle_rad)[:, None]).real
    diameter_mm, offset_mm = np.ptp(across_mm, axis=1).max(initial=0), sweeps.offset_mm
    longest_mm = min(LONGEST_DELAY_SHARE * diameter_mm, delay_window_mm(sweeps.frequency_ghz)[1])
    delays_mm = np.arange(LEAST_DELAY_MM, max(longest_mm, 2 * LEAST_DELAY_MM), DELAY_STEP_MM)
    arrivals = np.nan_to_num(np.abs(sweeps.arrivals(delays_mm)))
    strongest = arrivals.argmax(-1)
    strength = arrivals.max(-1) * (strongest > 0)
    strength *= offset_mm > across_mm.min(1, keepdims=True) + RIM_MM - step_mm / 2
    strength *= offset_mm < across_mm.max(1, keepdims=True) - RIM_MM + step_mm / 2
    rows, columns = np.nonzero(strength > min(LEAST_ARRIVAL, strength.max() / 3))
    width_mm = max(1.6, step_mm)
    paths = np.exp(-(((across_mm[rows] - offset_mm[columns, None]) / width_mm) ** 2) / 2)
    power = strength[rows, columns] ** 2
    return (
        paths * step_mm**2 / (width_mm * np.sqrt(2 * np.pi)),
        delays_mm[strongest[rows, columns]],
        600 * power / (power.sum() + 1e-12),
    )


def _differences(inside: Mask) -> sparse.csr_array:
    """[pair of neighbours, pixel inside]"""
    index = np.cumsum(inside).reshape(inside.shape) - 1
    one, other = np.hstack(
        [
            [own[1:][both], own[:-1][both]]
            for own, mask in ((index, inside), (index.T, inside.T))
            for both in [mask[1:] & mask[:-1]]
        ]
    )
    identity = sparse.eye_array(int(inside.sum()), format="csr")
    return sparse.csr_array(identity[one] - identity[other])
