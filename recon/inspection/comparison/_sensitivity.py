"""How strongly each reading depends on each place in the part.

A beam is changed by what lies where the transmitter shines and the receiver looks, in proportion to
the product of their fields. That holds for a beam that is dimmed, and for one that missed the
detector until a void scattered it there. Each field comes from a bundle of refracted rays.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._common import MM_PER_CM, Complexes, Floats, InputError, Ints, Mask
from ...forward.rays import Estimate, Rays, trace
from ...geometry import Grid, Part, repeated
from ...measurement import Beam

ANGLES = 120
DIRECTIONS = 12
MOST_VALUES = 40_000_000
NODES_PER_SPREAD = 1.5
RAYS_PER_NODE = 2
"""Along offset and along angle."""


class Sensitivity:
    """On a lattice of beams and a `grid` of its own, both as coarse as the beam allows."""

    def __init__(
        self,
        part: Part | None,
        sound: Estimate,
        beam: Beam,
        angle_deg: Floats,
        offset_mm: Floats,
        pitch_mm: float,
    ) -> None:
        self.spread_mm = beam.waist_mm / 2 or 1.5 * pitch_mm
        radius_mm = part.radius_mm if part else float(np.abs(offset_mm).max())
        finest_mm = radius_mm * (8 * ANGLES / MOST_VALUES) ** (1 / 3)
        node_mm = max(min(self.spread_mm / NODES_PER_SPREAD, radius_mm / 12), finest_mm)
        self.spread_mm = max(self.spread_mm, node_mm)
        self.grid = Grid(2 * int(radius_mm / node_mm + 1) + 1, node_mm)
        self.searched = _solid(part, self.grid)
        if not self.searched.any():
            raise InputError("compare: the drawing is all air, so there is nothing to search")
        half = int((radius_mm + 2 * self.spread_mm) / node_mm)
        self._matrix = self._beam_power(part, sound, beam, half)
        if not beam.is_thin:
            # The receiver's beam is the transmitter's from the opposite side.
            self._matrix = np.sqrt(self._matrix * np.roll(self._matrix, ANGLES // 2, 0)[:, ::-1])
        self._matrix = self._matrix.reshape(ANGLES * (2 * half + 1), -1)
        self._squared = self._matrix**2
        column = np.rint(offset_mm / node_mm).astype(np.int64)
        row = np.rint(angle_deg * ANGLES / 360).astype(np.int64) % ANGLES
        self.near: Mask = np.abs(column) <= half
        self._beam = row * (2 * half + 1) + half + column.clip(-half, half)

    def spread_back(self, values: Floats, *, squared: bool = False) -> Floats:
        """[direction, place, channel]: sums over readings of value times sensitivity or its square.

        Opposite beams count as one direction.
        """
        beams, place_count = self._matrix.shape
        sums = np.stack([np.bincount(self._beam, v * self.near, beams) for v in values.T], 1)
        scale = np.abs(sums).max(0) + 1e-300
        sums = (sums / scale).astype(np.float32).reshape(2, DIRECTIONS, -1, 2)
        matrix = (self._squared if squared else self._matrix).reshape(
            2, DIRECTIONS, -1, place_count
        )
        spread: Floats = (matrix.swapaxes(2, 3) @ sums).sum(0) * scale
        return spread

    def to(self, place: int) -> Floats:
        """Of each reading; 1 for the axis of a beam at its focus in air."""
        return np.where(self.near, self._matrix[self._beam, place], 0).astype(np.float64)

    @property
    def places_mm(self) -> Complexes:
        axis_mm = self.grid.axis_mm
        return (axis_mm[None, :] + 1j * axis_mm[:, None])[self.searched]

    def _beam_power(
        self, part: Part | None, sound: Estimate, beam: Beam, half: int
    ) -> NDArray[np.float32]:
        """[angle, offset, place]: each beam's power density over that at its focus in air."""
        node_mm, place_count = self.grid.pixel_mm, int(self.searched.sum())
        place_of = np.where(self.searched, np.cumsum(self.searched).reshape(self.searched.shape), 0)
        within = (np.arange(RAYS_PER_NODE) + 0.5) / RAYS_PER_NODE - 0.5
        offset_mm = (np.arange(-half, half + 1)[:, None] + within)[..., None] * node_mm
        power = np.empty((ANGLES, 2 * half + 1, place_count), np.float32)
        for row in range(ANGLES):
            angle_deg = (row + within) * 360 / ANGLES
            rays = trace(part, sound.n, angle_deg, offset_mm, polarization=beam.polarization)
            ray, points_mm, energy = _along(
                rays, sound, node_mm / 2, part is None and half * node_mm
            )
            place = place_of[_pixel_of(points_mm, self.grid)]
            cell = ray // RAYS_PER_NODE**2 * (place_count + 1) + place
            sums = np.bincount(cell, energy, (2 * half + 1) * (place_count + 1))
            power[row] = sums.reshape(-1, place_count + 1)[:, 1:]
        tilt_deg = 0.0
        if not beam.is_thin:
            tilt_deg = np.degrees(beam.wavelength_mm / (2 * np.pi * beam.waist_mm))
        spreads = tilt_deg * ANGLES / 360, self.spread_mm / node_mm, 0
        ndimage.gaussian_filter(power, spreads, output=power, mode=("wrap", "constant", "constant"))
        power *= np.sqrt(2 * np.pi) * self.spread_mm / (RAYS_PER_NODE * node_mm) ** 2
        return power


