"""Smooth departures of n and alpha from each region's value: moisture, filler, porosity.

They are Gaussian bumps on a lattice, each cut off at its region's walls, and act on the fitted
part's own fields by Born's approximation. How large and how smooth they are, and where they lie,
is learnt from the scan by maximising its evidence, so whatever is uniform stays flat.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._common import MM_PER_CM, Complexes, Floats, Ints, Mask
from ...forward.helmholtz import AIR, BORN, Response, Waves
from ._fit import FitState
from ._flaws import Scatterer
from ._grid import SolidGrid
from ._patch_prior import PatchPrior

PITCH_WAVELENGTHS = 0.8
MOST_BUMPS = 200
WIDTH_PITCHES = 0.6
"""The standard deviation of a bump. Bumps this wide add up to a level within 0.4 %."""
DIM_SIGNAL = 0.15
"""Below this the phase of a beam means too little to be turned."""
FWHM_PER_SIGMA = 2.355


@dataclass(frozen=True, eq=False)
class Patches(Scatterer):
    """Its parameters have a spread of 1. `mixing` takes them to the bumps' heights."""

    grid: SolidGrid
    centers: Complexes
    labels: Ints
    pitch_mm: float
    mixing: Floats
    """[n or alpha, bump, parameter]"""
    resolution_mm: float
    """The width at half height of the finest detail in both images."""

    def bumps(self, points: Complexes, labels: Ints) -> Floats:
        """[..., bump]"""
        apart = np.abs(points[..., None] - self.centers) / (WIDTH_PITCHES * self.pitch_mm)
        heights = np.exp(-(apart**2) / 2) * (labels[..., None] == self.labels)
        return np.asarray(heights / (heights.sum(-1, keepdims=True) + 1e-6))

    def departures(self, values: Floats, points: Complexes, labels: Ints) -> Floats:
        """Of n and of alpha in 1/cm, along a first axis."""
        heights = self.heights(values).T
        rows = [self.bumps(own, label) @ heights for own, label in zip(points, labels, strict=True)]
        return np.moveaxis(np.array(rows), -1, 0)

    def signal(self, response: Response, values: Floats) -> Waves:
        once, turn = self._first_order(response, values)
        return np.asarray(once * (1 + turn / 2), np.complex64)

    def jacobian(self, response: Response, values: Floats) -> Waves:
        by_n = self._columns(response) * (1 + self._first_order(response, values)[1])[..., None]
        mixing = np.hstack([self.mixing[0], self.mixing[1] * _n_per_alpha(response)])
        return np.asarray(by_n @ mixing.astype(np.complex64), np.complex64)

    def heights(self, values: Floats) -> Floats:
        return np.asarray(np.einsum("cbp,cp->cb", self.mixing, values[self.indices].reshape(2, -1)))

    def _first_order(self, response: Response, values: Floats) -> tuple[Waves, Waves]:
        """Also that over the signal: a delay turns the phase, which Born's first order does not."""
        n, alpha_per_cm = self.heights(values)
        index = (n + _n_per_alpha(response) * alpha_per_cm).astype(np.complex64)
        once, signal = self._columns(response) @ index, response.signal
        return once, once * np.conj(signal) / (np.abs(signal) ** 2 + DIM_SIGNAL**2)

    def _columns(self, response: Response) -> Waves:
        def by_n() -> Waves:
            grid, media = self.grid, response.solutions[0].media
            points, labels = grid.points[grid.solid], grid.labels[grid.solid]
            per_n = 2 * media.flux_weights * media.wavenumbers * media.wavenumbers[AIR]
            weights = self.bumps(points, labels) * (BORN * grid.step_mm**2 * per_n[labels, None])
            return response.by_area(points, weights.astype(np.complex64))

        return self.kept(response, by_n)


def _n_per_alpha(response: Response) -> complex:
    return 0.5j / (MM_PER_CM * float(response.solutions[0].media.wavenumbers[AIR].real))


def with_patches(state: FitState, grid: SolidGrid) -> tuple[FitState, float]:
    """The state with the patches that the scan suggests, in place of any that it has, and the
    logarithm of how much likelier they make the scan. The rest is still to be fitted."""
    earlier = next((flaw for flaw in state.flaws if isinstance(flaw, Patches)), None)
    patches = earlier or _new_patches(state, grid)
    state = state if earlier else state.with_flaw(patches)
    heights, plain = patches.heights(state.values).ravel(), np.eye(len(patches.centers))

    def holding(mixing: Floats, own: Floats, resolution_mm: float) -> FitState:
        values = state.values.copy()
        values[patches.indices] = own
        new = replace(patches, mixing=mixing, resolution_mm=resolution_mm)
        return replace(state.without(patches).with_flaw(new), values=values)

    hessian, gradient = _marginal(holding(np.array([plain, plain]), heights, 0), patches.indices)
    lattice = patches.centers, patches.labels, patches.pitch_mm
    found = PatchPrior(hessian, gradient + hessian @ heights, *lattice).likeliest()
    resolution_mm = np.hypot(finest_detail_mm(state, grid), FWHM_PER_SIGMA * found.smoothing_mm)
    return holding(found.mixing, found.parameters, float(resolution_mm)), found.evidence


def _new_patches(state: FitState, grid: SolidGrid) -> Patches:
    pitch_mm = _pitch_mm(state, grid)
    centers, labels = _lattice(grid, pitch_mm)
    indices = state.model.unknowns.add(0, np.ones(2 * len(centers)))
    return Patches(indices, grid, centers, labels, pitch_mm, np.zeros((2, *[len(centers)] * 2)), 0)


def finest_detail_mm(state: FitState, grid: SolidGrid) -> float:
    """The width of a single bump at half its height."""
    return FWHM_PER_SIGMA * WIDTH_PITCHES * _pitch_mm(state, grid)


def _pitch_mm(state: FitState, grid: SolidGrid) -> float:
    crowded_mm = grid.step_mm * np.sqrt(grid.solid.sum() / MOST_BUMPS)
    return float(max(PITCH_WAVELENGTHS * state.model.start_beam.wavelength_mm, crowded_mm))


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
