"""Refusing what is too large or damaged, with the file's name."""

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._common import InputError

MAX_ARRAY_BYTES = 2**31
"""Of one array once it is unpacked, however small the file."""


def check_array_size(
    name: str, shape: tuple[int, ...], item_bytes: int, max_bytes: int = MAX_ARRAY_BYTES
) -> None:
    size = math.prod(shape) * item_bytes
    if size > max_bytes:
        raise InputError(
            f"{name}: {' x '.join(map(str, shape))} values take {size / 2**20:.0f} MiB; "
            f"the limit is {max_bytes / 2**20:.0f} MiB"
        )


@contextmanager
def reading(source: Path | str, kind: str) -> Iterator[None]:
    """Put the file's name before any error met while it is read as a `kind` file."""
    try:
        yield
    except InputError as error:
        if type(error) is not InputError or str(error).startswith((f"{source}:", f"{source}/")):
            raise
        raise InputError(f"{source}: {error}") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{error.filename or source}: {error.strerror}") from error
    except Exception as error:
        # The libraries that parse these formats answer damage with errors of any type, in words
        # that mean nothing to a user. A program finds them as the cause.
        cause = "it is damaged, cut short or of another format"
        if isinstance(error, MemoryError):
            cause = "it does not fit in the memory"
        elif isinstance(error, OSError) and error.errno not in (None, 0, errno.EINVAL):
            cause = os.strerror(error.errno)
        raise InputError(f"{source}: not a readable {kind} file ({cause})") from error
