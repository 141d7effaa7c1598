"""A fictional FMCW unit of any band, which speaks the SCPI dialect of the 2piSENSE X1000."""

import struct
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._faults import FaultKind
from .._settings import Quirk
from ..rig import Rig
from ._beat import BeatSynthesizer
from ._scpi import NEVER, Handler, ScpiError, ScpiInstrument, block, keyword

_SAMPLE_RATE_HZ = 1e6
_MIN_POINTS, _MAX_POINTS = 64, 16384
_MAX_SWEEPS = 65536
_MAX_BLOCK_BYTES = 64 * 2**20
_STORED_ACQUISITIONS = 64

_HEADER = struct.Struct("<HBBIIIIIBBIH")
_TIMING = struct.Struct("<8xQQQ")
_AXIS = struct.Struct("<8xd8xd")
_HEADER_BYTES = _HEADER.size + _TIMING.size + 2 * _AXIS.size
_SWEEP_DOMAIN, _RISES_FIRST, _ALTERNATING = 1 << 4, 1 << 8, 1 << 9
_TIMING_AND_BOTH_AXES = 1 << 4 | 1 << 8 | 1 << 9
_HAS_SUPPLEMENTS = 1 << 12
_REAL_INT16, _REAL_FLOAT32, _REAL_FLOAT64 = 0, 10, 18
_SUPPLEMENTS = struct.pack("<IBBH24x", 3, 8, _REAL_FLOAT64, 0)
_SUPPLEMENT = np.array([21.5, 45.0, 1013.0], "<f8").view(np.uint8)
_RETRACE_RATIO, _SLOW_RETRACE_RATIO = 1.5, 2.5
"""The shortest period in sweep times. No source states it; the vendor's examples keep to 2.5."""


@dataclass(frozen=True)
class _Setup:
    start_hz: float
    stop_hz: float
    retrace_ratio: float
    points: int = 512
    count: int = 1
    period_s: float = 0.0
    delay_s: float = 0.0
    mode: str = "NORMal"
    direction: str = "UP"
    source: str = "IMMediate"

    @property
    def sweep_s(self) -> float:
        return self.points / _SAMPLE_RATE_HZ

    @property
    def spacing_s(self) -> float:
        return self.period_s or self.retrace_ratio * self.sweep_s


@dataclass
class _Acquisition:
    setup: _Setup
    index: int
    disturbance: FaultKind | None
    trigger_s: float

    @property
    def end_s(self) -> float:
        setup = self.setup
        return self.trigger_s + setup.delay_s + (setup.count - 1) * setup.spacing_s + setup.sweep_s


