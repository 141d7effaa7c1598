"""Scans, and the files they come in."""

from ._nexus import store_scan
from ._read import read_scan
from ._scan import Scan
from ._sweeps import readings_from_sweeps

__all__ = ["Scan", "read_scan", "readings_from_sweeps", "store_scan"]
