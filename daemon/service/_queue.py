"""The queue and every other scan that has not ended, in memory and in the store."""

import time

import structlog

from ..protocol import Estimate, Progress, RefusedError, ScanInfo, ScanRequest, ScanState
from ..store import NextStep, ScanRecord, SliceRecord, StorageError, Store
from ..worker import Step
from ._faults import CUT_OFF
from ._job import Job
from ._publisher import Publisher
from ._signal import Signal

MAX_WAITING_SCANS = 100
_log = structlog.get_logger()


class ScanQueue:
    """Memory leads and the store follows, so that status stays true even on a full disk."""

    def __init__(self, store: Store, publisher: Publisher, *, resume_automatically: bool) -> None:
        self.store, self.publisher = store, publisher
        self.changed, self.progressed = Signal(), Signal()
        self._jobs: dict[int, Job] = {}
        self._unsaved: set[int] = set()
        self._held_on_disk = store.is_held()
        for record in store.unended_records():
            self._recover(record)
        self.hold(self._held_on_disk or (bool(self.waiting) and not resume_automatically))

    @property
    def jobs(self) -> list[Job]:
        """Oldest first."""
        return [job for job in self._jobs.values() if not job.info.state.is_final]

    @property
    def waiting(self) -> list[Job]:
        """Those that still need the rig; the first is being measured, or is next."""
        return [job for job in self._jobs.values() if job.info.state.needs_rig]

    def job(self, scan_id: int) -> Job:
        """Also of a scan that has ended."""
        return self._jobs.get(scan_id) or Job(self._record(scan_id), self.store.request(scan_id))

    def info(self, scan_id: int) -> ScanInfo:
        return (self._jobs.get(scan_id) or self._record(scan_id)).info

    def latest(self, limit: int, before: int | None = None) -> list[ScanInfo]:
        stored = self.store.latest(limit, before)
        return [self._jobs[info.id].info if info.id in self._jobs else info for info in stored]

    def add(self, request: ScanRequest, estimate: Estimate, request_id: str | None) -> ScanInfo:
        if len(self.waiting) >= MAX_WAITING_SCANS:
            raise RefusedError("limit", f"the queue is full: it holds {MAX_WAITING_SCANS} scans")
        info = ScanInfo(
            id=self.store.next_id(),
            name=request.name,
            state=ScanState.QUEUED,
            planned=estimate.angles * estimate.slices,
            slices=estimate.slices,
            inspection=request.inspection,
            expected_s=estimate.duration_s,
            created_at=time.time(),
        )
        record = ScanRecord(info=info, slices=[SliceRecord() for _ in range(estimate.slices)])
        self.store.add_scan(record, request, request_id)
        job = self._jobs[info.id] = Job(record, request)
        self._tell(job)
        return info

    def hold(self, held: bool) -> None:
        self.held = held
        for job in self.waiting[:1]:
            if not held and job.info.state in (ScanState.PAUSED, ScanState.INTERRUPTED):
                job.set(state=ScanState.QUEUED, fault=None)
                self.commit(job)
            elif held and job.info.state is ScanState.QUEUED and job.record.beam:
                job.set(state=ScanState.PAUSED)
                self.commit(job)
        self.flush()
        self.changed.send()

    def commit(self, job: Job) -> None:
        """After any change to a scan but its count of projections."""
        self._unsaved.add(job.info.id)
        self.flush()
        self._tell(job)

    def announce(self, job: Job, step: Step | None = None) -> None:
        self.publisher.publish(
            Progress(
                scan_id=job.info.id,
                scan=job.info,
                remaining_s=job.remaining_s,
                step=step.name if step else None,
                step_share=step.share if step else None,
            )
        )
        self.progressed.send()

    def flush(self) -> None:
        """What cannot be written now is written by a later call."""
        try:
            if self.held != self._held_on_disk:
                self.store.set_held(self.held)
                self._held_on_disk = self.held
            for scan_id in sorted(self._unsaved):
                self.store.update_scan(self._jobs[scan_id].record)
                self._unsaved.remove(scan_id)
                if self._jobs[scan_id].info.state.is_final:
                    del self._jobs[scan_id]
        except StorageError as error:
            _log.debug("store_behind", cause=str(error))

    def recount(self, job: Job) -> None:
        """The projections on disk are the record, whatever was last noted about them."""
        for slice_index, measured in self.store.counts(job.info.id).items():
            job.count(slice_index, measured)
        for slice_index in job.slices_at(NextStep.MEASURE):
            if job.is_complete(slice_index):
                job.end_slice(slice_index)

    def _recover(self, record: ScanRecord) -> None:
        job = self._jobs[record.info.id] = Job(record, self.store.request(record.info.id))
        self.recount(job)
        record.must_home = record.beam is not None
        if job.info.state is ScanState.RUNNING:
            job.interrupt(CUT_OFF)
        elif not job.info.state.needs_rig:
            job.set(fault=None)
        self._unsaved.add(job.info.id)

    def _record(self, scan_id: int) -> ScanRecord:
        if record := self.store.record(scan_id):
            return record
        raise RefusedError("not_found", f"there is no scan {scan_id}")

    def _tell(self, job: Job) -> None:
        info = job.info
        fault = {"fault": info.fault.message} if info.fault else {}
        _log.info(
            "scan",
            id=info.id,
            name=info.name,
            state=str(info.state),
            measured=info.measured,
            **fault,
        )
        self.announce(job)
        self.changed.send()
