from .access import ClientKeys
from .acquisition import ScanPlan
from .client._client import Client
from .client._sockets import UnreachableError
from .client._subscription import Subscription
from .protocol import (
    Estimate,
    Fault,
    Image,
    Progress,
    Projection,
    RefusedError,
    ScanInfo,
    ScanRequest,
    ScanState,
    Slice,
    Snapshot,
    Status,
)

__all__ = [
    "Client",
    "ClientKeys",
    "Estimate",
    "Fault",
    "Image",
    "Progress",
    "Projection",
    "RefusedError",
    "ScanInfo",
    "ScanPlan",
    "ScanRequest",
    "ScanState",
    "Slice",
    "Snapshot",
    "Status",
    "Subscription",
    "UnreachableError",
]
