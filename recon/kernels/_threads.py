"""A small pool of threads for kernels that release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from numba import config

MAX_THREADS = 8
THREAD_NAME = "thztomo-kernel"

Result = TypeVar("Result")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(MAX_THREADS, _thread_count()), thread_name_prefix=THREAD_NAME)


def _thread_count() -> int:
    return int(vars(config)["NUMBA_NUM_THREADS"])


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_chunks(work: Callable[[int, int], Result], count: int, chunk: int) -> list[Result]:
    """`work(first, last)` for consecutive chunks of range(count), with the results in order.

    The chunks do not depend on the number of threads, so neither does any result.
    """
    firsts = range(0, max(count, 1), chunk)
    lasts = [min(first + chunk, count) for first in firsts]
    # A thread of the pool that waited for the pool could wait for ever.
    nested = threading.current_thread().name.startswith(THREAD_NAME)
    if len(firsts) == 1 or _thread_count() == 1 or nested:
        return list(map(work, firsts, lasts))
    return list(_pool().map(work, firsts, lasts))
