"""What size of sphere, and of gap, would have been found at each place.

A flaw adds a pattern p to the readings, of which the fit leaves the energy E. It is found if its
peak in the image, E / |p|, is high enough to be tried, and the root of E passes the threshold.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ..._common import Complexes, Floats, Mask, wavenumber_per_mm
from ...forward.helmholtz import Response, Waves, sphere_amplitudes
from ...inverse.wave import SolidGrid
from .. import GAP_LENGTH_MM
from ._found import SKIN_MM, SearchResult
from ._joints import JointSeeds
from ._patterns import Patterns, per_area

GAP_DIRECTIONS = 4
SURE_MARGIN = 2.0
"""A flaw this much stronger than the threshold is found despite noise, whose sigma is 0.7."""
SURE_FACTOR = 1.05
"""For the error of the estimate itself."""
PEAK_SHARE = 0.65
"""The image's points lie beside the flaw, and their pattern is not quite that of a sphere."""
JOINT_REACH_MM = 1.0
"""A gap this near to a wall between plastics is found as one in that wall would be."""
TYPICAL_TURN_RAD = 0.3
"""Between a wave of the transmitter's beam and one of the receiver's."""
DIAMETERS_MM = np.geomspace(0.05, 8, 40)
NOTHING_MM = 99.0
"""Stands for a size where none would be found."""
MOST_PLACES = 600


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """On the points of the search's grid; beyond the solid, the nearest value within."""

    grid: SolidGrid
    sphere_mm: Floats
    """The diameter of a void in the plane of the slice. Under a sheet of a beam, of a channel."""
    gap_mm: Floats
    """The width of a gap of GAP_LENGTH_MM, in its worst direction."""
    gaps_mm: tuple[Floats, ...]
    """The same for each direction at each place that was tried, and for each place in a joint."""
    sure: float
    """The strength that those sizes have."""
    per_volume: float
    """The usual strength of a small void of 1 mm^3, or of a channel of 1 mm^2."""
    volumes_mm3: Floats
    """For each of DIAMETERS_MM, the volume of small voids that would together scatter as much."""

    def worst(self, sizes_mm: Floats, share: float) -> float:
        """The size that is found in this share of the solid."""
        solid = self.grid.solid
        return float(np.quantile(sizes_mm[solid], share)) if solid.any() else NOTHING_MM

    def width_mm(self, strength: float, at: complex) -> float:
        """Of the widest gap at this place that would leave no more than this strength."""
        return float(self.grid.sampled(self.gap_mm, np.array([at]))[0] * strength / self.sure)

    def diameter_mm(self, strength: float) -> float:
        """Of a void that is usually this strong."""
        volume_mm3 = strength / (self.per_volume + 1e-9)
        return float(np.interp(volume_mm3, self.volumes_mm3, DIAMETERS_MM, left=0))


def sensitivity_of(found: SearchResult) -> Sensitivity:
    state, grid, model = found.state, found.image.grid, found.state.model
    chosen = _places(grid, found.surface)
    if not chosen.any():
        nothing = np.full(grid.points.shape, NOTHING_MM)
        return Sensitivity(grid, nothing, nothing, (nothing.ravel(),), 1.0, 0.0, DIAMETERS_MM**3)
    gaps, n = _gap_weights(grid, chosen), model.by_label(state.values[model.n], 1)
    labels = grid.labels[chosen]

    def patterns_in(response: Response) -> Waves:
        """The spheres at all places, then the gaps of each direction."""
        lines = sparse.diags_array(per_area(response, grid.labels[grid.solid])) @ gaps
        spheres = _sphere_patterns(response, grid.points[chosen]) * per_area(response, labels)
        along = response.by_area(grid.points[grid.solid], lines.tocsr().astype(np.complex64))
        return np.concatenate([spheres, along], -1)

    patterns = Patterns.of(state, patterns_in, sampled=True)
    left = patterns.energy_left.clip(1e-12).reshape(1 + GAP_DIRECTIONS, -1)
    energy = patterns.energy + 1e-12
    strength, peak = np.sqrt(left), PEAK_SHARE * left / np.sqrt(energy.reshape(left.shape))
    sure = SURE_FACTOR * (found.threshold + SURE_MARGIN)
    needed = np.maximum(sure / strength, SURE_FACTOR * (found.trial_level + SURE_MARGIN / 2) / peak)
    volumes = {
        label: _volumes(model.start_beam.is_sheet, model.center_ghz, n[label])
        for label in set(labels)
    }
    sphere_mm = [
        np.interp(own, volumes[label], DIAMETERS_MM, right=NOTHING_MM)
        for own, label in zip(needed[0], labels, strict=True)
    ]
    gap_mm = (needed[1:] / np.maximum(n[labels] ** 2 - 1, 1e-3)).clip(max=NOTHING_MM)
    worst_mm, joints_mm = gap_mm.max(0), np.zeros(1)
    if joints := JointSeeds.of(state, for_claim=True):
        middles, joints_mm = joints.widths_mm(sure)
        apart_mm = np.abs(middles[:, None] - grid.points[chosen])
        is_near = apart_mm.min(0) < JOINT_REACH_MM
        gap_mm[:, is_near] = np.minimum(gap_mm, joints_mm[apart_mm.argmin(0)])[:, is_near]
        np.maximum.at(worst_mm := gap_mm.max(0), apart_mm.argmin(1), joints_mm)
    nearest = tuple(ndimage.distance_transform_edt(~chosen, return_indices=True)[1])
    maps = np.zeros((2, *chosen.shape))
    maps[:, chosen] = sphere_mm, worst_mm
    usual = volumes[int(np.bincount(labels).argmax())]
    return Sensitivity(
        grid,
        maps[0][nearest],
        maps[1][nearest],
        (gap_mm.ravel(), joints_mm),
        sure,
        float(np.median(strength[0])),
        usual,
    )


def _places(grid: SolidGrid, surface: Complexes) -> Mask:
    """The deepest point of each region in each cell of a coarser lattice, below the skin."""
    every = max(2, int(np.ceil(np.sqrt(grid.solid.sum() / MOST_PLACES))))
    points = grid.points[grid.solid]
    tree = KDTree(np.c_[surface.real, surface.imag])
    depth_mm = np.asarray(tree.query(np.c_[points.real, points.imag])[0])
    deep = np.flatnonzero(depth_mm >= min(SKIN_MM, np.max(depth_mm, initial=0) / 2))
    rows, columns = (each[deep[np.argsort(-depth_mm[deep])]] for each in np.nonzero(grid.solid))
    cells = np.stack([rows // every, columns // every, grid.labels[rows, columns]])
    first = np.unique(cells, axis=1, return_index=True)[1]
    chosen = np.zeros_like(grid.solid)
    chosen[rows[first], columns[first]] = True
    return chosen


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
