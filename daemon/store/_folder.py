"""The data folder: its lock, its free space and the names of its files."""

import fcntl
import re
import shutil
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..protocol import ScanInfo
from ._database import StorageError


@dataclass(frozen=True)
class DataFolder:
    path: Path
    min_free_mb: float = 0

    @property
    def store_file(self) -> Path:
        return self.path / "store.sqlite"

    @property
    def scans(self) -> Path:
        return self.path / "scans"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keeps a second daemon out. The lock goes with the process, however that ends."""
        self.scans.mkdir(parents=True, exist_ok=True)
        with (self.path / "lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StorageError(
                    f"{self.path}: in use by another daemon; stop that one, "
                    "or set another service.data_folder"
                ) from None
            for left_by_a_kill in self.scans.glob(".*.partial"):
                left_by_a_kill.unlink()
            yield

    def free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self.path).free
        except OSError:
            return 0

    def check_room(self, needed_bytes: int = 0) -> None:
        free_mb, needed_mb = self.free_bytes() / 1e6, self.min_free_mb + needed_bytes / 1e6
        if free_mb < needed_mb:
            raise StorageError(
                f"{self.path}: the disk is nearly full: {free_mb:,.0f} MB are free and "
                f"{needed_mb:,.0f} MB are needed, counting service.min_free_mb"
            )


def file_name(scan: ScanInfo, slice_index: int | None = None) -> str:
    """The date keeps names apart even if the store is ever started afresh."""
    letters = (
        unicodedata.normalize("NFKD", scan.name or scan.serial).encode("ascii", "ignore").decode()
    )
    words = [
        time.strftime("%Y%m%d-%H%M%S", time.gmtime(scan.created_at)),
        f"{scan.id:04}",
        re.sub(r"[^a-z0-9]+", "-", letters.lower())[:40].strip("-"),
        "" if slice_index is None else f"slice-{slice_index + 1:03}",
    ]
    return "-".join(filter(None, words)) + ".h5"