class FmcwRadar(ScpiInstrument[_Setup]):
    """Its external trigger is wired to the translation stage's in-motion output."""

    def __init__(self, rig: Rig) -> None:
        self._synthesizer = BeatSynthesizer(rig)
        self._band_hz = 1e9 * rig.sample.frequency_ghz[0], 1e9 * rig.sample.frequency_ghz[-1]
        self._stored: deque[_Acquisition] = deque(maxlen=_STORED_ACQUISITIONS)
        self._latest: _Acquisition | None = None
        self._started = 0
        commands: dict[str, Handler] = {
            **self._numeric("SENSe:FREQuency:STARt", "start_hz", *self._band_hz),
            **self._numeric("SENSe:FREQuency:STOP", "stop_hz", *self._band_hz),
            "SENSe:FREQuency:CENTer": lambda text: self._set_band(center=text),
            "SENSe:FREQuency:CENTer?": lambda _: str(self._center_hz()),
            "SENSe:FREQuency:SPAN": lambda text: self._set_band(span=text),
            "SENSe:FREQuency:SPAN?": lambda _: str(self._span_hz()),
            **self._numeric("SENSe:SWEep:POINts", "points", _MIN_POINTS, _MAX_POINTS, round),
            **self._numeric("SENSe:SWEep:COUNt", "count", 1, _MAX_SWEEPS, round),
            **self._numeric("SENSe:SWEep:PERiod", "period_s", 0, 10),
            "SENSe:SWEep:PERiod?": lambda _: str(self._setup.spacing_s),
            "SENSe:SWEep:TIME": self._set_sweep_time,
            "SENSe:SWEep:TIME?": lambda _: str(self._setup.sweep_s),
            **self._choice("SENSe:SWEep:MODE", "mode", "NORMal", "ALTernating"),
            **self._choice("SENSe:SWEep:DIRection", "direction", "UP", "DOWN"),
            **self._choice("TRIGger:SOURce", "source", "IMMediate", "EXTernal"),
            **self._numeric("TRIGger:DELay", "delay_s", 0, 60),
            "TRIGger:IMMediate": lambda _: self._trigger(rig.clock.now()),
            "*TRG": lambda _: self._trigger(rig.clock.now()),
            "CALCulate:TRACe:LIST": self._select_traces,
            "CALCulate:TRACe:LIST?": lambda _: "(0)",
            "INITiate[:IMMediate]": self._initiate,
            "CALCulate:DATA?": self._fetch,
            "SYSTem:UTC?": lambda _: self._utc(),
        }
        super().__init__(rig, "thztomo,Simulated FMCW (2piSENSE framing),0001,1.0", commands)
        rig.axes["translation"].on_move.append(self._trigger)

    def _preset(self) -> None:
        start_ghz, stop_ghz = self._rig.band_ghz
        ratio = _SLOW_RETRACE_RATIO if self._has("fmcw_slow_retrace") else _RETRACE_RATIO
        self._setup = _Setup(1e9 * start_ghz, 1e9 * stop_ghz, ratio)
        self._stored.clear()
        self._latest = None

    def _has(self, quirk: Quirk) -> bool:
        return quirk in self._rig.settings.quirks

    def _error_header(self) -> str:
        strict = self._has("fmcw_needs_error_next")
        return "SYSTem:ERRor:NEXT?" if strict else super()._error_header()

    def _idle_s(self) -> float:
        return self._latest.end_s if self._latest else 0.0

    def _ending(self, answer: bytes) -> bytes:
        # The vendor's client reads no line ending after an empty block.
        always = self._has("fmcw_line_end_after_empty_block")
        return b"\r\n" if always or answer != block(b"") else b""

    def _change(self, **changes: Any) -> None:
        self._setup = replace(self._setup, **changes)

    def _choice(self, header: str, name: str, *choices: str) -> dict[str, Handler]:
        return {
            header: lambda text: self._change(**{name: keyword(text, *choices)}),
            f"{header}?": lambda _: str(getattr(self._setup, name)).upper(),
        }

    def _center_hz(self) -> float:
        return (self._setup.start_hz + self._setup.stop_hz) / 2

    def _span_hz(self) -> float:
        return self._setup.stop_hz - self._setup.start_hz

    def _set_band(self, center: str | None = None, span: str | None = None) -> None:
        """Whichever of the two was not given yields, to keep the sweep within the band."""
        low, high = self._band_hz
        if span is None:
            center_hz = self._number(center or "", low, high)
            half_hz = min(abs(self._span_hz()) / 2, center_hz - low, high - center_hz)
        else:
            half_hz = self._number(span, 0, high - low) / 2
            center_hz = min(max(self._center_hz(), low + half_hz), high - half_hz)
        self._change(start_hz=center_hz - half_hz, stop_hz=center_hz + half_hz)

    def _set_sweep_time(self, text: str) -> None:
        sweep_s = self._number(text, _MIN_POINTS / _SAMPLE_RATE_HZ, _MAX_POINTS / _SAMPLE_RATE_HZ)
        self._change(points=round(sweep_s * _SAMPLE_RATE_HZ))

    def _select_traces(self, text: str) -> None:
        if text.replace(" ", "") != "(0)":
            raise ScpiError(-224)

    def _utc_ns(self, time_s: float) -> int:
        return self._rig.clock.power_up_utc_ns + round(time_s * 1e9)

    def _utc(self) -> str:
        seconds, nanoseconds = divmod(self._utc_ns(self._rig.clock.now()), 10**9)
        return f"{seconds}.{nanoseconds:09d}"

    def _initiate(self, _: str) -> None:
        setup = self._setup
        if self._busy():
            raise ScpiError(-213)
        if setup.start_hz >= setup.stop_hz or 2 * setup.count * setup.points > _MAX_BLOCK_BYTES:
            raise ScpiError(-221)
        if setup.count > 1 and setup.spacing_s < setup.retrace_ratio * setup.sweep_s - 1e-9:
            raise ScpiError(-221)
        trigger_s = self._rig.clock.now() if setup.source == "IMMediate" else NEVER
        self._started += 1
        self._latest = _Acquisition(setup, self._started, self._rig.start_acquisition(), trigger_s)
        self._stored.append(self._latest)

    def _trigger(self, time_s: float) -> None:
        armed = self._latest
        if armed and armed.trigger_s == NEVER:
            armed.trigger_s = time_s

    def _fetch(self, _: str) -> bytes:
        if not self._stored or self._stored[0].end_s > self._rig.clock.now():
            return block(b"")
        acquisition = self._stored.popleft()
        samples = self._samples(acquisition)
        return block(self._header(acquisition, len(samples)) + samples)

    def _samples(self, acquisition: _Acquisition) -> bytes:
        setup = acquisition.setup
        first_middle_s = acquisition.trigger_s + setup.delay_s + setup.sweep_s / 2
        times_s = first_middle_s + setup.spacing_s * np.arange(setup.count)
        band_ghz = setup.start_hz / 1e9, setup.stop_hz / 1e9
        sweeps = self._synthesizer.rising_sweeps(
            times_s, band_ghz, setup.points, acquisition.disturbance
        )
        falling = np.full(setup.count, setup.direction == "DOWN")
        falling[1::2] ^= setup.mode == "ALTernating"
        sweeps[falling] = sweeps[falling, ::-1]
        samples = (sweeps / 32768).astype("<f4") if self._has("fmcw_float_samples") else sweeps
        if not self._has("fmcw_supplemental_data"):
            return samples.tobytes()
        return np.hstack([samples.view(np.uint8), np.tile(_SUPPLEMENT, (setup.count, 1))]).tobytes()

    def _header(self, acquisition: _Acquisition, sample_bytes: int) -> bytes:
        setup, rises = acquisition.setup, acquisition.setup.direction == "UP"
        flags = _SWEEP_DOMAIN | _RISES_FIRST * rises | _ALTERNATING * (setup.mode == "ALTernating")
        counts_header = not self._has("fmcw_total_excludes_header")
        supplements = _SUPPLEMENTS if self._has("fmcw_supplemental_data") else b""
        header_bytes = _HEADER_BYTES + len(supplements)
        header_id, version, trace_mask = 0, 1, 1
        point_bytes, kind = (
            (4, _REAL_FLOAT32) if self._has("fmcw_float_samples") else (2, _REAL_INT16)
        )
        base = _HEADER.pack(
            header_bytes,
            header_id,
            version,
            flags,
            sample_bytes + header_bytes * counts_header,
            setup.count,
            trace_mask,
            setup.points,
            point_bytes,
            kind,
            acquisition.index,
            _TIMING_AND_BOTH_AXES | _HAS_SUPPLEMENTS * bool(supplements),
        )
        timing = _TIMING.pack(
            self._utc_ns(acquisition.trigger_s),
            round(setup.delay_s * 1e9),
            round(setup.spacing_s * 1e9),
        )
        ends_hz = (setup.start_hz, setup.stop_hz) if rises else (setup.stop_hz, setup.start_hz)
        return base + timing + _AXIS.pack(0, setup.sweep_s) + _AXIS.pack(*ends_hz) + supplements
