"""What to scan, and whether the rig can."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, structs
from numpy.typing import NDArray

from ...recon import InputError
from ._configuration import RigConfiguration

MAX_POINTS = 1_000_000
MAX_S21_VALUES = 32_000_000
MAX_SAMPLES_PER_PROJECTION = 8_000_000

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_ANGLES_PER_TURN = 12
_USUAL_WAIST_MM = 6.0
_CLEARANCE_WAISTS = 2.0
_AIR_OFFSETS = 3
_PITCHES_PER_WAIST = 4


class ScanPlan(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An even grid of angles and offsets, and how to measure it."""

    angles: Annotated[int, Meta(ge=1, le=7200)] = 360
    span_deg: Annotated[float, Meta(gt=0, le=360)] = 360.0
    order: Literal["interlaced", "golden", "sequential"] = "interlaced"
    offsets: Annotated[int, Meta(ge=2, le=2001)] = 141
    step_mm: Annotated[float, Meta(ge=0.01, le=100)] = 1.0
    center_mm: Annotated[float, Meta(ge=-10_000, le=10_000)] = 0.0
    sweeps: Annotated[int, Meta(ge=1, le=1024)] = 4
    frequencies: Annotated[int, Meta(ge=0, le=512)] = 49
    motion: Literal["stepping", "continuous"] = "stepping"
    height_mm: Annotated[float, Meta(ge=-10_000, le=10_000)] | None = None
    start_deg: Annotated[float, Meta(ge=-1e6, le=1e6)] = 0.0

    @property
    def angle_deg(self) -> NDArray[np.float64]:
        """In the order of measurement."""
        steps = np.arange(self.angles)
        if self.order == "golden":
            steps = np.argsort(np.argsort(steps / _GOLDEN_RATIO**2 % 1))
        elif self.order == "interlaced":
            steps = _interlaced(self.angles)
        return self.start_deg + steps * self.span_deg / self.angles

    @property
    def offset_mm(self) -> NDArray[np.float64]:
        return self.center_mm + (np.arange(self.offsets) - (self.offsets - 1) / 2) * self.step_mm

    def frequency_ghz(self, rig: RigConfiguration) -> NDArray[np.float64]:
        """Where S21 is stored: the middles of equal parts of the band."""
        start, stop = rig.front_end.start_ghz, rig.front_end.stop_ghz
        return np.linspace(start, stop, 2 * self.frequencies + 1)[1::2]

    def pitch_mm(self, rig: RigConfiguration) -> float:
        """The stretch that gets `sweeps` sweeps. On the move, a long one would blur the beam."""
        if self.motion == "stepping":
            return self.step_mm
        return min(self.step_mm, (rig.beam_waist_mm or _USUAL_WAIST_MM) / _PITCHES_PER_WAIST)

    def around(self, part_radius_mm: float, rig: RigConfiguration) -> "ScanPlan":
        """The same grid, cut to the offsets that touch the part and a few in air at each side."""
        reach_mm = _shadow_mm(part_radius_mm, rig) + _AIR_OFFSETS * self.step_mm
        kept = self.offset_mm[np.abs(self.offset_mm) <= reach_mm]
        if kept.size < 2:
            raise InputError("center_mm: the offsets of this scan miss the part")
        return structs.replace(self, offsets=kept.size, center_mm=float(kept[0] + kept[-1]) / 2)

    def within_travel(self, rig: RigConfiguration) -> "ScanPlan":
        """Started at an angle from which the turntable reaches all the others.

        A full turn shrinks to what the turntable has, if that is half a turn or more.
        """
        if rig.rotation.travel_deg is None or _turntable_reaches(self, rig):
            return self
        low, high = rig.rotation.travel_deg
        # Whole degrees and room to take up the backlash, where the travel allows both.
        for first, last in (
            (math.ceil(low + rig.rotation.backlash_deg), math.floor(high)),
            (low, high),
        ):
            span_deg = self.span_deg
            if span_deg == 360 and last - first >= 180:
                span_deg = min(span_deg, last - first)
            if (room := last - first - span_deg * (1 - 1 / self.angles)) >= 0:
                start_deg = max(first, min(self.start_deg, math.floor(first + room)))
                return structs.replace(self, start_deg=float(start_deg), span_deg=float(span_deg))
        raise InputError(
            f"span_deg: {self.span_deg:g} deg do not fit into the turntable's travel, "
            f"{low:g} to {high:g} deg"
        )


