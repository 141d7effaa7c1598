"""The files that scans come in."""

from ._csv import is_scan_table
from ._csv_export import write_scan_csv
from ._nexus import store_scan
from ._options import UnfitOption
from ._read import count_rows, read_scan

__all__ = [
    "UnfitOption",
    "count_rows",
    "is_scan_table",
    "read_scan",
    "store_scan",
    "write_scan_csv",
]
