"""The files that scans come in."""

from ._csv import write_scan_csv
from ._nexus import store_scan
from ._read import count_rows, read_scan

__all__ = ["count_rows", "read_scan", "store_scan", "write_scan_csv"]
