"""Stages, front ends and sweep processing. The names here are those a plug-in driver needs."""

from .core import (
    BadReply,
    Channel,
    FrontEnd,
    FrontEndSettings,
    Link,
    RigFault,
    Stage,
    StageSettings,
    StageState,
    Sweeps,
)

__all__ = [
    "BadReply",
    "Channel",
    "FrontEnd",
    "FrontEndSettings",
    "Link",
    "RigFault",
    "Stage",
    "StageSettings",
    "StageState",
    "Sweeps",
]
