"""Single-precision waves, and work spread over frequencies."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ..._common import Floats

Waves: TypeAlias = NDArray[np.complex64]
Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 3
"""Each holds a matrix of its own."""


def phasors(phase_rad: Floats) -> Waves:
    """exp(i phase), several times faster than the complex exponential."""
    phase = phase_rad.astype(np.float32)
    waves = np.empty(phase.shape, np.complex64)
    waves.real, waves.imag = np.cos(phase), np.sin(phase)
    return waves


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads within the many small products only wait for one another on a busy machine."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with one_blas_thread(), ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS)) as pool:
        return list(pool.map(work, items))
