"""Scans, and the files they come in."""

from ._csv import write_scan_csv
from ._nexus import store_scan
from ._read import count_rows, read_scan
from ._scan import Scan
from ._sweeps import readings_from_sweeps

__all__ = [
    "Scan",
    "count_rows",
    "read_scan",
    "readings_from_sweeps",
    "store_scan",
    "write_scan_csv",
]
