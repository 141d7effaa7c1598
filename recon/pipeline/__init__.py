"""From a scan to a reconstruction, at once or projection by projection.

The names in `__init__.pyi` load on first use; `Settings` and `check_size` do so without numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
