"""Tables that took long to compute, kept in the user's cache folder. Any of them may be deleted."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from ... import recon
from ...recon.files.formats import replacing

MAX_BYTES = 300_000_000

_SOURCES_IN_RECON = (
    "_common.py",
    "geometry/*.py",
    "measurement/_beam.py",
    "forward/helmholtz/*.py",
)


def cached(inputs: str, compute: Callable[[], NDArray[np.complex64]]) -> NDArray[np.complex64]:
    """`inputs` spell out all that the table depends on. A cache that fails only costs time."""
    name = hashlib.sha256(_code() + inputs.encode()).hexdigest()[:32] + ".npz"
    # A zip file has a checksum, so a damaged one is noticed.
    with suppress(OSError, RuntimeError, ValueError, KeyError, EOFError, BadZipFile):
        with (path := _folder() / name).open("rb") as stream:
            table: NDArray[np.complex64] = np.load(stream)["table"]
        with suppress(OSError):
            path.touch()
        return table
    table = compute()
    with suppress(OSError, RuntimeError):
        (folder := _folder()).mkdir(parents=True, exist_ok=True)
        with replacing(folder / name) as draft, draft.open("wb") as file:
            np.savez(file, table=table)
        _prune(folder)
    return table


def _folder() -> Path:
    """Raises RuntimeError for a user without a home."""
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".cache") / "thztomo" / "simulator"


@cache
def _code() -> bytes:
    """Stands for a version: a table is never read by other code than that which computed it."""
    root = Path(recon.__file__).parent
    files = [file for pattern in _SOURCES_IN_RECON for file in sorted(root.glob(pattern))]
    return b"".join(file.read_bytes() for file in (*files, Path(__file__).with_name("_waves.py")))


def _prune(folder: Path) -> None:
    """The longest unused go first."""
    total = 0
    for file in sorted(folder.glob("*.npz"), key=lambda file: -file.stat().st_mtime):
        total += file.stat().st_size
        if total > MAX_BYTES:
            file.unlink()
