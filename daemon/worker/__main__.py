"""A worker process: asks nothing, owns nothing, and may be killed at any moment."""

import os
import signal
import sys
import time
import traceback
from pathlib import Path

import zmq

from ...recon import InputError
from .._parent import end_with_parent
from ..protocol import decode, encode
from ..store import StorageError, Store
from ._process import TOKEN_VARIABLE
from ._tasks import Failed, FailureKind, Finished, Report, Step, Task

_STEP_INTERVAL_S = 0.2


def _work(_role: str, address: str, store_file: str, parent: str, niceness: str) -> None:
    end_with_parent(signal.SIGKILL)
    os.nice(int(niceness))
    from ._runner import TaskRunner

    socket = zmq.Context().socket(zmq.DEALER)
    socket.linger = 0
    socket.routing_id = os.environ.pop(TOKEN_VARIABLE).encode()
    socket.connect(address)
    last_step_at = 0.0

    def report_step(name: str, share: float) -> None:
        nonlocal last_step_at
        if time.monotonic() - last_step_at > _STEP_INTERVAL_S:
            last_step_at = time.monotonic()
            socket.send(encode(Step(name=name, share=share)))

    runner = TaskRunner(Store(Path(store_file), read_only=True), report_step)
    socket.send(encode(Finished()))
    while os.getppid() == int(parent):
        if not socket.poll(1000):
            continue
        report: Report
        try:
            report = runner.perform(decode(socket.recv(), Task))
        except Exception as error:
            report = Failed(
                message=str(error) or type(error).__name__,
                kind=_kind(error),
                traceback=traceback.format_exc(),
            )
        socket.send(encode(report))


def _kind(error: Exception) -> FailureKind:
    if isinstance(error, OSError | StorageError):
        return "storage"
    return "input" if isinstance(error, InputError) else "bug"


if __name__ == "__main__":
    _work(*sys.argv[1:])
