"""A dask.distributed cluster. Its workers get the readings, so they need no shared disk."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any
from uuid import uuid4

from ...recon import InputError
from ...recon.geometry import Part
from ...recon.inverse import Reconstruction
from ...recon.measurement import Scan
from ...recon.pipeline import Settings
from ._job import Done, Job, compute_here, run_job

CONNECT_TIMEOUT_S = 10.0
NO_WORKER_TIMEOUT_S = 60.0
MAX_JOBS_IN_FLIGHT = 64
_POLL_S = 2.0


class Cluster:
    def __init__(self, address: str, width: int | None = None) -> None:
        """By default, two jobs are kept ready for each thread of the cluster."""
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError("--scheduler needs dask: pip install 'thztomo[cluster]'") from error
        if not address.strip():
            raise InputError("--scheduler: expected an address like tcp://host:8786")
        # Failures reach the user scan by scan; dask's client would add tracebacks of its own.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client: Any = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from error
        threads = sum(self._client.nthreads().values())
        self.width = width or min(max(2 * threads, 4), MAX_JOBS_IN_FLIGHT)
        self._worker_seen_at = time.monotonic()

    def run(self, job: Job) -> Done:
        return run_job(job, self._compute)

    def close(self) -> None:
        self._client.close()

    def _compute(
        self, scan: Scan, part: Part | None, settings: Settings, good_scan: Scan | None
    ) -> Reconstruction:
        from distributed import KilledWorker

        # Bound in advance, since dask would take dataclasses among the arguments apart.
        work = partial(compute_here, scan, part, settings, good_scan)
        try:
            return self._result_of(work)
        except KilledWorker as error:
            raise ConnectionError("every worker that took this scan died") from error
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise ConnectionError("the scheduler was lost, or cancelled the work") from error
            raise

    def _result_of(self, work: Callable[[], Reconstruction]) -> Reconstruction:
        """The scheduler itself gives the job of a lost worker to another."""
        future = self._client.submit(work, key=f"reconstruct-{uuid4()}")
        while True:
            try:
                result: Reconstruction = future.result(timeout=_POLL_S)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._check_for_workers()
            else:
                self._worker_seen_at = time.monotonic()
                return result

    def _check_for_workers(self) -> None:
        if self._client.nthreads():
            self._worker_seen_at = time.monotonic()
        elif time.monotonic() - self._worker_seen_at > NO_WORKER_TIMEOUT_S:
            raise ConnectionError(f"the cluster has had no worker for {NO_WORKER_TIMEOUT_S:.0f} s")
