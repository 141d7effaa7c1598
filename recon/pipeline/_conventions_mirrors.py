"""The mirror images of a drawing that a scan may be of. Rays are moved, and the drawing stays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._common import Complexes, Floats
from ..geometry import Part
from ..measurement import LineIntegrals

OUTLINE_POINTS = 1000
MOMENTS = np.arange(1, 7)
SAME_MOMENTS = 1e-3
"""A feature with 0.5 % of the edges' length, two thirds of the way out, makes about twice this."""
SAME_PLACE_MM = 1.0
"""An image that moves no edge farther is the same drawing, placed a little otherwise."""
DIRECTIONS = 120
ROUND_MM = 0.3
"""How well, as a root mean square, an outline matches its image where any axis would do."""


@dataclass(frozen=True)
class Mirror:
    """The reflection in a line through `center_mm`, or without an `axis_deg` a half turn."""

    axis_deg: float | None
    center_mm: complex = 0j
    backwards: bool = False
    """Each ray also runs the other way, which changes a thin ray's path but not a beam's signal."""

    def of_points(self, points: Complexes) -> Complexes:
        if self.axis_deg is None:
            return 2 * self.center_mm - points
        turn = np.exp(2j * np.radians(self.axis_deg))
        return np.asarray(self.center_mm + turn * np.conj(points - self.center_mm))

    def of_rays(self, readings: LineIntegrals) -> LineIntegrals:
        old_deg, is_turn = readings.angle_deg, self.axis_deg is None
        new_deg = old_deg + 180 if self.axis_deg is None else 2 * self.axis_deg - old_deg
        offset_mm = readings.offset_mm + self._center_along(new_deg) - self._center_along(old_deg)
        # So far a reflected ray runs backwards, and a turned one does not.
        if is_turn == self.backwards:
            new_deg, offset_mm = new_deg + 180, -offset_mm
        return replace(readings, angle_deg=new_deg, offset_mm=offset_mm)

    def _center_along(self, angle_deg: Floats) -> Floats:
        return np.asarray((self.center_mm * np.exp(-1j * np.radians(angle_deg))).real)


ANGLES_REVERSED, OFFSETS_REVERSED = Mirror(0.0, backwards=True), Mirror(None, backwards=True)
DRAWING_MIRRORED = Mirror(90.0)


class Symmetry:
    """Of a drawing's edges, whatever the materials between them."""

    def __init__(self, part: Part) -> None:
        edges = part.solid_edges
        step_mm = edges.length_mm.sum() / OUTLINE_POINTS
        pieces = edges.divided(np.ceil(edges.length_mm / step_mm).astype(np.int64))
        self._points, self._corners = pieces.point(0.5), np.append(pieces.start, edges.end)
        self._weights = pieces.length_mm / pieces.length_mm.sum()
        self._middle_mm = complex(self._weights @ self._points)
        self._radius_mm = float(np.abs(self._corners - self._middle_mm).max())
        self._own_moments = self._moments(self._points)

    def _moments(self, points: Complexes) -> Complexes:
        scaled = (points - self._middle_mm) / self._radius_mm
        powers = np.cumprod(np.broadcast_to(scaled, (MOMENTS.size, scaled.size)), axis=0)
        return np.asarray(powers @ self._weights)

    def is_changed_by(self, mirror: Mirror) -> bool:
        change = self._moments(mirror.of_points(self._points)) - self._own_moments
        return bool(np.abs(change).max() > SAME_MOMENTS)

    def is_moved_far_by(self, mirror: Mirror) -> bool:
        own = self._corners[:: self._corners.size // (2 * OUTLINE_POINTS) + 1]
        distance_mm = np.abs(mirror.of_points(own)[:, None] - own).min(1)
        return bool(distance_mm.max() > SAME_PLACE_MM)

    @cached_property
    def has_a_hand(self) -> bool:
        """Whether no turn and shift makes the drawing into its mirror image."""
        strongest = int(np.abs(self._own_moments).argmax())
        order, phase_deg = MOMENTS[strongest], np.angle(self._own_moments[strongest], deg=True)
        axes_deg = (phase_deg + 180 * np.arange(order)) / order
        return all(self.is_changed_by(Mirror(axis, self._middle_mm)) for axis in axes_deg)

    def flips(self, *, any_turn: bool) -> list[Mirror]:
        """The ways to turn the part over that leave its shadow most nearly where it is."""
        directions = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
        reach_mm = np.outer(directions.conj(), self._corners).real.max(1)
        # The Steiner point: it moves with the outline, and so lies on each of its mirror lines.
        center_mm = complex(2 * np.mean(reach_mm * directions))
        reach_mm -= (center_mm * directions.conj()).real
        index = np.arange(DIRECTIONS)
        images_mm = reach_mm[(index[:, None] - index) % DIRECTIONS]
        mismatch_mm = np.sqrt(np.mean((images_mm - reach_mm) ** 2, axis=1))
        if mismatch_mm.max() < ROUND_MM:
            best = index[:: 2 if any_turn else DIRECTIONS // 2]
        else:
            is_least = (mismatch_mm <= np.roll(mismatch_mm, 1)) & (
                mismatch_mm < np.roll(mismatch_mm, -1)
            )
            best = index[is_least][np.argsort(mismatch_mm[is_least])]
            best = best[mismatch_mm[best] < 0.05 * self._radius_mm][: 12 if any_turn else 4]
        return [Mirror(180 * int(each) / DIRECTIONS, center_mm) for each in best]
