"""Takes measured slices to their files and results, through the workers."""

import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

from msgspec import structs

from ..store import NextStep, StorageError, file_name
from ..worker import (
    Finished,
    Inspect,
    JoinSlices,
    MeasureBeam,
    Reconstruct,
    Save,
    SliceSpec,
    Task,
    TaskError,
    Worker,
    WorkerLostError,
)
from ._beams import BeamKeeper
from ._faults import given_up, no_beam, unwritten
from ._head_start import HeadStart
from ._job import Job
from ._queue import ScanQueue
from ._references import describe_reference

_CRASHES_ALLOWED = 3
_FIRST_DELAY_S = 0.25
_LONGEST_DELAY_S = 30.0
_WORK = {NextStep.RECONSTRUCT: "reconstruction", NextStep.INSPECT: "inspection"}


def retry_delay_s(failures: int) -> float:
    return min(_FIRST_DELAY_S * 2.0 ** min(failures - 1, 20), _LONGEST_DELAY_S)


class Processor:
    """One stage of every scan, oldest first. A scan in trouble does not hold up the others."""

    def __init__(
        self, stage: NextStep, queue: ScanQueue, beams: BeamKeeper, worker: Worker, folder: Path
    ) -> None:
        self._beams = beams
        self._stage, self._queue, self._worker, self._folder = stage, queue, worker, folder
        self._failures: Counter[int] = Counter()
        self._crashes: Counter[int] = Counter()
        self._head_start = HeadStart(queue, folder, is_inspector=stage is NextStep.INSPECT)
        self._retry_at: dict[int, float] = {}

    async def run(self) -> None:
        """With a worker that exists only while there is work, and so gives its memory back."""
        while True:
            if await self.do_next():
                continue
            if early := self._head_start.next_task():
                # Whatever fails here is met again, and dealt with, when its step is due.
                with suppress(TaskError, WorkerLostError):
                    await self._worker.run(early[1], partial(self._queue.announce, early[0]))
            elif self._head_start.needs_worker:
                await self._queue.progressed.wait(_FIRST_DELAY_S)
            else:
                self._worker.stop()
                self._head_start.forget()
                await self._queue.changed.wait(_FIRST_DELAY_S if self._retry_at else 10)

    async def do_next(self) -> bool:
        """False if nothing is due."""
        for job in self._queue.jobs:
            if self._retry_at.get(job.info.id, 0) > time.monotonic() or self._awaits_good_part(job):
                continue
            if slices := job.slices_at(self._stage):
                await self._do(job, slices[0])
                return True
            if self._stage is NextStep.SAVE and job.needs_volume:
                await self._do(job, None)
                return True
        return False

    def _awaits_good_part(self, job: Job) -> bool:
        """Until that has ended, nobody knows whether it is one."""
        good_id = job.request.compare_with if self._stage is NextStep.INSPECT else None
        return any(other.info.id == good_id for other in self._queue.jobs)

    async def _do(self, job: Job, slice_index: int | None) -> None:
        """Without a slice, the stack's volume."""
        queue, scan_id = self._queue, job.info.id
        try:
            task = self._volume_task(job) if slice_index is None else self._task(job, slice_index)
            finished = await self._worker.run(task, partial(queue.announce, job))
            wants_more = finished.needs_more_data and job.record.may_add_angles
            if finished.beam:
                self._beams.add(finished.beam)
            if finished.image and not wants_more:
                queue.store.set_image(finished.image)
        except (TaskError, WorkerLostError, StorageError) as error:
            if self._is_worth_retrying(scan_id, error, slice_index):
                self._retry_later(job, error)
                return
            self._give_up(job, slice_index, error)
        else:
            if wants_more:
                job.add_angles()
            else:
                self._note_success(job, slice_index, finished)
        if self._retry_at.pop(scan_id, None) and not job.info.state.needs_rig:
            job.set(fault=None)
        del self._failures[scan_id], self._crashes[scan_id]
        job.advance()
        queue.commit(job)

    def _task(self, job: Job, slice_index: int) -> Task:
        if self._stage is NextStep.SAVE:
            return Save(spec=self._spec(job, slice_index))
        if self._stage is NextStep.RECONSTRUCT:
            return Reconstruct(spec=self._spec(job, slice_index))
        if job.info.measure_beam:
            measured_at = job.info.started_at or job.info.created_at
            return MeasureBeam(spec=self._spec(job, slice_index), measured_at=measured_at)
        if job.request.compare_with is None:
            return Inspect(spec=self._spec(job, slice_index), good=None)
        good = self._queue.job(job.request.compare_with)
        good_index = good.request.heights_mm.index(job.request.heights_mm[slice_index])
        if not good.is_complete(good_index):
            raise TaskError(f"scan {good.info.id}, the good part's, was aborted", "input")
        job.record.reference = describe_reference(self._queue, good.info.id)
        return Inspect(spec=self._spec(job, slice_index), good=self._spec(good, good_index))

    def _spec(self, job: Job, slice_index: int) -> SliceSpec:
        source = self._folder / self._queue.job(job.measured_id).file_of(slice_index)
        return structs.replace(job.spec(slice_index, self._folder), source_file=str(source))

    def _volume_task(self, job: Job) -> Task:
        indices = [index for index, layer in enumerate(job.record.slices) if layer.has_result]
        return JoinSlices(
            slice_files=tuple(str(self._folder / job.file_of(index)) for index in indices),
            metadata=job.volume_metadata(),
            file=str(self._folder / file_name(job.info)),
        )

    def _is_worth_retrying(self, scan_id: int, error: Exception, slice_index: int | None) -> bool:
        if self._stage is NextStep.SAVE and slice_index is not None:
            return True  # The store keeps the measurements until they are in their file.
        if isinstance(error, WorkerLostError):
            self._crashes[scan_id] += 1
            return self._crashes[scan_id] <= _CRASHES_ALLOWED
        return not isinstance(error, TaskError) or error.kind == "storage"

    def _retry_later(self, job: Job, error: Exception) -> None:
        self._failures[job.info.id] += 1
        self._retry_at[job.info.id] = time.monotonic() + retry_delay_s(self._failures[job.info.id])
        is_passing = isinstance(error, WorkerLostError) and self._stage is not NextStep.SAVE
        if not is_passing and not job.info.state.needs_rig:
            job.set(fault=unwritten(error))
            self._queue.commit(job)

    def _give_up(self, job: Job, slice_index: int | None, error: Exception) -> None:
        if slice_index is None:
            job.record.volume_given_up = True
            job.record.failure = given_up("joining the slices", error)
        else:
            job.record.slices[slice_index].stage = NextStep.NOTHING
            is_gauge = job.info.measure_beam and self._stage is NextStep.INSPECT
            job.record.failure = no_beam(error) if is_gauge else given_up(_WORK[self._stage], error)

    def _note_success(self, job: Job, slice_index: int | None, finished: Finished) -> None:
        if slice_index is None:
            job.set(files=(*job.info.files, file_name(job.info)))
            job.record.judgement = finished.judgement
            return
        layer, image = job.record.slices[slice_index], finished.image
        layer.stage = job.step_after(self._stage, slice_index)
        if image is None:
            job.set(files=tuple(dict.fromkeys((*job.info.files, job.file_of(slice_index)))))
            return
        layer.has_result = True
        if not job.request.slices:
            job.record.judgement = image.judgement
        self._beams.compare(job, image)
        self._queue.publisher.publish(image)
