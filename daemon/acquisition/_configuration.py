"""The `[rig]` table: which instruments there are, and how they are mounted."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from ...drivers.core import DeviceSettings, Finite, FrontEndSettings, Positive, StageSettings

Small = Annotated[float, Meta(ge=0, le=10)]
Waist = Annotated[float, Meta(gt=0, le=100)]


@dataclass(frozen=True, kw_only=True)
class Mechanics:
    """How an axis moves, in its own unit (mm or degrees) and in the rig's coordinates."""

    zero: float
    travel: tuple[float, float]
    speed: float
    acceleration: float
    backlash: float
    tolerance: float
    settle_s: float

    def move_s(self, distance: float, speed: float | None = None) -> float:
        """Duration of a move from rest to rest, at constant acceleration."""
        speed = speed or self.speed
        if abs(distance) < speed**2 / self.acceleration:
            return 2 * math.sqrt(abs(distance) / self.acceleration)
        return abs(distance) / speed + speed / self.acceleration

    def approach_s(self, distance: float) -> float:
        """The same with settling, and with the overshoot that takes up backlash."""
        if distance >= 0:
            return self.move_s(distance) + self.settle_s
        return self.move_s(distance - self.backlash) + self.move_s(self.backlash) + self.settle_s


def _check_within(key: str, value: float | None, travel: tuple[float, float], unit: str) -> None:
    low, high = travel
    if value is not None and not low <= value <= high:
        raise ValueError(
            f"{key}: {value:g} {unit} is outside the travel, {low:g} to {high:g} {unit}"
        )


class _Axis(StageSettings, frozen=True, kw_only=True):
    sign: Literal[-1, 1] = 1
    settle_s: Small = 0.05
    allow_homing_outside_travel: bool | None = None
    """None, as in files of version 1, homes with a warning."""


class LinearAxis(_Axis, frozen=True, kw_only=True):
    travel_mm: tuple[Finite, Finite]
    zero_mm: Finite = 0.0
    speed_mm_per_s: Positive = 20.0
    acceleration_mm_per_s2: Positive = 100.0
    backlash_mm: Small = 0.1
    tolerance_mm: Positive = 0.02
    microstep_mm: Positive | None = None
    loading_mm: Finite | None = None
    trigger_output: Annotated[int, Meta(ge=0, le=16)] = 1
    """The digital output that is wired to the front end; 0 leaves the controller as it is."""

    def __post_init__(self) -> None:
        if self.travel_mm[0] >= self.travel_mm[1]:
            raise ValueError("travel_mm must give the lower end first")
        _check_within("loading_mm", self.loading_mm, self.travel_mm, "mm")

    @property
    def microstep(self) -> float | None:
        return self.microstep_mm

    @property
    def mechanics(self) -> Mechanics:
        return Mechanics(
            zero=self.zero_mm,
            travel=self.travel_mm,
            speed=self.speed_mm_per_s,
            acceleration=self.acceleration_mm_per_s2,
            backlash=self.backlash_mm,
            tolerance=self.tolerance_mm,
            settle_s=self.settle_s,
        )


class RotaryAxis(_Axis, frozen=True, kw_only=True):
    travel_deg: tuple[Finite, Finite] | None = None
    zero_deg: Finite = 0.0
    speed_deg_per_s: Positive = 30.0
    acceleration_deg_per_s2: Positive = 120.0
    backlash_deg: Small = 0.2
    tolerance_deg: Positive = 0.02
    microstep_deg: Positive | None = None
    loading_deg: Finite | None = None

    def __post_init__(self) -> None:
        if self.travel_deg is not None:
            if self.travel_deg[0] >= self.travel_deg[1]:
                raise ValueError("travel_deg must give the lower end first")
            _check_within("loading_deg", self.loading_deg, self.travel_deg, "deg")

    @property
    def microstep(self) -> float | None:
        return self.microstep_deg

    @property
    def unit(self) -> str:
        return "deg"

    @property
    def mechanics(self) -> Mechanics:
        return Mechanics(
            zero=self.zero_deg,
            travel=self.travel_deg or (-math.inf, math.inf),
            speed=self.speed_deg_per_s,
            acceleration=self.acceleration_deg_per_s2,
            backlash=self.backlash_deg,
            tolerance=self.tolerance_deg,
            settle_s=self.settle_s,
        )