def _solid(part: Part | None, grid: Grid) -> Mask:
    x_mm, y_mm = grid.axis_mm[None, :], grid.axis_mm[:, None]
    if part is None:
        return np.hypot(x_mm, y_mm) < grid.radius_mm - grid.pixel_mm
    solid = part.solid_labels[part.labels(x_mm, y_mm)]
    # A thin wall may pass between the pixels' centres, and must be searched all the same.
    edges = part.solid_edges
    points_mm = edges.divided(np.ceil(edges.length_mm / grid.pixel_mm).astype(np.int64)).start
    on_wall = np.zeros_like(solid)
    on_wall[_pixel_of(points_mm, grid)] = True
    searched: Mask = solid | on_wall & ~ndimage.maximum_filter(solid, 3)
    return searched


def _pixel_of(points_mm: Complexes, grid: Grid) -> tuple[Ints, Ints]:
    pixel = np.rint(np.array([points_mm.imag, points_mm.real]) / grid.pixel_mm).astype(np.int64)
    row, column = (pixel + grid.size // 2).clip(0, grid.size - 1)
    return row, column


def _along(
    rays: Rays, sound: Estimate, step_mm: float, straight_mm: float
) -> tuple[Ints, Complexes, Floats]:
    """Points along the rays' legs, with the power left there times the length they stand for."""
    if straight_mm:
        ray, step = repeated(np.full(len(rays), int(2 * straight_mm / step_mm)))
        points_mm = rays.foot_mm[ray] + rays.direction[ray] * (step * step_mm - straight_mm)
        return ray, points_mm, np.full(len(ray), step_mm)
    owner = repeated(rays.hit_count)[0]
    start_mm, leg_mm = rays.hits["point_mm"], rays.hits["leg_mm"]
    loss = leg_mm * sound.alpha_per_cm[rays.hits["label"]] / MM_PER_CM
    lost = np.cumsum(loss) - loss
    lost -= lost[rays.first_hit[owner]]
    steps = np.ceil(leg_mm / step_mm).astype(np.int64) * ~rays.trapped[owner]
    leg, step = repeated(steps)
    share = (step + 0.5) / steps[leg]
    points_mm = start_mm[leg] + share * (start_mm[leg + 1] - start_mm[leg])
    # About half of Fresnel's loss falls before a point inside.
    left = np.sqrt(rays.transmission[owner[leg]]) * np.exp(-lost[leg] - share * loss[leg])
    return owner[leg], points_mm, left * leg_mm[leg] / steps[leg]
