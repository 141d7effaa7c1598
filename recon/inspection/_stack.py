"""A stack of slices: each of its defects once, with its height, and the heights that it covers.

A sphere at height z gives the slice at h a signal of V exp(-2 (z - h)^2 / w^2). Each slice that
sees it measures that product well, and |z - h| roughly. Its height is found from both, and from
the slices that do not see it, by trying every z.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._common import Floats
from ..inverse import Defect, Reconstruction
from ._limits import signal_in, waist_z_of

Span: TypeAlias = tuple[float, float]

SPHERES = ("void", "inclusion")
SAME_PLACE_MM = 1.5
REACH_WAISTS = 2.0
# One sigma each: a floor for the beam's departure from a Gaussian, and a part over the score.
SIGNAL_SIGMA, SIGNAL_SIGMA_AT_THRESHOLD = 0.15, 0.25
"""Of the signal's logarithm."""
FALL_SIGMA, FALL_SIGMA_AT_THRESHOLD = 0.35, 2.0
"""Of 2 (z - h)^2 / w^2, as one slice gives it."""
FALL_SHARE = 0.25
"""Of that fall, since the waist is only known to a tenth or so."""
SURELY_SEEN_SCORE = 2.0
MOST_ADDED_COST = 12.0
"""A sighting that adds more to chi squared is of another sphere."""
HEIGHTS_TRIED = 401


@dataclass(frozen=True, kw_only=True)
class StackDefect(Defect):
    z_mm: float | None
    """None if the slices have no heights."""
    z_uncertainty_mm: float | None = None
    """Of a sphere's height."""
    z_range_mm: Span | None
    """From the lowest to the highest slice that sees it."""
    slices: tuple[int, ...]
    """Those that see it, counted from 1."""
    is_sure: bool
    """Whether any of their inspections was conclusive."""


@dataclass(frozen=True, eq=False)
class _Sighting:
    index: int
    result: Reconstruction
    defect: Defect

    @property
    def height_mm(self) -> float:
        return self.result.height_mm or 0.0

    @property
    def place(self) -> complex:
        return complex(self.defect.x_mm, self.defect.y_mm)

    @property
    def is_sphere(self) -> bool:
        """And one whose height can be told."""
        return self.defect.kind in SPHERES and bool(waist_z_of(self.result))

    def fall(self, apart_mm: Floats | float) -> Floats:
        return np.asarray(2 * (apart_mm / (waist_z_of(self.result) or math.inf)) ** 2)


def stack_defects(results: Sequence[Reconstruction]) -> tuple[StackDefect, ...]:
    """Strongest first."""
    sightings = [
        _Sighting(index, result, defect)
        for index, result in enumerate(results)
        for defect in (result.inspection.defects if result.inspection else ())
    ]
    left = sorted(sightings, key=lambda each: -each.defect.score)
    if any(result.height_mm is None for result in results):
        return tuple(replace(_merged([each]), z_mm=None, z_range_mm=None) for each in left)
    defects, everything = [], list(left)
    while left:
        group = _grown([left.pop(0)], left, results)
        defects.append(
            _located(group, everything, results) if group[0].is_sphere else _merged(group)
        )
    return tuple(defects)


def covered_spans(results: Sequence[Reconstruction]) -> list[Span]:
    """The heights within which the smallest defect that matters would have been found."""
    spans: list[Span] = []
    for low, high in sorted(filter(None, map(_covered, results))):
        if spans and low <= spans[-1][1]:
            low, high = spans[-1][0], max(high, spans.pop()[1])
        spans.append((low, high))
    return spans


def gaps_between(results: Sequence[Reconstruction]) -> list[Span]:
    """The heights from the lowest to the highest slice that no slice covers."""
    heights = [result.height_mm for result in results if result.height_mm is not None]
    ends = [min(heights, default=0), *np.ravel(covered_spans(results)), max(heights, default=0)]
    return [(float(low), float(high)) for low, high in np.reshape(ends, (-1, 2)) if low < high]


def _covered(result: Reconstruction) -> Span | None:
    inspection, height_mm = result.inspection, result.height_mm
    if height_mm is None or not (
        inspection and inspection.conclusive and inspection.covered_height_mm
    ):
        return None
    half_mm = inspection.covered_height_mm / 2
    return height_mm - half_mm, height_mm + half_mm


