"""What rig to simulate, and how a driver reaches it."""

import json
import math
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field, structs, to_builtins

from ..recon import InputError
from ..recon._text import read_text
from ..recon._toml import parse_toml

AxisName: TypeAlias = Literal["rotation", "translation", "height"]
DeviceName: TypeAlias = Literal["rotation", "translation", "height", "front_end"]
StageMake: TypeAlias = Literal["zaber", "pi", "smc100"]
FrontEndMake: TypeAlias = Literal["fmcw", "keysight_pna", "rohde_schwarz"]
Physics: TypeAlias = Literal["auto", "rays", "wave"]
Bench: TypeAlias = Literal["faulty", "ideal"]
Polarization: TypeAlias = Literal["perpendicular", "parallel"]

# Each turns one behaviour that no manual at hand confirms into its opposite.
Quirk: TypeAlias = Literal[
    "zaber_alerts",
    "zaber_answers_bad_checksum",
    "zaber_answers_muted_id",
    "zaber_clears_reference_warning",
    "zaber_displacement_stays",
    "zaber_driver_enables_itself",
    "zaber_moves_unhomed",
    "zaber_no_checksums",
    "zaber_position_wraps",
    "zaber_silent_interruption",
    "pi_answers_failed_query",
    "pi_first_axis_unused",
    "pi_halt_stops_referencing",
    "pi_keeps_first_error",
    "pi_needs_eax",
    "pi_off_target_after_stop",
    "pi_servo_on_at_power_up",
    "pi_servo_survives_error",
    "smc100_error_stays",
    "smc100_limit_disables",
    "smc100_stopped_homing_resets",
    "smc100_stray_bytes",
    "scpi_answers_bad_query",
    "scpi_clamps",
    "fmcw_float_samples",
    "fmcw_line_end_after_empty_block",
    "fmcw_needs_error_next",
    "fmcw_slow_retrace",
    "fmcw_supplemental_data",
    "fmcw_total_excludes_header",
    "vna_averaging_triggers_sweeps",
    "vna_knows_error_next",
    "vna_left_on_external_trigger",
    "vna_no_line_end_after_block",
    "vna_other_byte_order",
]

FREE_PATH_MM = 600.0
FREE_OFFSET_MM = -115.0
BEAM_STOP_EDGE_MM = 105.0
BLOCKED_OFFSET_MM = 120.0
MAX_PART_RADIUS_MM = 90.0
DEFAULT_WAIST_MM = 5.0
MAX_SPHERES = MAX_CRACKS = 8

_NEAR_ECHO_MM = 300.0
_MAX_SETTINGS_BYTES = 65536

_Positive = Annotated[float, Meta(gt=0, le=1e6)]
_Small = Annotated[float, Meta(ge=0, le=10)]
_Place = Annotated[float, Meta(ge=-200, le=200)]


class AxisSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One stage, in degrees or mm and seconds. What is left out takes the axis's default."""

    make: StageMake = "zaber"
    port: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,39}\Z")] | None = None
    """The name of the link. Axes that name the same one share it."""
    speed: _Positive | None = None
    acceleration: _Positive | None = None
    backlash: _Small | None = None
    settle_s: _Small = 0.02


class FrontEndSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    make: FrontEndMake = "fmcw"
    noise_db: Annotated[float, Meta(ge=-200, le=20)] = -50.0
    """Per sample, against the empty beam. For an analyser: per point, at 10 kHz of bandwidth."""
    echo_db: Annotated[float, Meta(ge=-200, le=0)] = -26.0
    echo_mm: Annotated[float, Meta(ge=50, le=1300)] | None = None
    """How much later that echo comes. See `SimulatorSettings.echo_mm`."""
    nonlinearity: Annotated[float, Meta(ge=0, le=0.05)] = 0.002
    """The largest error of the sweep's frequency, as a share of its span."""
    gain_drift: Annotated[float, Meta(ge=0, le=0.5)] = 0.01
    path_drift_mm: _Small = 0.03
    lag_s: _Small = 0.001
    """How much later than its time stamp a sweep really happens."""
    link_bytes_per_s: Annotated[float, Meta(ge=1e3, le=1e12)] = 1e7


