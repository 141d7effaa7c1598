"""A region's wall thickness all round: from each face, square to it, to the face opposite."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._common import Complexes, Floats, Ints
from ..geometry import repeated
from ._surfaces import Surfaces

OPPOSITE_RAD = np.radians(30)
"""Faces that are further from parallel form a corner, not a wall."""
FAN_STEP_RAD = np.radians(3)
"""Between the rays from a hollow's corner. It overstates a wall by 0.03 % at most."""
FILLET_RAD = np.radians(5)
"""Where a face is rounded off towards an edge, the wall ends once it has turned this far."""
SHARP_RAD = np.radians(20)
RAYS_PER_BATCH = 64
REACHES_MM = 6.0, 24.0, np.inf
"""Most walls are thin, so rays try the nearby faces first."""

_Rays: TypeAlias = tuple[Ints, Complexes, Floats, Ints, Floats]
"""Their first points, headings, lengths and last points, and how an error of the last counts."""


@dataclass(frozen=True, eq=False)
class Wall:
    """For those points of the surfaces that have an opposite face."""

    start: Ints
    end: Ints
    """The point nearest to where the wall ends."""
    middle: Complexes
    thickness_mm: Floats
    error_modes_mm: Floats


class _Faces:
    """One region's side of the surfaces. Each point begins a segment."""

    def __init__(self, surfaces: Surfaces, label: int) -> None:
        self.point, self.following = surfaces.point, surfaces.following
        self.sense = sense = surfaces.sense(label)
        self.segment_sense = np.where(sense != 0, sense, sense[self.following])
        self.chord = self.point[self.following] - self.point
        arriving = np.empty_like(self.chord)
        arriving[self.following] = self.chord
        turn_rad = np.angle(self.chord * np.conj(arriving))
        self.inwards = 1j * sense * np.sign(arriving) * np.exp(0.5j * turn_rad)
        self.hollow_rad = -sense * turn_rad
        """How far the face turns at each point; positive at the corner of a hollow."""

    def squareness(self, heading: Complexes, length_mm: Floats, hit: Ints, share: Floats) -> Floats:
        """The cosine at which each ray meets its segment, or 0 where that makes no wall."""
        cosine = (-1j * self.segment_sense[hit] * np.sign(self.chord[hit]) / heading).real
        ends = np.array([hit, self.following[hit]])
        is_fillet = -self.hollow_rad[ends].min(0) > np.abs(self.chord[hit]) / length_mm
        smooth = (self.inwards[ends] * [1 - share, share]).sum(0)
        falls_away = is_fillet & (np.abs(np.angle(-smooth / heading)) > FILLET_RAD)
        return np.where(
            np.isfinite(length_mm) & (cosine > np.cos(OPPOSITE_RAD)) & ~falls_away, cosine, 0
        )


def wall_of(surfaces: Surfaces, label: int) -> Wall:
    faces = _Faces(surfaces, label)
    start, heading, length_mm, end, weight = (
        np.concatenate(both)
        for both in zip(_across_faces(faces), _between_corners(faces), strict=True)
    )
    order = np.argsort(length_mm)
    kept = order[np.unique(start[order], return_index=True)[1]]
    start, end, own, other = start[kept], end[kept], faces.sense[start[kept]], weight[kept]
    modes, dent_mm = surfaces.error_modes_mm, surfaces.dent_mm
    return Wall(
        start=start,
        end=end,
        middle=surfaces.point[start] + (heading * length_mm / 2)[kept],
        thickness_mm=length_mm[kept] + own * dent_mm[start] + other * dent_mm[end],
        error_modes_mm=own[:, None] * modes[start] + other[:, None] * modes[end],
    )


def _across_faces(faces: _Faces) -> _Rays:
    """One ray from each point, and a fan from the corner of a hollow."""
    counts = np.ceil(faces.hollow_rad / FAN_STEP_RAD).clip(1) * (faces.inwards != 0)
    start, step = repeated(counts.astype(np.int64))
    swing_rad = faces.hollow_rad[start] * ((step + 0.5) / counts[start] - 0.5)
    heading = faces.inwards[start] * np.exp(1j * swing_rad)
    length_mm, hit, share = _first_exits(faces, start, heading)
    cosine = faces.squareness(heading, length_mm, hit, share)
    end, kept = np.where(share < 0.5, hit, faces.following[hit]), cosine > 0
    return (
        start[kept],
        heading[kept],
        length_mm[kept],
        end[kept],
        faces.segment_sense[hit[kept]] / cosine[kept],
    )


def _between_corners(faces: _Faces) -> _Rays:
    """From each sharp corner of a hollow to the nearest that faces it, which a fan would miss."""
    sharp, pairs = np.flatnonzero((faces.hollow_rad > SHARP_RAD) & (faces.inwards != 0)), []
    for corner in sharp:
        aim = faces.point[sharp] - faces.point[corner]
        is_facing = np.abs(np.angle(aim / faces.inwards[corner])) <= faces.hollow_rad[corner] / 2
        is_facing &= np.abs(np.angle(-aim / faces.inwards[sharp])) <= faces.hollow_rad[sharp] / 2
        if (is_facing := is_facing & (np.abs(aim) > 1e-6)).any():
            pairs.append((corner, sharp[is_facing][np.abs(aim[is_facing]).argmin()]))
    start, end = np.array(pairs, np.int64).reshape(-1, 2).T
    aim = faces.point[end] - faces.point[start]
    kept = _first_exits(faces, start, np.sign(aim))[0] > np.abs(aim) - 1e-6
    return (
        start[kept],
        np.asarray(np.sign(aim[kept]), complex),
        np.asarray(np.abs(aim[kept]), float),
        end[kept],
        faces.sense[end[kept]].astype(np.float64),
    )


def _first_exits(faces: _Faces, points: Ints, heading: Complexes) -> tuple[Floats, Ints, Floats]:
    """For each ray: how far it runs, the segment by which it leaves, and where along that."""
    segments, origin = (
        np.flatnonzero(faces.segment_sense * np.abs(faces.chord)),
        faces.point[points],
    )
    corner, chord, sense = (
        faces.point[segments],
        faces.chord[segments],
        faces.segment_sense[segments],
    )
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
            length_mm[rays], shares[rays] = along_mm[nearest], np.nan_to_num(share[nearest])
            hit[rays] = segments[near[nearest[1]]]
    return length_mm, hit, shares
