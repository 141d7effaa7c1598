"""Network analysers with W-band extenders. They are never reset: that could undo their set-up."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..core import BadReply, FrontEnd, FrontEndSettings, Link, Sweeps
from ._scpi import ScpiChannel

_TRACE = "thztomo_s21"
_NOT_A_NUMBER = 9e37


class _Analyser(FrontEnd):
    _hold: ClassVar[tuple[str, ...]]
    _list_traces: ClassVar[str]
    _define_trace: ClassVar[str]
    _sweep_once: ClassVar[str]

    def __init__(self, link: Link, settings: FrontEndSettings) -> None:
        super().__init__(link, settings)
        self._channel: ScpiChannel = ScpiChannel(link, resynchronise=self._resynchronise)
        self._sweep_s = 0.0

    def connect(self) -> str:
        self._channel.in_step, self._channel.ends_blocks = False, None
        return self._channel.exchange(self._set_up)

    def measure(self, count: int) -> Sweeps:
        """Sweeps are fetched one by one, so none mixes positions and their scatter shows."""
        samples = np.array([self._channel.exchange(self._sweep) for _ in range(count)])
        return Sweeps(samples, np.zeros(count, bool))

    def _resynchronise(self) -> None:
        self._channel.identity()
        self._channel.send("*CLS")

    def _set_up(self) -> str:
        channel, settings = self._channel, self.settings
        if _TRACE not in channel.ask(self._list_traces, "[\"'][ -~]*")[0].lower():
            channel.command(self._define_trace)
        start = f"SENS1:FREQ:STAR {settings.start_ghz * 1e9:.0f}"
        for line in (
            f"CALC1:PAR:SEL '{_TRACE}'",
            *self._hold,
            "SENS1:SWE:TYPE LIN",
            "SENS1:AVER:STATE 0",
            start,
            f"SENS1:FREQ:STOP {settings.stop_ghz * 1e9:.0f}",
            start,  # again, in case the earlier stop frequency held it down
            f"SENS1:SWE:POIN {settings.points}",
            f"SENS1:BWID {settings.if_bandwidth_hz:g}",
            "FORM REAL,32",
            "FORM:BORD SWAP",
        ):
            channel.command(line)
        channel.check_sweep(settings, "SENS1")
        self._sweep_s = channel.number("SENS1:SWE:TIME?")
        return channel.identity()

    def _sweep(self) -> NDArray[np.complex64]:
        self._channel.send(self._sweep_once, "*OPC?")
        self._channel.expect(r"\+?1", busy_s=2 * self._sweep_s)
        payload = self._channel.block("CALC1:DATA? SDATA")
        if len(payload) != 8 * self.settings.points:
            raise BadReply(f"a sweep that does not have {self.settings.points} points")
        parts = np.frombuffer(payload, "<f4").copy()
        parts[~(np.abs(parts) < _NOT_A_NUMBER)] = np.nan
        return parts.view(np.complex64)


class KeysightPna(_Analyser):
    _hold = ("TRIG:SOUR IMM", "SENS1:SWE:MODE HOLD")
    _list_traces = "CALC1:PAR:CAT:EXT?"
    _define_trace = f"CALC1:PAR:EXT '{_TRACE}',S21"
    _sweep_once = "SENS1:SWE:MODE SING"


class RohdeSchwarzZna(_Analyser):
    _hold = ("TRIG1:SOUR IMM", "INIT1:CONT 0")
    _list_traces = "CALC1:PAR:CAT?"
    _define_trace = f"CALC1:PAR:SDEF '{_TRACE}','S21'"
    _sweep_once = "INIT1:IMM"
