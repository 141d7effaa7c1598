"""Work on past scans, one at a time: verdicts for those of format 1, and retention."""

import asyncio
import time
from contextlib import suppress

import structlog

from ..store import StorageError
from ..worker import Judge, TaskError, Worker, WorkerLostError
from ._job import Job
from ._queue import ScanQueue

_SECONDS_PER_DAY = 86_400
_REST_S = 60.0
_PAUSE_S = 0.02
_log = structlog.get_logger()


class Housekeeper:
    def __init__(self, queue: ScanQueue, worker: Worker, keep_days: float | None) -> None:
        self._queue, self._store, self._worker = queue, queue.store, worker
        self._keep_days = keep_days

    async def run(self) -> None:
        while True:
            with suppress(StorageError, WorkerLostError):
                while await self._judge_next() or self._prune_next():
                    await asyncio.sleep(_PAUSE_S)
            self._worker.stop()
            await asyncio.sleep(_REST_S)

    async def _judge_next(self) -> bool:
        if (scan_id := self._store.latest_unjudged()) is None:
            return False
        await self._judge(self._queue.job(scan_id))
        self._store.mark_judged(scan_id)
        return True

    async def _judge(self, job: Job) -> None:
        if job.info.verdict or not job.info.measured:
            return
        try:
            task = Judge(scan_id=job.info.id, metadata=job.volume_metadata())
            job.record.judgement = (await self._worker.run(task)).judgement
        except TaskError as error:
            _log.warning("not_judged", id=job.info.id, cause=str(error))
            return
        job.pronounce()
        # Only these, since a client may have pinned the scan meanwhile.
        keys = ("verdict", "reasons", "remarks", "values", "unchecked")
        self._queue.amend(job.info.id, **{key: getattr(job.info, key) for key in keys})

    def _prune_next(self) -> bool:
        if self._keep_days is None or self._is_past_in_use():
            return False
        scan_id = self._store.oldest_prunable(time.time() - self._keep_days * _SECONDS_PER_DAY)
        if scan_id is not None:
            self._queue.amend(scan_id, pruned=True)
            _log.info("pruned", id=scan_id)
        return scan_id is not None

    def _is_past_in_use(self) -> bool:
        return any(job.info.second_look_of for job in self._queue.jobs)
