"""How numba compiles our kernels.

numba's cache notices a change only in a kernel's own file. A kernel therefore uses no helper and
no constant from another of our files, and a test holds every kernel to that.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Without its runtime numba cannot allocate, and counts no references in inner loops.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that only kernels of the same file call."""
    compiled = numba.njit(**_HELPER_OPTIONS)(function)
    return cast(Callable[Arguments, Result], compiled)


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compiled at its first call and cached where possible. It releases the GIL."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # A read-only installation, with no writable folder for the cache.
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)

    @wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return cast(Result, compiled(*args, **kwargs))
        except OSError:  # Saving the cache failed, on a full disk say; the code is in memory.
            return cast(Result, compiled(*args, **kwargs))

    return run
