from .access import ClientKeys
from .acquisition import ScanPlan
from .client import Client, Subscription, UnreachableError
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
