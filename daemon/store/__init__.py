"""Where the daemon keeps scans: SQLite while they run, then HDF5 files."""

from ._backup import back_up
from ._database import StorageError, search_key
from ._folder import DataFolder, file_name
from ._records import BeamSettings, Frame, Hold, NextStep, ScanRecord, SliceRecord
from ._store import Store

__all__ = [
    "BeamSettings",
    "DataFolder",
    "Frame",
    "Hold",
    "NextStep",
    "ScanRecord",
    "SliceRecord",
    "StorageError",
    "Store",
    "back_up",
    "file_name",
    "search_key",
]
