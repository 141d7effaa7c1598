"""Copies a data folder while its daemon runs."""

import os
import shutil
from contextlib import closing
from pathlib import Path

from ...recon import InputError
from ...recon.files.formats import replacing
from ._database import Database
from ._folder import DataFolder

_CREATED = "SELECT id, json_extract(record, '$.info.created_at') FROM scans"


def back_up(source: DataFolder, target: DataFolder) -> int:
    """Makes `target` a data folder of its own, and gives the number of scan files copied.

    The store goes first: a file that is newer than its record does no harm, and a missing one
    would. Nothing is ever deleted from the target.
    """
    if not source.store_file.is_file():
        raise InputError(f"{source.path}: holds no store.sqlite; is this the data folder?")
    if target.path.resolve().is_relative_to(source.path.resolve()):
        raise InputError(f"{target.path}: lies within the data folder; choose another disk")
    with target.claimed(), closing(Database(source.store_file, read_only=True)) as store:
        _check_is_ancestor(target.store_file, store)
        for left_by_a_kill in target.path.glob(".*.partial*"):
            left_by_a_kill.unlink()
        with replacing(target.store_file) as draft:
            store.copy_to(draft)
            files = sorted(source.scans.glob("[!.]*.h5"))
            copied = sum(_copy(file, target.scans / file.name) for file in files)
            # A log that belongs to the earlier copy would corrupt the new one.
            for suffix in ("-wal", "-shm"):
                Path(f"{target.store_file}{suffix}").unlink(missing_ok=True)
    return copied


def _check_is_ancestor(file: Path, store: Database) -> None:
    """A store that was started afresh must not replace the backup of the lost one."""
    if not file.exists():
        return
    with closing(Database(file, read_only=True)) as earlier:
        last = earlier.rows(f"{_CREATED} ORDER BY id DESC LIMIT 1")
    if last and last != store.rows(f"{_CREATED} WHERE id = ?", last[0][0]):
        raise InputError(
            f"{file}: holds scans that {store.path} does not, and would lose them; "
            "choose another folder"
        )


def _copy(source: Path, target: Path) -> bool:
    """False if the copy is up to date, or the file has been moved away meanwhile."""
    try:
        file = source.open("rb")
    except FileNotFoundError:
        return False
    with file:
        facts = os.fstat(file.fileno())
        kept = target.stat() if target.exists() else None
        # Some file systems keep times only to two seconds.
        if kept and kept.st_size == facts.st_size and abs(kept.st_mtime - facts.st_mtime) <= 2:
            return False
        with replacing(target) as draft:
            with draft.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            os.utime(draft, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    return True
