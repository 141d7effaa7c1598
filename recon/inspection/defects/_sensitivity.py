"""What size of sphere, and of gap, would have been found at each place.

A flaw adds a pattern p to the readings, in units of the noise. The fit of the part and the beam
takes up some of it, and leaves the energy E = |p|^2 - g' H^-1 g, where g is the pattern's share in
each of the fit's derivatives and H their Hessian. The flaw is found if its peak in the image,
E / |p|, is high enough to be tried, and the root of E passes the threshold.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ..._common import Complexes, Floats, Mask, wavenumber_per_mm
from ...forward.helmholtz import AIR, BORN, Curve, Response, Waves, in_parallel, sphere_amplitudes
from ...inverse.wave import Anchor, Misfit, SolidGrid
from .. import GAP_LENGTH_MM
from ._imaging import sampled_angles
from ._search import SearchResult

GAP_DIRECTIONS = 4
SURE_MARGIN = 2.0
"""A flaw this much stronger than the threshold is found despite noise, whose sigma is 0.7."""
SURE_FACTOR = 1.05
"""For the error of the estimate itself."""
PEAK_SHARE = 0.65
"""The image's points lie beside the flaw, and their pattern is not quite that of a sphere."""
SECOND_ORDER = 0.35
"""Of a joint's signal, this times k n x its width is left; planted joints left 0.5 to 0.8."""
TYPICAL_TURN_RAD = 0.3
"""Between a wave of the transmitter's beam and one of the receiver's."""
DIAMETERS_MM = np.geomspace(0.05, 8, 40)
NOTHING_MM = 99.0
"""Stands for a size where none would be found."""
MOST_PLACES = 600
SKIN_MM = 0.5
"""What lies nearer than this to the air is a dent in the outline, not a defect within."""


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """On the points of the search's grid; beyond the solid, the nearest value within."""

    grid: SolidGrid
    sphere_mm: Floats
    """The diameter of a void in the plane of the slice. Under a sheet of a beam, of a channel."""
    gap_mm: Floats
    """The width of a gap of GAP_LENGTH_MM, in its worst direction."""
    gaps_mm: Floats
    """The same for every direction at every place that was tried, as one list."""
    per_volume: float
    """The usual strength of a small void of 1 mm^3, or of a channel of 1 mm^2."""
    volumes_mm3: Floats
    """For each of DIAMETERS_MM, the volume of small voids that would together scatter as much."""

    def worst(self, sizes_mm: Floats, share: float) -> float:
        """The size that is found in this share of the solid."""
        solid = self.grid.solid
        return float(np.quantile(sizes_mm[solid], share)) if solid.any() else NOTHING_MM

    def volume_mm3(self, diameter_mm: float) -> float:
        return float(np.interp(diameter_mm, DIAMETERS_MM, self.volumes_mm3))

    def diameter_mm(self, strength: float) -> float:
        """Of a void that is usually this strong."""
        volume_mm3 = strength / (self.per_volume + 1e-9)
        return float(np.interp(volume_mm3, self.volumes_mm3, DIAMETERS_MM, left=0))