class Sphere(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A void or an inclusion, wholly within one region of the part."""

    x_mm: _Place
    y_mm: _Place
    diameter_mm: Annotated[float, Meta(ge=0.1, le=8)]
    height_mm: _Place | None = None
    """The height at which the beam meets its centre. Without one, every slice does."""
    n: Annotated[float, Meta(ge=1, le=10)] = 1.0


class Crack(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A straight gap through the part's whole height, given by its middle."""

    x_mm: _Place
    y_mm: _Place
    length_mm: Annotated[float, Meta(ge=0.5, le=180)]
    width_mm: Annotated[float, Meta(ge=0.02, le=2)] = 0.1
    direction_deg: Annotated[float, Meta(ge=-360, le=360)] = 0.0
    """From the x axis."""


Spheres: TypeAlias = Annotated[tuple[Sphere, ...], Meta(max_length=MAX_SPHERES)]
Cracks: TypeAlias = Annotated[tuple[Crack, ...], Meta(max_length=MAX_CRACKS)]


class SimulatorSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """With neither `part` nor `replay` the beam is empty."""

    part: str | None = None
    material: str | None = None
    """For regions that have neither `n` nor a known material, such as all those of an STL."""
    replay: str | None = None
    spheres: Spheres = ()
    cracks: Cracks = ()
    physics: Physics | None = None
    """None is rays, which start at once, except for a part with spheres or cracks."""
    bench: Bench = "faulty"
    """Whether antennas and stages have ordinary faults, which `seed` draws."""
    beam_waist_mm: Annotated[float, Meta(ge=2, le=12)] | None = None
    beam_waist_z_mm: Annotated[float, Meta(ge=2)] | None = None
    """Along the rotation axis: by default `beam_waist_mm`, and inf for a sheet of a beam."""
    polarization: Polarization | None = None
    axis_offset_mm: Annotated[float, Meta(ge=-10, le=10)] = 0.0
    """The offset at which the beam really meets the rotation axis."""
    clock_rate: Annotated[float, Meta(ge=0.01, le=1e4)] = 1.0
    seed: Annotated[int, Meta(ge=0, lt=2**32)] = 0
    rotation: AxisSettings = field(default_factory=AxisSettings)
    translation: AxisSettings = field(default_factory=AxisSettings)
    height: AxisSettings | None = None
    front_end: FrontEndSettings = field(default_factory=FrontEndSettings)
    quirks: frozenset[Quirk] = frozenset()

    def __post_init__(self) -> None:
        if self.part is not None and self.replay is not None:
            raise InputError("part, replay: give only one of them")
        if self.part is None and self.has_flaws:
            raise InputError("spheres, cracks: they need a part to lie in")
        if self.physics == "rays" and self.has_flaws:
            raise InputError("physics: rays cannot show spheres or cracks; leave it out")
        if self.spheres and self.beam_waist_z_mm == math.inf:
            raise InputError("beam_waist_z_mm: a sheet of a beam cannot show spheres")
        makes: dict[str, StageMake] = {}
        for name, axis in self.axes().items():
            port = axis.port or name
            if port in ("front_end", "control"):
                raise InputError(f"{name}.port: the name {port!r} is taken")
            if makes.setdefault(port, axis.make) != axis.make:
                raise InputError(f"{name}.port: only stages of one make can share {port!r}")

    @property
    def has_flaws(self) -> bool:
        return bool(self.spheres or self.cracks)

    @property
    def is_for_waves(self) -> bool:
        """Whether the rig is built for the wave method, which needs a part's late echoes."""
        return self.replay is None and (self.physics in ("auto", "wave") or self.has_flaws)

    @property
    def echo_mm(self) -> float:
        """A rig for waves has no echo before the round trip between its horns."""
        return self.front_end.echo_mm or (2 * FREE_PATH_MM if self.is_for_waves else _NEAR_ECHO_MM)

    def axes(self) -> dict[AxisName, AxisSettings]:
        axes: dict[AxisName, AxisSettings] = {
            "rotation": self.rotation,
            "translation": self.translation,
        }
        return axes if self.height is None else {**axes, "height": self.height}


def read_settings(path: Path) -> SimulatorSettings:
    """Files that it names are looked for beside it."""
    settings = parse_toml(read_text(path, _MAX_SETTINGS_BYTES), SimulatorSettings, str(path))
    files = {"part": settings.part, "replay": settings.replay}
    return structs.replace(
        settings, **{key: str(path.parent / name) for key, name in files.items() if name}
    )


class Mechanics(Struct, frozen=True, kw_only=True):
    """A stage's data sheet. It homes at position 0; the angle, offset or height is 0 at `zero`."""

    minimum: float
    maximum: float
    zero: float
    power_up: float
    microstep: float
    speed: float
    acceleration: float
    backlash: float
    settle_s: float = 0.0
    rotary: bool = False


_MECHANICS: dict[AxisName, Mechanics] = {
    "rotation": Mechanics(
        minimum=-360,
        maximum=720,
        zero=0,
        power_up=23.0,
        microstep=360 / 1_536_000,
        speed=180,
        acceleration=720,
        backlash=0.05,
        rotary=True,
    ),
    "translation": Mechanics(
        minimum=0,
        maximum=250,
        zero=125,
        power_up=17.0,
        microstep=0.00049609375,
        speed=100,
        acceleration=400,
        backlash=0.02,
    ),
    "height": Mechanics(
        minimum=0,
        maximum=200,
        zero=5,
        power_up=7.0,
        microstep=0.00049609375,
        speed=25,
        acceleration=200,
        backlash=0.02,
    ),
}


def mechanics_of(name: AxisName, axis: AxisSettings) -> Mechanics:
    chosen = {key: getattr(axis, key) for key in ("speed", "acceleration", "backlash", "settle_s")}
    return structs.replace(
        _MECHANICS[name], **{key: value for key, value in chosen.items() if value is not None}
    )


class StageWiring(Struct, frozen=True, kw_only=True):
    make: StageMake
    port: str
    baud: int
    address: int
    mechanics: Mechanics
    axis: int = 1


class FrontEndWiring(Struct, frozen=True, kw_only=True):
    make: FrontEndMake
    port: str
    """A device path, or `127.0.0.1:PORT` for a network analyser."""
    link_bytes_per_s: float
    band_ghz: tuple[float, float] = (70.0, 110.0)
    longest_path_mm: float | None = None
    """How late a part's echoes are worth keeping, on a rig for waves."""


class Wiring(Struct, frozen=True, kw_only=True):
    """All that someone who configures drivers for a running simulator needs to know."""

    stages: dict[AxisName, StageWiring]
    front_end: FrontEndWiring
    control: str
    clock_rate: float
    beam_waist_mm: float
    free_offset_mm: float = FREE_OFFSET_MM
    blocked_offset_mm: float = BLOCKED_OFFSET_MM
    beam_waist_z_mm: float | None = None
    """Both waists are the nominal ones, as a data sheet would give them."""
    polarization: Polarization = "perpendicular"


def as_line(message: object) -> bytes:
    """For the simulator's pipes. msgspec's own JSON would turn an endless waist into null."""
    return json.dumps(to_builtins(message)).encode() + b"\n"
