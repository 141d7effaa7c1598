"""Parts, scans and their reconstruction. Pure computation: no sockets, no devices."""

from ._common import InputError

__all__ = ["InputError"]