def sensitivity_of(found: SearchResult) -> Sensitivity:
    state, grid, model = found.state, found.image.grid, found.state.model
    chosen = _places(grid, model.curves(state.values))
    if not chosen.any():
        nothing = np.full(grid.points.shape, NOTHING_MM)
        return Sensitivity(grid, nothing, nothing, nothing.ravel(), 0.0, DIAMETERS_MM**3)
    anchor = state.predictor
    assert isinstance(anchor, Anchor)
    each = in_parallel(lambda misfit: _sums(misfit, anchor, grid, chosen), state.misfits)
    hessian, shares, energy, kept = (np.sum(sums, axis=0) for sums in zip(*each, strict=True))
    taken = 2 * (shares * np.linalg.solve(np.eye(len(hessian)) + 2 * hessian, shares)).sum(0)
    left, energy = (kept - taken).clip(1e-12).reshape(1 + GAP_DIRECTIONS, -1), energy + 1e-12
    strength, peak = np.sqrt(left), PEAK_SHARE * left / np.sqrt(energy.reshape(left.shape))
    sure = SURE_FACTOR * (found.threshold + SURE_MARGIN)
    needed = np.maximum(sure / strength, SURE_FACTOR * (found.trial_level + SURE_MARGIN / 2) / peak)
    n, labels = model.by_label(state.values[model.n], 1), grid.labels[chosen]
    volumes = {
        label: _volumes(model.start_beam.is_sheet, model.center_ghz, n[label])
        for label in set(labels)
    }
    sphere_mm = [
        np.interp(own, volumes[label], DIAMETERS_MM, right=NOTHING_MM)
        for own, label in zip(needed[0], labels, strict=True)
    ]
    contrast = np.maximum(n[labels] ** 2 - 1, 1e-3)
    gap_mm = needed[1:] / contrast
    # A wall that moves mimics a gap along it only to the first order in the gap's width.
    second_order = SECOND_ORDER * wavenumber_per_mm(model.center_ghz) * n[labels] * contrast
    open_mm = np.sqrt(sure / (second_order * np.sqrt(energy.reshape(left.shape)[1:])))
    gap_mm = np.where(_at_joints(grid)[chosen], np.minimum(gap_mm, open_mm), gap_mm).clip(
        max=NOTHING_MM
    )
    nearest = tuple(ndimage.distance_transform_edt(~chosen, return_indices=True)[1])
    maps = np.zeros((2, *chosen.shape))
    maps[:, chosen] = sphere_mm, gap_mm.max(0)
    usual = volumes[int(np.bincount(labels).argmax())]
    return Sensitivity(
        grid,
        maps[0][nearest],
        maps[1][nearest],
        gap_mm.ravel(),
        float(np.median(strength[0])),
        usual,
    )