def _grown(
    group: list[_Sighting], left: list[_Sighting], results: Sequence[Reconstruction]
) -> list[_Sighting]:
    """Takes from `left` what is the same defect, from the nearest slices outwards."""
    first = group[0]
    for other in sorted(
        left,
        key=lambda each: (abs(each.height_mm - first.height_mm), abs(each.place - first.place)),
    ):
        nearest = min(group, key=lambda each: abs(each.height_mm - other.height_mm))
        reach_mm = SAME_PLACE_MM + max(nearest.defect.size_mm, other.defect.size_mm) / 2
        if abs(other.place - nearest.place) > reach_mm or other.index in [s.index for s in group]:
            continue
        if first.is_sphere:
            z_mm = _heights_tried(first)
            added = _fit([*group, other], z_mm)[0].min() - _fit(group, z_mm)[0].min()
            is_same = added < MOST_ADDED_COST
        else:
            low, high = sorted((nearest.height_mm, other.height_mm))
            is_same = not any(low < (each.height_mm or 0) < high for each in results)
        if is_same:
            group.append(other)
            left.remove(other)
    return group


def _heights_tried(first: _Sighting) -> Floats:
    reach_mm = REACH_WAISTS * (waist_z_of(first.result) or 0)
    return first.height_mm + np.linspace(-reach_mm, reach_mm, HEIGHTS_TRIED)


def _fit(group: list[_Sighting], z_mm: Floats) -> tuple[Floats, Floats]:
    """For each height: chi squared, and the logarithm of the score in the sphere's own plane."""
    scores = np.array([[each.defect.score] for each in group])
    falls = np.array([group[0].fall(z_mm - each.height_mm) for each in group])
    sigma = np.hypot(
        np.hypot(SIGNAL_SIGMA, SIGNAL_SIGMA_AT_THRESHOLD / scores), FALL_SHARE * falls.clip(max=4)
    )
    signals = np.log(scores) + falls
    signal = np.average(signals, 0, sigma**-2)
    cost = (((signals - signal) / sigma) ** 2).sum(0)
    for each, fall in zip(group, falls, strict=True):
        if each.is_sphere and each.defect.off_slice_mm is not None:
            spread = np.hypot(FALL_SIGMA, FALL_SIGMA_AT_THRESHOLD / each.defect.score)
            cost += ((fall - each.fall(each.defect.off_slice_mm)) / spread) ** 2
    return cost, signal


def _located(
    group: list[_Sighting], sightings: list[_Sighting], results: Sequence[Reconstruction]
) -> StackDefect:
    first, z_mm = group[0], _heights_tried(group[0])
    cost, signal = _fit(group, z_mm)
    # Another defect near the same place may hide this one from a slice.
    busy = {s.index for s in sightings if abs(s.place - first.place) < 3 * SAME_PLACE_MM}
    busy |= {each.index for each in group}
    for index, result in enumerate(results):
        if index not in busy and result.inspection and result.inspection.conclusive:
            excess = signal - first.fall(z_mm - (result.height_mm or 0)) - np.log(SURELY_SEEN_SCORE)
            cost += (excess.clip(0) / (2 * SIGNAL_SIGMA)) ** 2
    likelihood = np.exp((cost.min() - cost) / 2)
    height_mm = float(np.average(z_mm, weights=likelihood))
    shares = np.cumsum(likelihood) / likelihood.sum()
    ends_mm = z_mm[np.searchsorted(shares, [0.025, 0.975])]
    return replace(
        _merged(group),
        size_mm=_size_mm(
            first, float(np.average(first.fall(z_mm - first.height_mm), weights=likelihood))
        ),
        z_mm=height_mm,
        z_uncertainty_mm=float(np.abs(ends_mm - height_mm).max()),
    )


def _size_mm(sighting: _Sighting, fall: float) -> float:
    """Of the sphere that gives the slice the same signal from the height that the stack found."""
    defect = sighting.defect
    sizes_mm = defect.size_mm * np.geomspace(1 / 4, 4, 25)
    signals = np.log([signal_in(sighting.result, size_mm) for size_mm in sizes_mm])
    wanted = signals[len(signals) // 2] + fall - sighting.fall(defect.off_slice_mm or 0)
    return float(np.interp(wanted, np.maximum.accumulate(signals), sizes_mm))


def _merged(group: list[_Sighting]) -> StackDefect:
    """As the strongest sighting has it, at the mean place of all."""
    weights = np.square([each.defect.score for each in group])
    place = complex(np.average([each.place for each in group], weights=weights))
    heights_mm = [each.height_mm for each in group]
    return StackDefect(
        **vars(replace(group[0].defect, x_mm=place.real, y_mm=place.imag, off_slice_mm=None)),
        z_mm=float(np.average(heights_mm, weights=weights)),
        z_range_mm=(min(heights_mm), max(heights_mm)),
        slices=tuple(sorted(each.index + 1 for each in group)),
        is_sure=any(each.result.inspection and each.result.inspection.conclusive for each in group),
    )
