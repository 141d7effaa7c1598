"""Network analysers with W-band extenders, in Keysight's and Rohde & Schwarz's dialects."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...recon._common import Complexes, Floats
from .._faults import FaultKind
from ..physics import band_interpolator
from ..rig import Rig
from ._scpi import (
    NEVER,
    Handler,
    ScpiError,
    ScpiInstrument,
    accept,
    block,
    boolean,
    keyword,
    short_form,
)

_MAX_POINTS = 10_001
_MAX_AVERAGES = 1000
_POINT_OVERHEAD = 1.05
_NOISE_BANDWIDTH_HZ = 1e4
_COMPRESSION_LEVEL = 3.0


@dataclass(frozen=True)
class _Setup:
    start_hz: float
    stop_hz: float
    points: int = 201
    bandwidth_hz: float = 1e4
    averaging: bool = False
    averages: int = 1
    averaging_mode: str = "SWEep"
    group: int = 1

    @property
    def frequency_hz(self) -> Floats:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def dwells(self) -> int:
        """How often each point is measured before the sweep goes on."""
        return self.averages if self.averaging and self.averaging_mode == "POINt" else 1

    @property
    def sweep_s(self) -> float:
        return _POINT_OVERHEAD * self.dwells * self.points / self.bandwidth_hz


class _Sweep(NamedTuple):
    start_s: float
    disturbance: FaultKind | None


class _Analyser(ScpiInstrument[_Setup]):
    """One channel. Averages run on across triggers until cleared, as they do on the bench."""

    _quote: str
    _is_swapped_at_power_up: bool

    def __init__(self, rig: Rig, identity: str, dialect: Mapping[str, Handler]) -> None:
        self._band_hz = 1e9 * rig.sample.frequency_ghz[0], 1e9 * rig.sample.frequency_ghz[-1]
        self._weights = lru_cache(maxsize=2)(self._interpolation_weights)
        sense = "SENSe#:"
        commands: dict[str, Handler] = {
            **self._numeric(sense + "FREQuency:STARt", "start_hz", *self._band_hz),
            **self._numeric(sense + "FREQuency:STOP", "stop_hz", *self._band_hz),
            **self._numeric(sense + "SWEep:POINts", "points", 2, _MAX_POINTS, round),
            **self._numeric(sense + "BWIDth[:RESolution]", "bandwidth_hz", 1, 1e6),
            **self._numeric(sense + "BANDwidth[:RESolution]", "bandwidth_hz", 1, 1e6),
            **self._numeric(sense + "AVERage:COUNt", "averages", 1, _MAX_AVERAGES, round),
            sense + "AVERage[:STATe]": lambda text: self._change(averaging=boolean(text)),
            sense + "AVERage[:STATe]?": lambda _: str(int(self._setup.averaging)),
            sense + "AVERage:MODE?": lambda _: short_form(self._setup.averaging_mode),
            sense + "AVERage:CLEar": lambda _: self._sweeps.clear(),
            sense + "SWEep:TYPE": lambda text: accept(keyword(text, "LINear")),
            sense + "SWEep:TYPE?": lambda _: "LIN",
            sense + "SWEep:TIME": lambda text: accept(str(self._number(text, 0, 86400))),
            sense + "SWEep:TIME?": lambda _: str(self._setup.sweep_s),
            "FORMat[:DATA]": self._set_format,
            "FORMat[:DATA]?": lambda _: f"REAL,{self._bits}" if self._bits else "ASC,0",
            "FORMat:BORDer": self._set_byte_order,
            "FORMat:BORDer?": lambda _: "SWAP" if self._is_swapped else "NORM",
            "CALCulate#:PARameter:SELect": self._select_trace,
            "CALCulate#:PARameter:SELect?": lambda _: self._quoted(self._selected),
            "CALCulate#:PARameter:DELete": self._delete_trace,
            "CALCulate#:PARameter:DELete:ALL": lambda _: self._traces.clear(),
            "CALCulate#:DATA?": self._read_selected,
            "INITiate#:CONTinuous": self._set_free_running,
            "INITiate#:CONTinuous?": lambda _: str(int(self._free_running)),
            "TRIGger#[:SEQuence]:SOURce": self._set_trigger_source,
            "TRIGger#[:SEQuence]:SOURce?": lambda _: short_form(self._trigger_source),
            "ABORt": self._abort,
        }
        super().__init__(rig, identity, {**commands, **dialect})

    def _preset(self) -> None:
        self._setup = _Setup(*(1e9 * np.array(self._rig.band_ghz)).tolist())
        left_waiting = "vna_left_on_external_trigger" in self._rig.settings.quirks
        self._trigger_source = "EXTernal" if left_waiting else "IMMediate"
        self._traces, self._selected = {"Trc1": "S21"}, "Trc1"
        self._free_running = True
        self._bits = 0
        contrary = "vna_other_byte_order" in self._rig.settings.quirks
        self._is_swapped = self._is_swapped_at_power_up != contrary
        self._sweeps: list[_Sweep] = []
        self._end_s = 0.0

    def _idle_s(self) -> float:
        return self._end_s

    def _ending(self, answer: bytes) -> bytes:
        omits = "vna_no_line_end_after_block" in self._rig.settings.quirks
        return b"" if omits and answer.startswith(b"#") else b"\n"

    def _change(self, **changes: Any) -> None:
        setup = replace(self._setup, **changes)
        if setup != self._setup and "group" not in changes:
            self._sweeps.clear()
        self._setup = setup

    def _set_format(self, text: str) -> None:
        kind, _, bits = text.replace(" ", "").partition(",")
        is_text = keyword(kind, "ASCii", "REAL") == "ASCii"
        self._bits = 0 if is_text else int(keyword(bits, "32", "64"))

    def _set_byte_order(self, text: str) -> None:
        self._is_swapped = keyword(text, "NORMal", "SWAPped") == "SWAPped"

    def _set_free_running(self, text: str) -> None:
        self._free_running = boolean(text)

    def _set_trigger_source(self, text: str) -> None:
        self._trigger_source = keyword(text, "IMMediate", "EXTernal")
        if self._end_s == NEVER:
            self._end_s = 0.0

    def _quoted(self, text: str) -> str:
        return f"{self._quote}{text}{self._quote}"

    def _define_trace(self, text: str) -> None:
        name, _, parameter = text.partition(",")
        self._traces[_unquoted(name)] = keyword(_unquoted(parameter), "S21", "S12", "S11", "S22")

    def _list_traces(self, _: str) -> str:
        return self._quoted(",".join(f"{name},{kind}" for name, kind in self._traces.items()))

    def _known_trace(self, text: str) -> str:
        name = _unquoted(text.partition(",")[0])
        if name not in self._traces:
            raise ScpiError(-224)
        return name

    def _select_trace(self, text: str) -> None:
        self._selected = self._known_trace(text)

    def _delete_trace(self, text: str) -> None:
        del self._traces[self._known_trace(text)]

    def _start_sweeps(self, count: int) -> None:
        if self._trigger_source == "EXTernal":
            self._end_s = NEVER  # Nothing is wired to that input.
            return
        setup = self._setup
        if setup.averaging and "vna_averaging_triggers_sweeps" in self._rig.settings.quirks:
            count = max(count, setup.averages // setup.dwells)
        start_s, disturbance = self._rig.clock.now(), self._rig.start_acquisition()
        self._sweeps += [_Sweep(start_s + n * setup.sweep_s, disturbance) for n in range(count)]
        del self._sweeps[:-_MAX_AVERAGES]
        self._end_s = start_s + count * setup.sweep_s

    def _initiate(self, count: int) -> None:
        if self._free_running or self._busy():
            raise ScpiError(-213)
        self._start_sweeps(count)

    def _abort(self, _: str) -> None:
        self._sweeps, self._end_s = self._finished_sweeps(), 0.0

    def _finished_sweeps(self) -> list[_Sweep]:
        latest_start_s = self._rig.clock.now() - self._setup.sweep_s + 1e-9
        return [sweep for sweep in self._sweeps if sweep.start_s <= latest_start_s]

    def _read_selected(self, text: str) -> str | bytes:
        keyword(text, "SDATa")
        setup, sweeps = self._setup, self._finished_sweeps()
        if self._free_running and not sweeps:
            sweeps = [_Sweep(self._rig.clock.now() - setup.sweep_s, self._rig.start_acquisition())]
        if self._selected not in self._traces or not sweeps:
            raise ScpiError(-230)
        sweeps = sweeps[-(setup.averages // setup.dwells if setup.averaging else 1) :]
        transmits = self._traces[self._selected] in ("S21", "S12")
        signal = sum(map(self._received, sweeps)) / len(sweeps) if transmits else 0
        return self._formatted((signal + self._noise(len(sweeps) * setup.dwells)).view(np.float64))

    def _read_frequencies(self, _: str) -> str | bytes:
        return self._formatted(self._setup.frequency_hz)

    def _received(self, sweep: _Sweep) -> Complexes:
        """Each point sees the stages where they are at its own instant."""
        rig, setup = self._rig, self._setup
        frequency_ghz = setup.frequency_hz / 1e9
        times_s = sweep.start_s + setup.sweep_s * (np.arange(setup.points) + 0.5) / setup.points
        s21 = np.einsum(
            "pf,pf->p", rig.transmission(times_s, sweep.disturbance), self._weights(setup)
        )
        signal = s21 * rig.response(frequency_ghz) + rig.leakage(frequency_ghz)
        compressed: Complexes = signal / np.maximum(1, np.abs(signal) / _COMPRESSION_LEVEL)
        return compressed

    def _interpolation_weights(self, setup: _Setup) -> Complexes:
        return band_interpolator(self._rig.sample.frequency_ghz, setup.frequency_hz / 1e9)

    def _noise(self, readings: int) -> Complexes:
        power = 10 ** (self._rig.settings.front_end.noise_db / 10) / readings
        deviation = math.sqrt(power / 2 * self._setup.bandwidth_hz / _NOISE_BANDWIDTH_HZ)
        return self._rig.random.normal(0, deviation, 2 * self._setup.points).view(np.complex128)

    def _formatted(self, values: Floats) -> str | bytes:
        if not self._bits:
            return ",".join(f"{value:+.11E}" for value in values)
        return block(
            values.astype(f"{'<' if self._is_swapped else '>'}f{self._bits // 8}").tobytes()
        )


class KeysightPna(_Analyser):
    _quote = '"'
    _is_swapped_at_power_up = False

    def __init__(self, rig: Rig) -> None:
        dialect: dict[str, Handler] = {
            **self._numeric("SENSe#:SWEep:GROups:COUNt", "group", 1, _MAX_AVERAGES, round),
            "SENSe#:AVERage:MODE": lambda text: self._change(
                averaging_mode=keyword(text, "POINt", "SWEep")
            ),
            "SENSe#:SWEep:MODE": self._set_sweep_mode,
            "SENSe#:SWEep:MODE?": lambda _: "CONT" if self._free_running else "HOLD",
            "INITiate#[:IMMediate]": lambda _: self._initiate(1),
            "CALCulate#:PARameter[:DEFine]:EXTended": self._define_trace,
            "CALCulate#:PARameter:CATalog:EXTended?": self._list_traces,
            "CALCulate#:MEASure#:DATA:SDATa?": lambda _: self._read_selected("SDATA"),
            "CALCulate#[:MEASure#]:X?": self._read_frequencies,
            "DISPlay:WINDow#:CATalog?": lambda _: '"1"',
            "DISPlay:WINDow#:TRACe#:FEED": accept,
            "SYSTem:ACTive:CHANnel?": lambda _: "1",
            "SYSTem:ACTive:MEASurement?": lambda _: self._quoted(self._selected),
            "SYSTem:CHANnels:CATalog?": lambda _: '"1"',
            "SYSTem:MEASurement:CATalog?": lambda _: '"1"',
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "2",
        }
        super().__init__(rig, "Keysight Technologies,N5227B,SIMULATED,A.17.00.00", dialect)

    def _error_header(self) -> str:
        """Keysight's help lists only the short form."""
        knows_next = "vna_knows_error_next" in self._rig.settings.quirks
        return super()._error_header() if knows_next else "SYSTem:ERRor?"

    def _set_sweep_mode(self, text: str) -> None:
        mode = keyword(text, "HOLD", "CONTinuous", "SINGle", "GROups")
        self._free_running = mode == "CONTinuous"
        if mode in ("SINGle", "GROups"):
            self._start_sweeps(self._setup.group if mode == "GROups" else 1)


