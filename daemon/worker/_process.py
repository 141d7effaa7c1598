"""The daemon's handle on a worker process."""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import structlog
import zmq
import zmq.asyncio

from ..configuration import ServiceTable
from ..protocol import decode, encode
from ._tasks import FailureKind, Finished, Report, Step, Task

TOKEN_VARIABLE = "THZTOMO_WORKER_TOKEN"
_CHECK_INTERVAL_MS = 200
_MAX_REPORT_BYTES = 2**28
_log = structlog.get_logger()


class WorkerLostError(Exception):
    """The process died or hung, and is gone now."""


class TaskError(Exception):
    def __init__(self, message: str, kind: FailureKind) -> None:
        super().__init__(message)
        self.kind = kind


class Worker:
    """Runs one task at a time in a process that it starts when there is none."""

    def __init__(
        self,
        role: str,
        context: zmq.asyncio.Context,
        store_file: Path,
        limits: ServiceTable,
        *,
        niceness: int,
    ) -> None:
        self._role, self._store_file, self._limits = role, store_file, limits
        self._niceness = niceness
        self._socket = context.socket(zmq.ROUTER)
        self._socket.maxmsgsize = _MAX_REPORT_BYTES
        self._socket.bind("tcp://127.0.0.1:*")
        self._process: subprocess.Popen[bytes] | None = None
        self._token = b""

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def run(self, task: Task, on_step: Callable[[Step], None] | None = None) -> Finished:
        """Raises `TaskError` or `WorkerLostError`."""
        if self._process is None:
            self._process = self._launch()
            await self._receive(self._process)
        await self._socket.send_multipart([self._token, encode(task)])
        while isinstance(report := await self._receive(self._process), Step):
            if on_step:
                on_step(report)
        if isinstance(report, Finished):
            return report
        if report.kind == "bug":
            _log.error("task_failed", task=type(task).__name__, traceback=report.traceback)
        raise TaskError(report.message, report.kind)

    def stop(self) -> None:
        """At once: a worker writes files only beside their place."""
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def _launch(self) -> subprocess.Popen[bytes]:
        # Other programs can reach the port, but only messages under this name are heard.
        self._token = secrets.token_hex(16).encode()
        environment = os.environ | {TOKEN_VARIABLE: self._token.decode()}
        environment.pop("NOTIFY_SOCKET", None)
        address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        arguments = (self._role, address, self._store_file, os.getpid(), self._niceness)
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", str(__package__), *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment,
                process_group=0,  # Ctrl-C is for the daemon alone.
            )
        except OSError as error:
            raise self._lost(f"could not be started: {error}") from error
        _log.info("worker_started", role=self._role, pid=process.pid)
        return process

    async def _receive(self, process: subprocess.Popen[bytes]) -> Report:
        asked_at = active_at = time.monotonic()
        ticks = None
        while True:
            if await self._socket.poll(_CHECK_INTERVAL_MS):
                sender, *_, body = await self._socket.recv_multipart()
                if sender == self._token:
                    report: Report = decode(body, Report)
                    return report
            if process.poll() is not None:
                raise self._lost(f"ended with status {process.returncode}")
            now, last_ticks, ticks = time.monotonic(), ticks, _cpu_ticks(process.pid)
            if ticks is None or ticks != last_ticks:
                active_at = now
            if now - active_at > self._limits.worker_stall_s:
                raise self._lost(f"did nothing for {self._limits.worker_stall_s:g} s")
            if now - asked_at > self._limits.worker_timeout_s:
                raise self._lost(f"gave no answer for {self._limits.worker_timeout_s:g} s")

    def _lost(self, cause: str) -> WorkerLostError:
        self.stop()
        _log.warning("worker_lost", role=self._role, cause=cause)
        return WorkerLostError(f"the worker {cause}")


def _cpu_ticks(pid: int) -> int | None:
    """None if the process is ready to run or waits for the disk, or if the system does not tell."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    state, user_ticks, system_ticks = fields[0], fields[11], fields[12]
    return None if state in "RD" else int(user_ticks) + int(system_ticks)