class FrontEndConfiguration(FrontEndSettings, frozen=True, kw_only=True):
    """What the driver is told, and what is known of the beam that its antennas make."""

    polarization: Literal["perpendicular", "parallel"] | None = None
    beam_waist_mm: Waist | None = None
    beam_waist_z_mm: Annotated[float, Meta(gt=0)] | None = None
    """Along the rotation axis; inf for a sheet of a beam."""


class RigConfiguration(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    translation: LinearAxis
    rotation: RotaryAxis
    front_end: FrontEndConfiguration
    height: LinearAxis | None = None
    beam_waist_mm: Waist | None = None
    """The front end's, which files of version 1 give here. Read it here in either case."""
    reference_offset_mm: Finite | None = None
    background_offset_mm: Finite | None = None
    homing_order: tuple[str, ...] = ()
    exchange_log_mb: Annotated[float, Meta(ge=0, le=1000)] = 16.0
    reference_interval_s: Positive = 600.0
    reply_timeout_s: Annotated[float, Meta(ge=0.01, le=60)] = 1.0
    reconnect_s: Annotated[float, Meta(ge=0, le=86_400)] = 20.0
    clock_rate: Annotated[float, Meta(ge=0.01, le=1e9)] = 1.0

    def __post_init__(self) -> None:
        if (waist_mm := self.front_end.beam_waist_mm) is not None:
            if self.beam_waist_mm not in (None, waist_mm):
                raise ValueError("beam_waist_mm: differs from that of the front end; give only one")
            structs.force_setattr(self, "beam_waist_mm", waist_mm)
        for key in ("reference_offset_mm", "background_offset_mm"):
            _check_within(key, getattr(self, key), self.translation.travel_mm, "mm")
        if self.background_offset_mm == self.air_offset_mm:
            raise ValueError("background_offset_mm: the reference is taken at the same offset")
        named = [role.lower() for role in self.homing_order]
        if len(set(named) & set(self.axes)) < len(named):
            raise ValueError(f"homing_order: name each of {', '.join(self.axes)} at most once")
        motors: dict[tuple[str, int, str], str] = {}
        for role, axis in self.axes.items():
            other = motors.setdefault((axis.port, axis.address or 1, str(axis.axis)), role)
            if other != role:
                raise ValueError(f"{other} and {role} have the same port, address and axis")

    @property
    def air_offset_mm(self) -> float:
        """Where the empty reference is taken."""
        if self.reference_offset_mm is None:
            return self.translation.travel_mm[0]
        return self.reference_offset_mm

    @property
    def loading_position(self) -> dict[str, float | None]:
        """By axis; None stands for the reachable value nearest to 0.

        By default the part is clear of the beam, and turned as it is drawn.
        """
        offset_mm = self.translation.loading_mm
        return {
            "translation": self.air_offset_mm if offset_mm is None else offset_mm,
            "rotation": self.rotation.loading_deg,
            **({} if self.height is None else {"height": self.height.loading_mm}),
        }

    @property
    def axes(self) -> dict[str, LinearAxis | RotaryAxis]:
        height = {} if self.height is None else {"height": self.height}
        return {"translation": self.translation, "rotation": self.rotation, **height}

    @property
    def axes_in_homing_order(self) -> list[str]:
        return list(dict.fromkeys([*map(str.lower, self.homing_order), *self.axes]))

    @property
    def devices(self) -> dict[str, DeviceSettings]:
        return {**self.axes, "front_end": self.front_end}
