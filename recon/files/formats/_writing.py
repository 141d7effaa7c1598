"""Writing a file so that it is whole or absent, whatever happens meanwhile."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._common import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a name beside `path` to write to, then syncs that file and renames it to `path`."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        yield draft
        _sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync(path.parent)


def check_writable(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would destroy an input."""
    protected = {_identity(path): path for path in inputs if path.exists()}
    seen = set()
    for path in outputs:
        place = path.resolve()
        if place in seen:
            raise InputError(f"{path}: two outputs would be written to this one file")
        seen.add(place)
        if place.exists():
            if original := protected.get(_identity(place)):
                raise InputError(f"{path}: would overwrite the input {original}")
            if not place.is_file():
                raise InputError(f"{path}: cannot be written: it is not an ordinary file")
            if not os.access(place, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only")
        try:
            tempfile.TemporaryFile(dir=place.parent).close()
        except OSError as error:
            cause = error.strerror if place.parent.exists() else "its folder does not exist"
            raise InputError(f"{path}: cannot be written: {cause}") from error


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
