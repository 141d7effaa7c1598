"""The instruments' command languages. Each turns bytes into bytes and never blocks."""

from ._emulator import Emulator
from ._fmcw import FmcwRadar
from ._pi import PiChain
from ._smc100 import Smc100Chain
from ._vna import KeysightPna, RohdeSchwarzVna
from ._zaber import ZaberChain

__all__ = [
    "Emulator",
    "FmcwRadar",
    "KeysightPna",
    "PiChain",
    "RohdeSchwarzVna",
    "Smc100Chain",
    "ZaberChain",
]
