"""Keeps the matrix library on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """These matrices are small, and idle BLAS threads spin on the reconstruction's cores."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
