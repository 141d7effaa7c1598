"""Thin rays through a part: Snell's law, total reflection and Fresnel's losses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import Complexes, Floats, InputError, Ints, Mask
from ...geometry import Grid, Interfaces, Part
from ...kernels import in_chunks
from ...measurement import Polarization
from ._follow import MAX_HITS, follow
from ._scene import Records, scene_of

HIT = np.dtype(
    [
        ("point_mm", "c16"),
        ("normal", "c8"),
        ("leg_mm", "f8"),
        ("label", "i4"),
        ("reflection", "f4"),
        ("edge", "i4"),
        ("kick", "f4"),
    ]
)
RAYS_PER_CHUNK = 4096
PROBE_PIXELS = 1.5
"""How far from an interface n is read from an image: just clear of the pixels that it cuts."""


@dataclass(frozen=True, eq=False)
class Rays:
    """Traced rays, in a flat list. Points and directions are x + iy in the part's frame.

    Ray i meets interfaces at `hits[first_hit[i]:first_hit[i + 1]]`. Each hit holds its `point_mm`,
    the `normal` and Fresnel's amplitude `reflection` there (0 if total), and the `label` and length
    `leg_mm` of the leg that follows it (0 for the last hit). `edge` counts through the
    interfaces, then through them reversed, and `kick` is n1 cos1 - n2 cos2.
    """

    label_count: int
    foot_mm: Complexes
    """The point of the unbent ray that is nearest to the axis."""
    direction: Complexes
    exit_mm: Complexes
    """The last hit; for a ray that meets nothing, a point on it."""
    exit_direction: Complexes
    transmission: Floats
    """The share of the power that Fresnel's reflections leave."""
    transfer_trace: Floats
    """A + D of the ray transfer matrix, between the points nearest to the axis; 2 in free air."""
    reflection_rad: Floats
    """The phase that total reflections add to S21; 0 without any."""
    trapped: Mask
    """The ray did not come out, and its other values mean nothing."""
    first_hit: Ints
    hits: Records

    def __len__(self) -> int:
        return len(self.trapped)

    @property
    def reflected(self) -> Mask:
        """Totally, at least once."""
        return self.reflection_rad > 0

    @property
    def hit_count(self) -> Ints:
        return np.diff(self.first_hit)

    @property
    def entry_mm(self) -> Complexes:
        """The first hit; for a ray that meets nothing, the same as `exit_mm`."""
        entry, met = self.exit_mm.copy(), self.hit_count > 0
        entry[met] = self.hits["point_mm"][self.first_hit[:-1][met]]
        return entry

    def integral(self, by_label: Floats) -> Floats:
        """`length_mm @ by_label`, without the memory for `length_mm`."""
        legs = self.hits["leg_mm"] * by_label[self.hits["label"]]
        ray = np.repeat(np.arange(len(self)), self.hit_count)
        return np.bincount(ray, legs, len(self)).astype(float, copy=False)

    @cached_property
    def length_mm(self) -> Floats:
        """[ray, label]. Label 0 counts only the air between the first hit and the last."""
        row = np.repeat(np.arange(len(self)) * self.label_count, self.hit_count)
        size = len(self) * self.label_count
        lengths = np.bincount(row + self.hits["label"], self.hits["leg_mm"], size)
        return lengths.astype(float, copy=False).reshape(len(self), self.label_count)


def trace(
    part: Part | None,
    n: ArrayLike,
    angle_deg: ArrayLike,
    offset_mm: ArrayLike,
    *,
    polarization: Polarization = "perpendicular",
    interfaces: Interfaces | None = None,
) -> Rays:
    """`n` is by label, from 0 for the air outside. Angles and offsets are broadcast together.

    `interfaces` take the place of the drawn ones.
    """
    n = np.array(n, float)
    labels = 1 if part is None else len(part.regions) + 1
    if n.shape != (labels,) or not (np.isfinite(n) & (n > 0)).all():
        raise InputError(f"n: expected {labels} positive numbers, the first for the air outside")
    no_image = np.empty((0, 0), np.float32)
    interfaces = interfaces or (part.interfaces if part else None)
    return _trace(interfaces, n, no_image, Grid(0, 1.0), angle_deg, offset_mm, polarization)


def trace_in_image(
    part: Part,
    n: NDArray[np.float32],
    grid: Grid,
    angle_deg: ArrayLike,
    offset_mm: ArrayLike,
    *,
    polarization: Polarization = "perpendicular",
) -> Rays:
    """With n read from an image to either side of each interface, as in the paper."""
    unused = np.ones(len(part.regions) + 1)
    return _trace(
        part.interfaces, unused, np.maximum(n, 1), grid, angle_deg, offset_mm, polarization
    )


def _trace(
    interfaces: Interfaces | None,
    n: Floats,
    image: NDArray[np.float32],
    grid: Grid,
    angle_deg: ArrayLike,
    offset_mm: ArrayLike,
    polarization: Polarization,
) -> Rays:
    scene = scene_of(interfaces, len(n))
    across = np.exp(1j * np.radians(np.asarray(angle_deg, float)))
    foot_mm = across * np.asarray(offset_mm, float)
    direction = np.broadcast_to(1j * across, foot_mm.shape).flatten()
    foot_mm = foot_mm.ravel()
    points, ways, count = foot_mm - 2 * scene.reach_mm * direction, direction.copy(), foot_mm.size
    transmission, transfer_trace = np.empty((2, count))
    reflection_rad, trapped = np.zeros(count), np.empty(count, np.bool_)
    results = points, ways, transmission, transfer_trace, reflection_rad, trapped
    first_hit = np.zeros(count + 1, np.int64)
    geometry = scene.walls, scene.nodes, scene.spokes, scene.tolerance_mm
    pixels = image, -grid.radius_mm * (1 + 1j), float(grid.pixel_mm), PROBE_PIXELS * grid.pixel_mm

    def follow_chunk(first: int, last: int) -> list[NDArray[np.uint8]]:
        pieces = [np.empty(0, np.uint8)]
        while first < last:
            hits, some = np.empty(5 * (last - first) + 2 * MAX_HITS, HIT), slice(first, last)
            done, used = follow(
                *geometry, n, polarization == "parallel", *pixels, points[some], ways[some],
                transmission[some], transfer_trace[some], reflection_rad[some], trapped[some],
                first_hit[1:][some], hits,
            )  # fmt: skip
            # numpy joins plain bytes much faster than records.
            pieces.append(hits[:used].view(np.uint8).copy())
            first += done
        return pieces

    chunks = in_chunks(follow_chunk, count, RAYS_PER_CHUNK)
    hits = np.concatenate([piece for pieces in chunks for piece in pieces]).view(HIT)
    return Rays(len(n), foot_mm, direction, *results, first_hit.cumsum(), hits)
