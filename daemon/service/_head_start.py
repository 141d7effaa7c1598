"""What a worker can do ahead for a scan whose verdict is awaited at the rig."""

import time
from pathlib import Path

from ..protocol import ScanState
from ..worker import Idle, InspectEarly, Prepare, Task
from ._job import Job
from ._queue import ScanQueue

_LINGER_S = 600.0
"""The inspector stays prepared this long for the recipe's next part."""
_FEWEST_ANGLES = 6
_GROWTH = 1.25
"""It takes up the scan again each time that has grown by this factor."""


class HeadStart:
    def __init__(self, queue: ScanQueue, folder: Path, *, is_inspector: bool) -> None:
        self._queue, self._folder, self._is_inspector = queue, folder, is_inspector
        self._prepared: Task | None = None
        self._followed = 0, 0
        """A scan, and its projections at the time."""
        self._needed_until = 0.0

    @property
    def needs_worker(self) -> bool:
        return self._job is not None or time.monotonic() < self._needed_until

    @property
    def _job(self) -> Job | None:
        states = [ScanState.RUNNING, ScanState.SAVING] + [ScanState.QUEUED] * self._is_inspector
        urgent = (job for job in self._queue.jobs if job.is_urgent and job.info.state in states)
        return min(urgent, key=lambda job: job.info.state is ScanState.QUEUED, default=None)

    def forget(self) -> None:
        """The worker has gone."""
        self._prepared = None

    def next_task(self) -> tuple[Job, Task] | None:
        if (job := self._job) is None:
            return None
        preparation: Task = Idle()
        if self._is_inspector and job.request.part_toml:
            preparation = Prepare(part_toml=job.request.part_toml, settings=job.request.settings)
            self._needed_until = time.monotonic() + _LINGER_S
        if preparation != self._prepared:
            self._prepared = preparation
            return job, preparation
        info, (scan_id, count) = job.info, self._followed
        count *= scan_id == info.id
        due = min(max(_FEWEST_ANGLES, info.planned // 2, _GROWTH * count), info.planned)
        if not self._is_inspector or info.measured < due or info.measured == count:
            return None
        self._followed = info.id, info.measured
        return job, InspectEarly(spec=job.spec(0, self._folder))