class RohdeSchwarzVna(_Analyser):
    _quote = "'"
    _is_swapped_at_power_up = True

    def __init__(self, rig: Rig) -> None:
        dialect: dict[str, Handler] = {
            **self._numeric("SENSe#:SWEep:COUNt", "group", 1, _MAX_AVERAGES, round),
            "SENSe#:AVERage:MODE": lambda text: self._change(
                averaging_mode=keyword(text, "AUTO", "FLATten", "REDuce", "MOVing")
            ),
            "INITiate#[:IMMediate]": lambda _: self._initiate(self._setup.group),
            "CALCulate#:PARameter:SDEFine": self._define_and_select,
            "CALCulate#:PARameter:CATalog?": self._list_traces,
            "CALCulate#:DATA:STIMulus?": self._read_frequencies,
            "DISPlay[:WINDow#]:TRACe#:EFEed": accept,
            "INSTrument:NSELect?": lambda _: "1",
            "INSTrument:PORT:COUNt?": lambda _: "2",
        }
        super().__init__(rig, "Rohde&Schwarz,ZNA67-2Port,SIMULATED,2.90", dialect)

    def _preset(self) -> None:
        super()._preset()
        self._change(averaging_mode="AUTO")

    def _define_and_select(self, text: str) -> None:
        self._define_trace(text)
        self._select_trace(text)


def _unquoted(text: str) -> str:
    return text.strip().strip("'\"")
