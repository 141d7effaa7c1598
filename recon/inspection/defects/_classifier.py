"""Telling defects from local deviations of shape, among the voids and peaks that were found."""

from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Ints
from ...forward.helmholtz import AIR
from ...geometry import Part
from ...inverse import Defect, ShapeDeviation
from ...inverse.wave import Void, deviation
from ._imaging import PEAK_SPACING_MM, Peak
from ._search import Findings

TOUCHING_MM = 0.15
DENT_MM2 = 1.2
"""On an interface, what a dent of this area (0.3 x 4 mm) could cause is taken for a dent."""
DENT_WIDTH_MM = 3.0
NOTCH_RADII = 1.5
"""A void that is open to the air and no deeper than this is a notch in the outline."""
ON_INTERFACE_MM = 1.0
"""A peak of the image is placed no better than this."""


@dataclass(frozen=True, eq=False)
class FittedOutline:
    """The fitted interfaces without the voids, as dense points in the frame of the axis."""

    point: Complexes
    left: Ints
    right: Ints

    def nearest(self, point: complex) -> int:
        return int(np.abs(self.point - point).argmin())


class Sorter:
    """Sorts the findings into `defects` and `deviations`."""

    def __init__(self, part: Part, findings: Findings) -> None:
        """`part` is the drawing as placed by the fit."""
        state = findings.state
        self._part, self._values, self._threshold = part, state.values, findings.image.threshold
        self._n = state.model.by_label(state.values[state.model.n], 1)
        self._outline = _outline(findings)
        self.defects: list[Defect] = []
        self.deviations: list[ShapeDeviation] = []
        self.voids: list[tuple[Void, float]] = []
        """Those of the defects that were fitted as voids, each with its score."""
        for void, strength in zip(state.voids, findings.strengths, strict=True):
            self._sort_void(void, strength)
        for peak in findings.image.peaks(self._threshold):
            gaps = [v.clearance_mm(state.values, np.array(peak.point)) for v in state.voids]
            if min(gaps, default=np.inf) > PEAK_SPACING_MM / 2:
                self._sort_peak(peak)
        self.defects.sort(key=lambda defect: -defect.score)

    def _sort_void(self, void: Void, strength: float) -> None:
        outline, center = self._outline, void.center(self._values)
        radius_mm, nearest = void.radius_mm(self._values), outline.nearest(center)
        touched = void.clearance_mm(self._values, outline.point) < TOUCHING_MM
        labels = np.union1d(outline.left[touched], outline.right[touched])
        squares = self._n[labels] ** 2
        area_mm2 = np.pi * radius_mm**2
        # Where three materials meet, their rounded corners leave a gap of air.
        if AIR in labels or labels.size > 2:
            depth_mm = self._depth_mm(void)
            if area_mm2 < DENT_MM2 or (AIR in labels and depth_mm < NOTCH_RADII * radius_mm):
                label, at = outline.left[nearest], outline.point[nearest]
                self.deviations.append(deviation(self._part, label, at, -depth_mm))
                return
        elif labels.size and area_mm2 * (squares.mean() - 1) < DENT_MM2 * np.ptp(squares):
            self._add_dent(nearest, -area_mm2 * (squares.mean() - 1))
            return
        self._add_defect(center, strength, radius_mm)
        self.voids.append((void, strength / self._threshold))

    def _depth_mm(self, void: Void) -> float:
        """How far it reaches from the interfaces into the solid."""
        rim = void.rim(self._values)
        in_solid = rim[self._n[self._part.labels(rim.real, rim.imag)] != 1]
        return float(np.abs(in_solid[:, None] - self._outline.point).min(1).max(initial=0))

    def _sort_peak(self, peak: Peak) -> None:
        """Something that no void explains: an inclusion, a crack, a bump."""
        outline = self._outline
        nearest = outline.nearest(peak.point)
        on_interface = abs(peak.point - outline.point[nearest]) < ON_INTERFACE_MM
        could_be_dent = outline.right[nearest] == AIR or (
            abs(peak.contrast_mm2) < DENT_MM2 * abs(self._step(nearest))
        )
        if on_interface and could_be_dent:
            self._add_dent(nearest, peak.contrast_mm2)
        else:
            self._add_defect(peak.point, peak.strength, peak.radius_mm)

    def _step(self, index: int) -> float:
        """Of n^2, from the right of an interface to its left."""
        return float(
            self._n[self._outline.left[index]] ** 2 - self._n[self._outline.right[index]] ** 2
        )

    def _add_dent(self, index: int, contrast_mm2: float) -> None:
        label, at = self._outline.left[index], self._outline.point[index]
        larger_mm = contrast_mm2 / (self._step(index) * DENT_WIDTH_MM)
        self.deviations.append(deviation(self._part, label, at, larger_mm))

    def _add_defect(self, at: complex, strength: float, radius_mm: float) -> None:
        score = float(strength / self._threshold)
        self.defects.append(Defect(x_mm=at.real, y_mm=at.imag, score=score, size_mm=2 * radius_mm))


def _outline(findings: Findings) -> FittedOutline:
    model, values = findings.state.model, findings.state.values
    curves = model.shape.curves(values)
    lines = [curve.point(curve.samples()) for curve in curves]
    counts = [len(line) for line in lines]
    return FittedOutline(
        model.placed(values, np.concatenate(lines)),
        np.repeat([curve.left for curve in curves], counts),
        np.repeat([curve.right for curve in curves], counts),
    )
