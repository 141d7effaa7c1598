"""A typed client of the daemon."""

from ._client import Client
from ._sockets import UnreachableError
from ._subscription import Subscription

__all__ = ["Client", "Subscription", "UnreachableError"]
