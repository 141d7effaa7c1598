"""Smooth departures of n and alpha from each region's value: moisture, filler, porosity.

They are Gaussian bumps on a lattice, each cut off at its region's walls, and act on the fitted
part's own fields by Born's approximation. How large they may be is learnt from the scan, by
maximising its evidence, so a uniform part stays flat.
"""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from ..._common import MM_PER_CM, Complexes, Floats, Ints, Mask
from ...forward.helmholtz import AIR, BORN, Response, Waves
from ._fit import FitState
from ._flaws import Scatterer
from ._grid import SolidGrid

PITCH_WAVELENGTHS = 0.8
MOST_BUMPS = 200
WIDTH_PITCHES = 0.6
"""The standard deviation of a bump. Bumps this wide add up to a level within 0.4 %."""
SPREADS_N = np.geomspace(1e-5, 0.1, 13)
SPREADS_ALPHA = np.geomspace(1e-4, 1.0, 13)
DIM_SIGNAL = 0.15
"""Below this the phase of a beam means too little to be turned."""
FWHM_PER_SIGMA = 2.355


@dataclass(frozen=True, eq=False)
class Patches(Scatterer):
    """Its parameters are the heights of the bumps in n, then in alpha."""

    grid: SolidGrid
    centers: Complexes
    labels: Ints
    pitch_mm: float
    _by_n: "WeakKeyDictionary[Response, Waves]" = field(default_factory=WeakKeyDictionary)

    def bumps(self, points: Complexes, labels: Ints) -> Floats:
        """[..., bump]"""
        apart = np.abs(points[..., None] - self.centers) / (WIDTH_PITCHES * self.pitch_mm)
        heights = np.exp(-(apart**2) / 2) * (labels[..., None] == self.labels)
        return np.asarray(heights / (heights.sum(-1, keepdims=True) + 1e-6))

    def departures(self, values: Floats, points: Complexes, labels: Ints) -> Floats:
        """Of n and of alpha in 1/cm, along a first axis."""
        heights = values[self.indices].reshape(2, -1).T
        rows = [self.bumps(own, label) @ heights for own, label in zip(points, labels, strict=True)]
        return np.moveaxis(np.array(rows), -1, 0)

    def signal(self, response: Response, values: Floats) -> Waves:
        once, turn = self._first_order(response, values)
        return np.asarray(once * (1 + turn / 2), np.complex64)

    def jacobian(self, response: Response, values: Floats) -> Waves:
        by_n = self._columns(response) * (1 + self._first_order(response, values)[1])[..., None]
        return np.concatenate([by_n, by_n * _n_per_alpha(response)], -1, dtype=np.complex64)

    def _first_order(self, response: Response, values: Floats) -> tuple[Waves, Waves]:
        """Also that over the signal: a delay turns the phase, which Born's first order does not."""
        n, alpha_per_cm = values[self.indices].reshape(2, -1)
        index = (n + _n_per_alpha(response) * alpha_per_cm).astype(np.complex64)
        once, signal = self._columns(response) @ index, response.signal
        return once, once * np.conj(signal) / (np.abs(signal) ** 2 + DIM_SIGNAL**2)

    def _columns(self, response: Response) -> Waves:
        if response not in self._by_n:
            grid, media = self.grid, response.solutions[0].media
            points, labels = grid.points[grid.solid], grid.labels[grid.solid]
            per_n = 2 * media.flux_weights * media.wavenumbers * media.wavenumbers[AIR]
            weights = self.bumps(points, labels) * (BORN * grid.step_mm**2 * per_n[labels, None])
            self._by_n[response] = response.by_area(points, weights.astype(np.complex64))
        return self._by_n[response]


def _n_per_alpha(response: Response) -> complex:
    return 0.5j / (MM_PER_CM * float(response.solutions[0].media.wavenumbers[AIR].real))


def with_patches(state: FitState, grid: SolidGrid) -> tuple[FitState, float]:
    """The state with room for patches as large as the scan suggests, and the logarithm of how much
    likelier the scan then is. It is still to be fitted."""
    model, unknowns = state.model, state.model.unknowns
    area_mm2 = grid.solid.sum() * grid.step_mm**2
    wavelength_mm = model.start_beam.wavelength_mm
    pitch_mm = max(PITCH_WAVELENGTHS * wavelength_mm, np.sqrt(area_mm2 / MOST_BUMPS))
    centers, labels = _lattice(grid, pitch_mm)
    indices = unknowns.add(0, np.ones(2 * len(centers)))
    patches = Patches(indices, grid, centers, labels, pitch_mm)
    trial = state.with_flaw(patches)
    hessian, gradient = _marginal(trial, indices)

    def evidence(spreads: tuple[float, float]) -> float:
        spread = np.repeat(spreads, len(centers))
        lower = np.linalg.cholesky(hessian * np.outer(spread, spread) + np.eye(len(spread)))
        pull = np.linalg.solve(lower, gradient * spread)
        return float(pull @ pull / 2 - np.log(np.diag(lower)).sum())

    best = SPREADS_N[6], SPREADS_ALPHA[6]
    for _ in range(2):
        best = max(((each, best[1]) for each in SPREADS_N), key=evidence)
        best = max(((best[0], each) for each in SPREADS_ALPHA), key=evidence)
    unknowns.spread[indices] = np.repeat(best, len(centers))
    return trial, evidence(best)


def resolution_mm(state: FitState, patches: Patches) -> float:
    """The width at half height of the smallest patch of n that the image follows."""
    indices = patches.indices[: len(patches.centers)]
    prior = state.model.unknowns.spread[indices] ** 2
    resolved = np.mean(1 - np.diag(state.covariance(state.variances))[indices] / prior)
    return float(
        FWHM_PER_SIGMA * WIDTH_PITCHES * patches.pitch_mm / np.sqrt(max(float(resolved), 0.01))
    )


def _lattice(grid: SolidGrid, pitch_mm: float) -> tuple[Complexes, Ints]:
    """A bump for each region in each cell, at the middle of what the two share."""
    points, labels = grid.points[grid.solid], grid.labels[grid.solid]
    cells = np.stack([points.real // pitch_mm, points.imag // pitch_mm, labels])
    found, owner, count = np.unique(cells, axis=1, return_inverse=True, return_counts=True)
    sums = [np.bincount(owner.ravel(), each) for each in (points.real, points.imag)]
    kept: Mask = count * grid.step_mm**2 > 0.15 * pitch_mm**2
    kept[np.unique(found[2], return_index=True)[1]] = True
    return ((sums[0] + 1j * sums[1]) / count)[kept].astype(complex), found[2, kept].astype(np.int64)


def _marginal(state: FitState, indices: Ints) -> tuple[Floats, Floats]:
    """What the readings say of these parameters, whose spread is 1, while all others are free."""
    hessian, gradient = state.information([each.noise**2 / 2 for each in state.readings])
    others = np.delete(np.arange(len(gradient)), indices)
    shared = hessian[np.ix_(others, indices)]
    taken = np.linalg.solve(hessian[np.ix_(others, others)], shared).T
    strengths, modes = np.linalg.eigh(hessian[np.ix_(indices, indices)] - taken @ shared)
    return (modes * (strengths - 1).clip(0)) @ modes.T, gradient[indices] - taken @ gradient[others]
