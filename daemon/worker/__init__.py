"""The processes that reconstruct, inspect and write files for the daemon."""

from ._admission import admit
from ._process import TaskError, Worker, WorkerLostError
from ._tasks import (
    Add,
    Admit,
    Finished,
    Follow,
    Idle,
    Inspect,
    InspectEarly,
    JoinSlices,
    Judge,
    MeasureBeam,
    Prepare,
    Reconstruct,
    Refine,
    Save,
    SliceSpec,
    Step,
    Task,
    WarmUp,
)

__all__ = [
    "Add",
    "Admit",
    "Finished",
    "Follow",
    "Idle",
    "Inspect",
    "InspectEarly",
    "JoinSlices",
    "Judge",
    "MeasureBeam",
    "Prepare",
    "Reconstruct",
    "Refine",
    "Save",
    "SliceSpec",
    "Step",
    "Task",
    "TaskError",
    "WarmUp",
    "Worker",
    "WorkerLostError",
    "admit",
]
