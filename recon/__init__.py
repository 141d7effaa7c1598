"""Parts, scans and their reconstruction. Pure computation: no sockets, no devices.

The public names are those in `__init__.pyi`. Each loads on first use, since numba is slow to load.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
