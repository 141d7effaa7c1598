"""What a driver is told about its instrument."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

Positive = Annotated[float, Meta(gt=0, le=1e9)]
Finite = Annotated[float, Meta(ge=-1e6, le=1e6)]
Name = Annotated[str, Meta(min_length=1, max_length=500)]


class DeviceSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    driver: Name
    port: Name
    """A serial device, or tcp://host:port."""
    baud: Annotated[int, Meta(ge=300, le=100_000_000)] | None = None
    options: dict[str, Any] = {}
    """Passed to a plug-in driver as they are."""


class StageSettings(DeviceSettings, frozen=True, kw_only=True):
    address: Annotated[int, Meta(ge=1, le=99)] | None = None
    axis: Annotated[int, Meta(ge=0, le=99)] | Annotated[str, Meta(pattern=r"^\w{1,16}\Z")] = 1

    @property
    def microstep(self) -> float | None:
        """In mm or degrees, for controllers that count steps."""
        return None

    @property
    def unit(self) -> str:
        return "mm"


class FrontEndSettings(DeviceSettings, frozen=True, kw_only=True):
    start_ghz: Positive = 70.0
    stop_ghz: Positive = 110.0
    points: Annotated[int, Meta(ge=32, le=8192)] = 256
    gate_mm: tuple[Finite, Finite] = (-25.0, 200.0)
    """Path differences to keep; what arrives outside them is taken for an echo."""
    trigger: Literal["host", "stage"] = "host"
    """Who starts the sweeps of a continuous pass. "stage" needs a wire from the translation."""
    sweep_period_s: Annotated[float, Meta(gt=0, le=10)] | None = None
    """The least time from the start of one FMCW sweep to that of the next."""
    if_bandwidth_hz: Positive = 100e3
    link_bytes_per_s: Positive = 1e6
    """Serves only to estimate how long a scan will take."""

    def __post_init__(self) -> None:
        if self.start_ghz >= self.stop_ghz:
            raise ValueError("start_ghz must be below stop_ghz")
        if not -2000 <= self.gate_mm[0] < 0 < self.gate_mm[1] <= 2000:
            raise ValueError("gate_mm must run from below 0 to above 0, within 2000 mm")

    def period_s(self, sweep_s: float) -> float:
        """By default what the 2piSENSE's own examples leave for the source to settle."""
        return self.sweep_period_s or 2.5 * sweep_s
