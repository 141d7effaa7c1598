"""Telling defects from local deviations of shape, among the flaws that were fitted."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._common import Complexes, Ints, Mask
from ...forward.helmholtz import AIR, Curve
from ...geometry import Part
from ...inverse import Defect, ShapeDeviation
from ...inverse.wave import METAL, TAPER_MM, Channel, Crack, Dent, Flaw, Inclusion, Joint, deviation
from ._found import SearchResult

TOUCHING_MM = 0.15
DENT_MM2 = 1.2
"""A channel of less than this area (0.3 x 4 mm) that is open to the air is taken for a dent."""
NOTCH_RADII = 1.5
"""So is one that is open to the air and no deeper than this."""
STUBBY_GAP = 4.0
"""A gap that is not this many times longer than wide is a channel."""
SKIN_MM = 0.25
"""A crack that stays this near to an outer wall all along is a dent in it."""
JOINT_MM = 0.8
"""At a wall between two regions it is their joint. The fit may have moved that wall to mimic it,
the farther the more alike they are, and by up to this."""
BRIDGED_MM, BEND_DEG = 2.0, 25.0
"""Two gaps whose ends and directions are as near as this are one."""
ECHO_SHARE, NEIGHBOUR_SHARE, NEIGHBOUR_MM = 0.04, 0.2, 4.0
"""A flaw weaker than the first share of the strongest defect, or than the second of a neighbour,
may be what the model of that one leaves out."""


@dataclass(frozen=True, eq=False)
class FittedOutline:
    """The fitted interfaces without the flaws, as dense points in the frame of the axis."""

    point: Complexes
    left: Ints
    right: Ints

    @classmethod
    def of(cls, curves: list[Curve]) -> "FittedOutline":
        lines = [curve.point(curve.samples()) for curve in curves]
        counts = [len(line) for line in lines]
        sides = np.repeat([(curve.left, curve.right) for curve in curves], counts, axis=0)
        return cls(np.concatenate(lines), *sides.T)

    def nearest(self, point: complex) -> int:
        return int(np.abs(self.point - point).argmin())


class DefectClassifier:
    """Sorts the flaws into `defects`, strongest first, and `deviations`."""

    def __init__(self, part: Part, found: SearchResult) -> None:
        """`part` is the drawing as placed by the fit."""
        state = found.state
        self._part, self._values = part, state.values
        self._n = state.model.by_label(state.values[state.model.n], 1)
        self._curves = found.curves
        self._outline = FittedOutline.of(self._curves)
        self.defects: dict[Flaw, Defect] = {}
        self.deviations: list[ShapeDeviation] = []
        for flaw, strength in sorted(found.strengths.items(), key=lambda each: -each[1]):
            told = self._told(flaw, strength / found.threshold)
            if isinstance(told, ShapeDeviation):
                self.deviations.append(told)
            elif longer := self._continued_by(told):
                self.defects |= longer
            elif not any(_may_be_echo(told, other) for other in self.defects.values()):
                self.defects[flaw] = told

    def covers(self, flaw: Flaw, points: Complexes) -> Mask:
        """The points that a defect fills in the plane of the slice, and at least the nearest."""
        defect, pixel_mm = self.defects[flaw], abs(points[0, 1] - points[0, 0])
        if isinstance(flaw, Channel):
            clearance_mm = flaw.clearance_mm(self._values, points)
        elif isinstance(flaw, Crack | Joint):
            line = flaw.places(self._curves, self._values)
            clearance_mm = np.min([np.abs(points - each) for each in line], 0) - pixel_mm / 2
        else:
            radius_mm = np.sqrt(max(defect.size_mm**2 / 4 - (defect.off_slice_mm or 0) ** 2, 0))
            clearance_mm = np.abs(points - complex(defect.x_mm, defect.y_mm)) - radius_mm
        return np.asarray(clearance_mm <= max(clearance_mm.min(), 0))

    def _continued_by(self, gap: Defect) -> dict[Flaw, Defect]:
        """One gap that crosses a wall, or bends a little, is fitted in pieces."""
        for flaw, other in self.defects.items():
            if gap.direction_deg is None or other.direction_deg is None:
                continue
            apart_mm = np.abs(np.subtract.outer(_ends(gap), _ends(other)))
            bend_deg = abs((gap.direction_deg - other.direction_deg + 90) % 180 - 90)
            if apart_mm.min() < BRIDGED_MM and bend_deg < BEND_DEG:
                ends = np.append(_ends(gap), _ends(other))
                first, last = max(combinations(ends, 2), key=lambda pair: abs(pair[0] - pair[1]))
                whole = _defect((first + last) / 2, other.score, abs(last - first), other.kind)
                direction_deg = float(np.degrees(np.angle(last - first)) % 180)
                return {flaw: replace(whole, width_mm=other.width_mm, direction_deg=direction_deg)}
        return {}

    def _told(self, flaw: Flaw, score: float) -> Defect | ShapeDeviation:
        if isinstance(flaw, Inclusion):
            return self._inclusion(flaw, score)
        if isinstance(flaw, Channel):
            return self._channel(flaw, score)
        assert isinstance(flaw, Crack | Joint)
        line, width_mm = flaw.places(self._curves, self._values), flaw.thickness_mm(self._values)
        middle, length_mm = complex(line[len(line) // 2]), float(np.abs(np.diff(line)).sum())
        if isinstance(flaw, Dent):
            return self._deviation(middle, width_mm)
        is_outer = self._outline.right == AIR
        if _stays_within(SKIN_MM, line, self._outline.point[is_outer]):
            return self._deviation(middle, -width_mm)
        if length_mm < STUBBY_GAP * width_mm:
            return _defect(middle, score, 2 * np.sqrt(length_mm * width_mm / np.pi), "channel")
        length_mm -= TAPER_MM
        at = self._outline.nearest(middle)
        contrast = abs(self._n[self._outline.left[at]] - self._n[self._outline.right[at]])
        reach_mm = min(SKIN_MM + width_mm / (2 * contrast + 1e-6), JOINT_MM)
        is_joint = _stays_within(reach_mm, line, self._outline.point[~is_outer])
        heading = line[len(line) // 2 + 1] - middle
        return replace(
            _defect(middle, score, length_mm, "open joint" if is_joint else "crack"),
            width_mm=width_mm,
            direction_deg=float(np.degrees(np.angle(heading)) % 180),
        )

    def _inclusion(self, flaw: Inclusion, score: float) -> Defect:
        sphere, is_void = flaw.sphere(self._values), flaw.known_n == 1
        kinds = ("void", "inclusion") if flaw.is_sphere else ("channel", "long inclusion")
        return replace(
            _defect(flaw.center(self._values), score, sphere.diameter_mm, kinds[not is_void]),
            off_slice_mm=float(sphere.z_mm) if flaw.is_sphere else None,
            n=None if is_void or flaw.known_n == METAL else float(sphere.n.real),
        )

    def _channel(self, channel: Channel, score: float) -> Defect | ShapeDeviation:
        outline, center = self._outline, channel.center(self._values)
        radius_mm = channel.radius_mm(self._values)
        touched = channel.clearance_mm(self._values, outline.point) < TOUCHING_MM
        labels = np.union1d(outline.left[touched], outline.right[touched])
        # Where three materials meet, their rounded corners leave a gap of air.
        if AIR in labels or labels.size > 2:
            depth_mm, is_small = self._depth_mm(channel), np.pi * radius_mm**2 < DENT_MM2
            if is_small or (AIR in labels and depth_mm < NOTCH_RADII * radius_mm):
                return self._deviation(center, -depth_mm)
        return _defect(center, score, 2 * radius_mm, "channel")

    def _depth_mm(self, channel: Channel) -> float:
        """How far it reaches from the interfaces into the solid."""
        rim = channel.rim(self._values)
        in_solid = rim[self._n[self._part.labels(rim.real, rim.imag)] != 1]
        return float(np.abs(in_solid[:, None] - self._outline.point).min(1).max(initial=0))

    def _deviation(self, near: complex, larger_mm: float) -> ShapeDeviation:
        at = self._outline.nearest(near)
        told = deviation(self._part, self._outline.left[at], self._outline.point[at], larger_mm)
        return replace(told, is_dent=True)


def _defect(at: complex, score: float, size_mm: float, kind: str) -> Defect:
    at = complex(at)
    return Defect(x_mm=at.real, y_mm=at.imag, score=float(score), size_mm=float(size_mm), kind=kind)


def _ends(gap: Defect) -> Complexes:
    arm = gap.size_mm / 2 * np.exp(1j * np.radians(gap.direction_deg or 0))
    return np.asarray(complex(gap.x_mm, gap.y_mm) + np.array([-arm, arm]))


def _stays_within(reach_mm: float, line: Complexes, walls: Complexes) -> bool:
    return bool(np.abs(line[:, None] - walls).min(1, initial=np.inf).max() < reach_mm)


def _may_be_echo(weaker: Defect, stronger: Defect) -> bool:
    apart_mm = np.hypot(weaker.x_mm - stronger.x_mm, weaker.y_mm - stronger.y_mm)
    is_neighbour = apart_mm < stronger.size_mm / 2 + NEIGHBOUR_MM
    return weaker.score < stronger.score * (NEIGHBOUR_SHARE if is_neighbour else ECHO_SHARE)