def _turntable_reaches(plan: ScanPlan, rig: RigConfiguration) -> bool:
    if rig.rotation.travel_deg is None:
        return True
    low, high = rig.rotation.travel_deg
    return bool(np.all((plan.angle_deg - low + 1e-9) % 360 <= high - low + 2e-9))


def _interlaced(count: int) -> NDArray[np.int64]:
    """Several coarse turns, each of which halves the gaps that the earlier ones left."""
    starts = np.zeros(1, np.int64)
    while count / starts.size > _ANGLES_PER_TURN:
        starts = np.concatenate([2 * starts, 2 * starts + 1])
    return np.concatenate([np.arange(start, count, starts.size) for start in starts])


def _shadow_mm(part_radius_mm: float, rig: RigConfiguration) -> float:
    return part_radius_mm + _CLEARANCE_WAISTS * (rig.beam_waist_mm or _USUAL_WAIST_MM)


def check_plan(plan: ScanPlan, rig: RigConfiguration, part_radius_mm: float | None = None) -> None:
    """Raise `InputError` if the plan is too large or leaves the travel. Needs no hardware."""
    # First, since no change of the plan would help.
    if part_radius_mm is not None and abs(rig.air_offset_mm) < _shadow_mm(part_radius_mm, rig):
        raise InputError(
            f"part: with a radius of {part_radius_mm:.1f} mm it would stand in the beam at "
            f"{rig.air_offset_mm:g} mm, where the empty reference is taken"
        )
    _check_size(plan, rig)
    first, last = plan.offset_mm[[0, -1]]
    low, high = rig.translation.travel_mm
    if first < low - 1e-9 or last > high + 1e-9:
        raise InputError(
            f"offsets: {first:g} to {last:g} mm leave the travel, {low:g} to {high:g} mm"
        )
    if rig.background_offset_mm is not None and first <= rig.background_offset_mm <= last:
        raise InputError(
            f"offsets: {first:g} to {last:g} mm include {rig.background_offset_mm:g} mm, "
            "where the absorber blocks the beam"
        )
    if rig.rotation.travel_deg is not None and not _turntable_reaches(plan, rig):
        raise InputError(
            "span_deg: the angles {:g} to {:g} deg leave the turntable's travel, {:g} to {:g} "
            "deg".format(plan.angle_deg.min(), plan.angle_deg.max(), *rig.rotation.travel_deg)
        )
    if plan.height_mm is not None:
        if rig.height is None:
            raise InputError("height_mm: this rig has no height stage")
        low, high = rig.height.travel_mm
        if not low <= plan.height_mm <= high:
            raise InputError(
                f"height_mm: {plan.height_mm:g} mm is outside the travel, {low:g} to {high:g} mm"
            )


def _check_size(plan: ScanPlan, rig: RigConfiguration) -> None:
    points = plan.angles * plan.offsets
    pitches = round(plan.offsets * plan.step_mm / plan.pitch_mm(rig))
    samples = pitches * plan.sweeps * rig.front_end.points
    for product, size, limit in (
        ("angles x offsets", points, MAX_POINTS),
        ("angles x offsets x frequencies", points * plan.frequencies, MAX_S21_VALUES),
        ("offsets x sweeps x points in a sweep", samples, MAX_SAMPLES_PER_PROJECTION),
    ):
        if size > limit:
            raise InputError(f"{product}: {size:,} is over the limit of {limit:,}")