def _places(grid: SolidGrid, curves: list[Curve]) -> Mask:
    """The deepest point of each region in each cell of a coarser lattice, below the skin."""
    every = max(2, int(np.ceil(np.sqrt(grid.solid.sum() / MOST_PLACES))))
    outer = np.concatenate([each.point(each.samples()) for each in curves if each.right == AIR])
    points = grid.points[grid.solid]
    tree = KDTree(np.c_[outer.real, outer.imag])
    depth_mm = np.asarray(tree.query(np.c_[points.real, points.imag])[0])
    deep = np.flatnonzero(depth_mm >= min(SKIN_MM, np.max(depth_mm, initial=0) / 2))
    rows, columns = (each[deep[np.argsort(-depth_mm[deep])]] for each in np.nonzero(grid.solid))
    cells = np.stack([rows // every, columns // every, grid.labels[rows, columns]])
    first = np.unique(cells, axis=1, return_index=True)[1]
    chosen = np.zeros_like(grid.solid)
    chosen[rows[first], columns[first]] = True
    return chosen


def _at_joints(grid: SolidGrid) -> Mask:
    highest = ndimage.maximum_filter(grid.labels, 3)
    lowest = ndimage.minimum_filter(np.where(grid.solid, grid.labels, highest.max()), 3)
    return np.asarray(lowest < highest)


def _volumes(is_sheet: bool, frequency_ghz: float, n: float) -> Floats:
    """For each of DIAMETERS_MM, the volume times change of n^2 that scatters as much as a void."""
    k = wavenumber_per_mm(frequency_ghz)
    if is_sheet:
        # A wide channel turns the phase behind it fully, and then grows only with its width.
        area = np.pi / 4 * DIAMETERS_MM**2 * (n**2 - 1)
        return np.asarray(area / np.hypot(1, 0.4 * k * (n - 1) * DIAMETERS_MM))
    cosine = np.cos([TYPICAL_TURN_RAD])
    sizes = [abs(sphere_amplitudes(k * n * d / 2, 1 / n, cosine)[0][0]) for d in DIAMETERS_MM]
    return np.maximum.accumulate(4 * np.pi * np.array(sizes) / (k**3 * n))


def _sums(
    misfit: Misfit, anchor: Anchor, grid: SolidGrid, chosen: Mask
) -> tuple[Floats, Floats, Floats, Floats]:
    """For one frequency: H, and each pattern's g, |p|^2, and what gains and shifts leave of that.

    The patterns are the spheres at all places, then the gaps of each direction.
    """
    readings, full = misfit.readings, anchor.solved[misfit.readings.frequency_ghz]
    rows, weight = sampled_angles(misfit)
    response, (by_pattern, indices, columns) = full.response.at_angles(rows), full.jacobian()
    media, centers = response.solutions[0].media, grid.points[chosen]
    per_area = BORN * media.wavenumbers[0] ** 2 * media.flux_weights
    lines = sparse.diags_array(per_area[grid.labels[grid.solid]]) @ _gap_weights(grid, chosen)
    patterns = [
        _sphere_patterns(response, centers) * per_area[grid.labels[chosen]].astype(np.complex64),
        response.by_area(grid.points[grid.solid], lines.tocsr().astype(np.complex64)),
    ]
    flaws, flaws_taken = misfit.weighed(np.concatenate(patterns, -1), rows)
    part, part_taken = misfit.weighed(np.concatenate([by_pattern[rows], columns[rows]], -1), rows)
    flaws, part = (each.reshape(-1, each.shape[-1]) for each in (flaws, part))
    hessian = (np.conj(part).T.astype(complex) @ part).real - part_taken.T @ part_taken
    shares = (np.conj(part).T @ flaws).real - part_taken.T @ flaws_taken
    energy, scale = np.sum(np.abs(flaws) ** 2, 0, dtype=float), weight / readings.noise**2
    expand = anchor.solver.model.expansion(readings.frequency_ghz, indices, len(anchor.values))
    return (
        scale * expand.T @ hessian @ expand,
        scale * expand.T @ shares,
        scale * energy,
        scale * (energy - np.sum(flaws_taken**2, 0)),
    )


def _sphere_patterns(response: Response, centers: Complexes) -> Waves:
    """[angle, offset, place]: both fields' product, for a unit volume in the slice's plane."""
    sent, heard = np.zeros((2, *response.signal.shape, len(centers)), np.complex64)
    for solution, light in response.pairs:
        fields = light.fields(solution.field_at(centers))
        sent += fields[0]
        heard += fields[1] * np.float32(light.axial_weight)
    return np.asarray(sent * heard / np.float32(1 if response.beam.is_sheet else 2 * np.pi))


def _gap_weights(grid: SolidGrid, chosen: Mask) -> sparse.csr_array:
    """[point of the solid, gap]: its length there. A gap that meets the air is moved inwards."""
    number = np.cumsum(grid.solid).reshape(chosen.shape) - 1
    (rows, columns), points, lengths = np.nonzero(chosen), [], []
    for step in ((0, 1), (1, 1), (1, 0), (1, -1)):
        step_mm = grid.step_mm * np.hypot(*step)
        count = max(round(GAP_LENGTH_MM / step_mm), 1)
        along = np.array(sorted(range(-count, count + 1), key=abs))
        at = (
            np.clip(rows[:, None] + along * step[0], 0, len(chosen) - 1),
            np.clip(columns[:, None] + along * step[1], 0, chosen.shape[1] - 1),
        )
        nearest = np.argsort(~grid.solid[at], axis=1, kind="stable")[:, :count]
        inside = np.take_along_axis(grid.solid[at], nearest, 1)
        points.append(np.take_along_axis(number[at], nearest, 1).clip(0))
        # Across a thin wall no such gap fits. One through the wall is then given the same area.
        lengths.append(inside * GAP_LENGTH_MM / inside.sum(1, keepdims=True))
    gaps = np.repeat(np.arange(GAP_DIRECTIONS * len(rows)), [p.shape[1] for p in points for _ in p])
    places = np.concatenate([each.ravel() for each in points]), gaps
    shape = int(grid.solid.sum()), GAP_DIRECTIONS * len(rows)
    return sparse.csr_array((np.concatenate([each.ravel() for each in lengths]), places), shape)
