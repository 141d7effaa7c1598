from .access import ClientKeys
from .acquisition import ScanPlan
from .client._client import Client
from .client._sockets import UnreachableError
from .client._subscription import Subscription
from .protocol import (
    BeamInfo,
    Estimate,
    Fault,
    Image,
    Judgement,
    Progress,
    Projection,
    Recipe,
    RecipeInfo,
    RefusedError,
    ScanInfo,
    ScanRequest,
    ScanState,
    Slice,
    Snapshot,
    Status,
    Value,
    Verdict,
)

__all__ = [
    "BeamInfo",
    "Client",
    "ClientKeys",
    "Estimate",
    "Fault",
    "Image",
    "Judgement",
    "Progress",
    "Projection",
    "Recipe",
    "RecipeInfo",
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
    "Value",
    "Verdict",
]
