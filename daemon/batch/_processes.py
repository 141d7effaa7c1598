"""Worker processes on this computer.

A `ProcessPoolExecutor` would fail every waiting job when one worker dies.
"""

import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue

from ._job import Done, Failed, Job, run_job

ATTEMPTS = 2
_GRACE_S = 5.0


class Processes:
    def __init__(self, job_count: int, width: int | None = None) -> None:
        """By default, one process for each core."""
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        self.width = max(1, min(width or cores, job_count))
        self._threads_each = max(1, cores // self.width)
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._started: list[_Worker] = []
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: Job) -> Done | Failed:
        """A job whose worker dies gets a fresh one: the cause may have been another job."""
        for attempt in range(ATTEMPTS):
            worker = self._new_worker() if attempt else self._idle_worker()
            try:
                worker.pipe.send(job)
                outcome: Done | Failed = worker.pipe.recv()
            except (EOFError, OSError):
                worker.stop()
            else:
                self._idle.put(worker)
                return outcome
        return Failed(
            f"{job.name}: its worker process died {ATTEMPTS} times, last with exit code "
            f"{worker.process.exitcode}. If memory ran out, try fewer --jobs."
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.process.terminate()
        for worker in self._started:
            worker.stop()

    def _idle_worker(self) -> "_Worker":
        try:
            return self._idle.get_nowait()
        except Empty:
            return self._new_worker()

    def _new_worker(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise InterruptedError("the batch was stopped")
            self._started.append(_Worker(self._threads_each))
            return self._started[-1]


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, their_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(their_end, threads), daemon=True)
        self.process.start()
        their_end.close()

    def stop(self) -> None:
        self.process.join(_GRACE_S)
        self.process.kill()
        self.process.join()


def _serve(pipe: "Connection[Done | Failed, Job]", threads: int) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Leave by an exception, so that a half-written file is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    os.environ["NUMBA_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    threadpool_limits(threads)
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_outcome(pipe.recv()))


def _outcome(job: Job) -> Done | Failed:
    try:
        return run_job(job)
    except Exception as error:
        return Failed.because(error, job)
