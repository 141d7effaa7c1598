"""A small pool of threads for kernels that release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from numba import config

MAX_THREADS = 8

Result = TypeVar("Result")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(MAX_THREADS, _thread_count()), thread_name_prefix="thztomo")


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
    if len(firsts) == 1 or _thread_count() == 1:
        return list(map(work, firsts, lasts))
    return list(_pool().map(work, firsts, lasts))
