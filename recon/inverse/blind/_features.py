"""Where a hole, an insert or more material would explain the most of what a trial leaves.

A disc with another n adds the sum of both antennas' fields over it, times its contrast. To the
first order that is the step in n. But a wave that crosses the chord c gains the phase
p = k c (step in n), so that the contrast is the step times the mean of (exp(i p) - 1) / (i p):
van de Hulst's anomalous diffraction. A disc's pattern counts only as far as the trial's own
unknowns cannot make it, since the fit has already spent them on imitating what is missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import diags_array

from ..._common import Complexes, Floats, wavenumber_per_mm
from ...forward.helmholtz import BORN, Waves
from ._forms import Circle
from ._sketch import Sketch
from ._trial import Trial

POINTS_ACROSS = 28
RADII_MM = np.array([1.8, 2.4, 3.0, 3.7, 4.5, 5.5, 7.0])
N_STEPS = np.outer([1, -1], [0.01, 0.025, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4]).ravel()
BODY_N_SHIFTS = np.array([0, -0.03, 0.03, -0.06, 0.06, -0.09, 0.09, 0.13])
"""The body's n has made up for the missing disc, by more than a linear step can undo."""
IMITATING = 60.0
"""So many readings share their error, when it comes to how far the trial's unknowns may go."""
LEAST_AMOUNT = 0.45
"""Of its pattern, that a disc must be taken to add. Below 1, as the fields are not yet right."""
CLEARANCE_MM = 0.5
FAINT_SIGNAL = 0.03


@dataclass(frozen=True)
class Feature:
    disc: Circle
    n: float
    body_n_shift: float
    explained_share: float


def likely_features(trial: Trial, count: int, tried: Sequence[Feature] = ()) -> list[Feature]:
    """The best first, each unlike the others and those that were `tried`."""
    sketch, step_mm = trial.sketch, np.sqrt(trial.hull.area) / POINTS_ACROSS
    points = _grid(trial.hull, step_mm)
    host_n = sketch.n_at(points)
    center, radius_mm = np.tile(points, len(RADII_MM)), np.repeat(RADII_MM, len(points))
    n = _fillings(sketch, points, host_n)
    host_n = np.tile(host_n, len(RADII_MM))[:, None]
    cover = ((radius_mm - np.abs(points[:, None] - center)) / step_mm + 0.5).clip(0, 1)
    # A disc that reaches past its host changes only what lies in that.
    cover = (cover * (host_n[: len(points)] == host_n.T)).astype(np.float32)
    patterns, residuals = _unimitated(trial, points, host_n[: len(points), 0], step_mm)
    k = wavenumber_per_mm(float(np.mean([each.frequency_ghz for each in trial.readings])))
    overlap = np.ascontiguousarray((np.conj(patterns).T @ patterns).real)
    pulls, energies = residuals.T @ np.conj(patterns) @ cover, np.sum(np.abs(residuals) ** 2, 0)
    contrast = _contrast(n - host_n, k * radius_mm[:, None])
    power = np.abs(contrast) ** 2 * (cover * (overlap @ cover)).sum(0)[:, None] + 1e-12
    pull = (np.conj(contrast) * pulls[..., None]).real
    amount = (pull / power).clip(LEAST_AMOUNT, 1)
    left = energies[:, None, None] - 2 * amount * pull + amount**2 * power
    share = (1 - left.min(0) / (energies[0] + 1e-12)).clip(0) * np.isfinite(n)

    def leave_out(feature: Feature) -> None:
        is_near = np.abs(center - feature.disc.center) < feature.disc.radius_mm
        is_alike = ((n == 1) == (feature.n == 1)) & ((n - host_n) * (feature.n - host_n) > 0)
        share[is_near[:, None] & is_alike] = 0

    for feature in tried:
        leave_out(feature)
    features: list[Feature] = []
    while len(features) < count and share.any():
        best = np.unravel_index(share.argmax(), share.shape)
        disc = Circle(complex(center[best[0]]), float(radius_mm[best[0]]))
        shift = BODY_N_SHIFTS[left[:, best[0], best[1]].argmin()]
        features.append(Feature(disc, float(n[best]), float(shift), float(share[best])))
        leave_out(features[-1])
    return features


def _fillings(sketch: Sketch, points: Complexes, host_n: Floats) -> Floats:
    """[disc, filling]: n, or NaN. Only air may cut a wall, and only the body's plastic fill air."""
    walls = shapely.union_all([loop.area.exterior.simplify(0.1) for loop in sketch.loops])
    room_mm = shapely.distance(walls, shapely.points(points.real, points.imag))[:, None]
    radius_mm, host_n = RADII_MM[:, None, None], host_n[:, None]
    fits = (room_mm > radius_mm + CLEARANCE_MM) & (host_n > 1) & (host_n + N_STEPS > 1.15)
    opposite = np.where(host_n > 1, 1, sketch.loops[0].n)
    opposite = np.where(np.abs(room_mm - radius_mm) > CLEARANCE_MM, opposite, np.nan)
    n = np.concatenate([np.where(fits, host_n + N_STEPS, np.nan), opposite], -1)
    return np.asarray(n.reshape(-1, n.shape[-1]))


def _contrast(step: Floats, size_rad: Floats) -> Complexes:
    across = (np.arange(6) + 0.5) / 6
    chord = np.sqrt(1 - across**2)
    turned = np.expm1(2j * np.nan_to_num(step * size_rad)[..., None] * chord).sum(-1)
    return np.asarray(turned * (-0.5j / (size_rad * chord.sum())))


def _grid(area: shapely.Geometry, step_mm: float) -> Complexes:
    left, bottom, right, top = area.bounds
    points = np.arange(left, right, step_mm) + 1j * np.arange(bottom, top, step_mm)[:, None]
    return np.asarray(points[shapely.contains_xy(area, points.real, points.imag)])


def _unimitated(trial: Trial, points: Complexes, n: Floats, step_mm: float) -> tuple[Waves, Waves]:
    """What a contrast of 1 adds, as [reading, point], and the residual for each shift of n."""
    spread, blocks, own = trial.model.unknowns.spread, [], []
    for misfit in trial.state.misfits:
        usable, prediction = misfit.readings.usable, misfit.prediction
        k = wavenumber_per_mm(misfit.readings.frequency_ghz)
        strength = (2 * n * BORN * (k * step_mm) ** 2).astype(np.complex64)
        by_n = prediction.response.by_area(points, diags_array(strength, format="csr"))
        _, indices, columns = prediction.jacobian()
        signal, columns = prediction.signal[usable, None], columns[usable]
        # Turning the readings back by the body's added phase leaves the patterns as they are.
        by_body = columns[:, indices == trial.model.n[0]]
        path = (by_body * np.conj(signal)).imag / (np.abs(signal) ** 2 + FAINT_SIGNAL**2)
        turned = (signal + misfit.residual[usable, None]) * np.exp(-1j * path * BODY_N_SHIFTS)
        blocks.append(np.hstack([by_n[usable], turned - signal], dtype=np.complex64))
        own.append(np.zeros((len(columns), len(spread)), np.complex64))
        own[-1][:, indices] = columns * spread[indices]
    both, imitations = np.vstack(blocks), np.vstack(own)
    hessian = (np.conj(imitations).T @ imitations).astype(complex)
    hessian += IMITATING * trial.misfit * np.eye(len(hessian))
    amounts = np.linalg.solve(hessian, np.conj(imitations).T @ both)
    both -= imitations @ amounts.astype(np.complex64)
    return both[:, : len(points)], both[:, len(points) :]
