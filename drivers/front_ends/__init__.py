"""Drivers for the 70-110 GHz source and receiver."""

from ._analysers import KeysightPna, RohdeSchwarzZna
from ._fmcw import FmcwFrontEnd

__all__ = ["FmcwFrontEnd", "KeysightPna", "RohdeSchwarzZna"]
