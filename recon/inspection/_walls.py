"""A region's wall thickness all round: from each face, square to it, to the face opposite."""

from dataclasses import dataclass

import numpy as np

from .._common import Complexes, Floats, Ints
from ..geometry import repeated
from ._surfaces import Surfaces

OPPOSITE_RAD = np.radians(30)
"""Faces that are further from parallel form a corner, not a wall."""
FAN_STEP_RAD = np.radians(3)
"""Between the rays from a hollow's corner. It overstates a wall by 0.03 % at most."""
SHARP_RAD = np.radians(20)
RAYS_PER_BATCH = 64
REACHES_MM = 6.0, 24.0, np.inf
"""Most walls are thin, so rays try the nearby faces first."""


@dataclass(frozen=True, eq=False)
class Wall:
    """For those points of the surfaces that have an opposite face."""

    start: Ints
    end: Ints
    """The point nearest to where the wall ends."""
    middle: Complexes
    thickness_mm: Floats
    error_modes_mm: Floats


def wall_of(surfaces: Surfaces, label: int) -> Wall:
    sense, following = surfaces.sense(label), surfaces.following
    chord = surfaces.point[following] - surfaces.point
    arriving = np.empty_like(chord)
    arriving[following] = chord
    points = np.flatnonzero(sense * np.abs(arriving * chord))
    inwards = 1j * (sense * np.sign(arriving))[points]
    turn_rad = np.angle(chord[points] / arriving[points])
    hollow_rad = -sense[points] * turn_rad
    fan, fan_heading = _fans(inwards, turn_rad, hollow_rad)
    one, other_corner = _facing_corners(
        surfaces.point[points], inwards * np.exp(0.5j * turn_rad), hollow_rad
    )
    aim = surfaces.point[points[other_corner]] - surfaces.point[points[one]]
    start, heading = points[np.append(fan, one)], np.append(fan_heading, np.sign(aim))
    face_sense = np.where(sense != 0, sense, sense[following])
    faces = np.flatnonzero(face_sense * np.abs(chord))
    length_mm, hit, share = _first_exits(
        surfaces.point[start], heading, surfaces.point[faces], chord[faces], face_sense[faces]
    )
    hit = faces[hit]
    cosine = (-1j * face_sense[hit] * np.sign(chord[hit]) / heading).real
    arrives = length_mm[len(fan) :] > np.abs(aim) - 1e-6
    aimed = len(fan) + np.flatnonzero(arrives)
    length_mm[aimed], hit[aimed] = np.abs(aim[arrives]), points[other_corner[arrives]]
    cosine[aimed], share[aimed] = 1, 0
    kept = np.flatnonzero(np.isfinite(length_mm) & (cosine > np.cos(OPPOSITE_RAD)))
    kept = kept[np.argsort(length_mm[kept])]
    kept = kept[np.unique(start[kept], return_index=True)[1]]
    start, hit, length_mm = start[kept], hit[kept], length_mm[kept]
    end = np.where(share[kept] < 0.5, hit, following[hit])
    own, other = sense[start], face_sense[hit] / cosine[kept]
    modes, dent_mm = surfaces.error_modes_mm, surfaces.dent_mm
    return Wall(
        start=start,
        end=end,
        middle=surfaces.point[start] + heading[kept] * length_mm / 2,
        thickness_mm=length_mm + own * dent_mm[start] + other * dent_mm[end],
        error_modes_mm=own[:, None] * modes[start] + other[:, None] * modes[end],
    )


def _fans(inwards: Complexes, turn_rad: Floats, hollow_rad: Floats) -> tuple[Ints, Complexes]:
    """Rays into the material: one from each point, and a fan from the corner of a hollow."""
    counts = np.ceil(hollow_rad / FAN_STEP_RAD).clip(1).astype(np.int64)
    which, step = repeated(counts)
    return which, inwards[which] * np.exp(1j * turn_rad[which] * (step + 0.5) / counts[which])


def _facing_corners(point: Complexes, bisector: Complexes, hollow_rad: Floats) -> tuple[Ints, Ints]:
    """Sharp corners of hollows, each with the nearest that faces it, which a fan would miss."""
    sharp, pairs = np.flatnonzero(hollow_rad > SHARP_RAD), []
    for corner in sharp:
        aim = point[sharp] - point[corner]
        faces = np.abs(np.angle(aim / bisector[corner])) <= hollow_rad[corner] / 2
        faces &= (np.abs(np.angle(-aim / bisector[sharp])) <= hollow_rad[sharp] / 2) & (
            np.abs(aim) > 1e-6
        )
        if faces.any():
            pairs.append((corner, sharp[faces][np.abs(aim[faces]).argmin()]))
    one, other = np.array(pairs, np.int64).reshape(-1, 2).T
    return one, other


def _first_exits(
    origin: Complexes, heading: Complexes, corner: Complexes, chord: Complexes, sense: Ints
) -> tuple[Floats, Ints, Floats]:
    """For each ray: how far it runs, the segment by which it leaves, and where along that."""
    length_mm, hit = np.full(len(origin), np.inf), np.zeros(len(origin), np.int64)
    shares = np.zeros(len(origin))
    for reach_mm in REACHES_MM:
        left = np.flatnonzero(np.isinf(length_mm))
        for first in range(0, len(left), RAYS_PER_BATCH):
            rays = left[first : first + RAYS_PER_BATCH]
            middle = origin[rays].mean()
            within_mm = reach_mm + np.abs(origin[rays] - middle).max() + np.abs(chord).max()
            near = np.flatnonzero(np.abs(corner - middle) <= within_mm)
            # Seen along the ray, a segment crosses it where the imaginary part changes its sign.
            turned = np.conj(heading[rays, None])
            start, step = (corner[near] - origin[rays, None]) * turned, chord[near] * turned
            share = -start.imag / np.where(step.imag * sense[near] > 0, step.imag, np.nan)
            along_mm = start.real + share * step.real
            is_hit = (np.abs(share - 0.5) < 0.5 + 1e-9) & (along_mm > 1e-6) & (along_mm < reach_mm)
            along_mm[~is_hit] = np.inf
            nearest = np.arange(len(rays)), along_mm.argmin(1)
            length_mm[rays], shares[rays] = along_mm[nearest], share[nearest]
            hit[rays] = near[nearest[1]]
    return length_mm, hit, shares
