"""Keeps the reconstruction worker alive, and feeds it projections and finished slices."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog

from ..protocol import Image, Projection, WorkerState
from ..store import NextStep
from ..worker import Add, Follow, Refine, Task, TaskError, WarmUp, Worker, WorkerLostError
from ._beams import BeamKeeper
from ._job import Job
from ._processing import Processor, retry_delay_s
from ._queue import ScanQueue

# A worker that is further behind reads the rest from the store.
_BACKLOG = 64
_TRIES = 3
_LAST_ANGLES = 6
_log = structlog.get_logger()


class LiveView:
    def __init__(self, queue: ScanQueue, beams: BeamKeeper, worker: Worker, folder: Path) -> None:
        self._queue, self._worker, self._folder = queue, worker, folder
        self._finisher = Processor(NextStep.RECONSTRUCT, queue, beams, worker, folder)
        self.state: WorkerState = "compiling"
        self.restarts = 0
        self.image: Image | None = None
        self._pending: deque[Projection] = deque(maxlen=_BACKLOG)
        self._wanted: tuple[Job, int] | None = None
        self._followed: tuple[Job, int] | None = None
        self._can_refine = False
        self._errors = self._losses = 0
        for job in queue.waiting[:1]:
            if job.record.slices[slice_index := job.slices_at(NextStep.MEASURE)[0]].measured:
                self._wanted = job, slice_index

    def add(self, job: Job, projection: Projection) -> None:
        if self._wanted != (job, projection.slice_index):
            self._wanted, self._errors = (job, projection.slice_index), 0
            self._pending.clear()
        self._pending.append(projection)

    async def run(self, on_image: Callable[[Image], None]) -> None:
        while True:
            with suppress(WorkerLostError):
                await self._serve(on_image)
            self._worker.stop()
            self._followed = None
            self.restarts += 1
            self._losses += 1
            self._set_state("restarting")
            await asyncio.sleep(retry_delay_s(self._losses))

    async def _serve(self, on_image: Callable[[Image], None]) -> None:
        """For the life of one worker process."""
        self._set_state("compiling")
        with suppress(TaskError):
            # If compiling is what kills the worker, let the scans fail one by one and say so.
            await self._worker.run(WarmUp() if self._losses < _TRIES else Refine())
        self._set_state("ready")
        while self._worker.is_alive:
            if await self._finisher.do_next():
                continue
            if task := self._next_task():
                await self._update(task, on_image)
            else:
                await self._queue.progressed.wait(0.5)

    def _next_task(self) -> Task | None:
        if self._wanted is None or self._errors >= _TRIES:
            return None
        job, slice_index = self._wanted
        if job.record.slices[slice_index].stage not in (NextStep.MEASURE, NextStep.SAVE):
            return None
        projections = tuple(self._pending)
        self._pending.clear()
        if self._followed != self._wanted:
            self._followed = self._wanted
            return Follow(spec=job.spec(slice_index, self._folder))
        if projections:
            return Add(projections=projections)
        # The inspection has then begun, and needs the processor more.
        is_inspected = job.is_urgent and job.info.planned - job.info.measured <= _LAST_ANGLES
        return Refine() if self._can_refine and not is_inspected else None

    async def _update(self, task: Task, on_image: Callable[[Image], None]) -> None:
        try:
            image = (await self._worker.run(task)).image
        except TaskError as error:
            _log.warning("live_image_failed", cause=str(error))
            self._followed = None
            self._errors += 1
            return
        self._can_refine, self._losses = image is not None, 0
        if image:
            self.image = image
            self._queue.publisher.publish(image)
            on_image(image)

    def _set_state(self, state: WorkerState) -> None:
        self.state = state
        self._queue.changed.send()
