"""Where the daemon keeps scans: SQLite while they run, then HDF5 files."""

from ._folder import DataFolder, file_name
from ._records import Beam, ScanRecord, SliceRecord, Stage
from ._store import StorageError, Store

__all__ = [
    "Beam",
    "DataFolder",
    "ScanRecord",
    "SliceRecord",
    "Stage",
    "StorageError",
    "Store",
    "file_name",
]
