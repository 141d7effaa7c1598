"""Finds out what is on a port, with questions only."""

from ._probe import FoundDevice, probe

__all__ = ["FoundDevice", "probe"]
