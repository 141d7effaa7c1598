"""Where the daemon keeps scans: SQLite while they run, then HDF5 files."""

from ._folder import DataFolder, file_name
from ._records import BeamSettings, NextStep, ScanRecord, SliceRecord
from ._store import StorageError, Store

__all__ = [
    "BeamSettings",
    "DataFolder",
    "NextStep",
    "ScanRecord",
    "SliceRecord",
    "StorageError",
    "Store",
    "file_name",
]
