"""From a scan to a reconstruction, at once or projection by projection.

`Settings` and `check_size` load without numba; the rest is imported at its first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._settings import Method, Settings

if TYPE_CHECKING:
    from ._live import LiveReconstructor
    from ._reconstruct import reconstruct
    from ._size import check_size
    from ._warm_up import warm_up
else:

    def __getattr__(name):
        homes = {
            "LiveReconstructor": "live",
            "check_size": "size",
            "reconstruct": "reconstruct",
            "warm_up": "warm_up",
        }
        if name not in homes:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"._{homes[name]}", __name__), name)


__all__ = ["LiveReconstructor", "Method", "Settings", "check_size", "reconstruct", "warm_up"]
