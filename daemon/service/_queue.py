"""The queue and every other scan that has not ended, in memory and in the store."""

import time
from typing import Any

import structlog
from msgspec import structs

from ..protocol import (
    Estimate,
    ListScans,
    Progress,
    Recipe,
    RefusedError,
    ScanInfo,
    ScanRequest,
    ScanState,
    Verdict,
)
from ..store import Hold, ScanRecord, SliceRecord, StorageError, Store, search_key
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
        self._hold = self._hold_on_disk = store.hold()
        for record in store.unended_records():
            self._recover(record)
        # Someone who is loading a part was promised that the stages stay still.
        if self.held or self.awaiting_part or (self.waiting and not resume_automatically):
            self.hold()
        else:
            self.release()

    @property
    def held(self) -> bool:
        return self._hold is not None

    @property
    def held_by(self) -> tuple[str, ...]:
        return self._hold.by if self._hold else ()

    @property
    def jobs(self) -> list[Job]:
        """Oldest first."""
        return [job for job in self._jobs.values() if not job.info.state.is_final]

    @property
    def waiting(self) -> list[Job]:
        """Those that still need the rig; the first is being measured, or is next."""
        return [job for job in self._jobs.values() if job.info.state.needs_rig]

    @property
    def awaiting_part(self) -> Job | None:
        return next((job for job in self.waiting[:1] if job.info.awaits_part), None)

    @property
    def may_move(self) -> bool:
        return not self.held and not any(job.blocks_rig for job in self.jobs)

    @property
    def next_to_measure(self) -> Job | None:
        is_due = self.may_move and self.waiting and not self.awaiting_part
        return self.waiting[0] if is_due else None

    def job(self, scan_id: int) -> Job:
        """Also of a scan that has ended."""
        return self._jobs.get(scan_id) or Job(self._record(scan_id), self.store.request(scan_id))

    def info(self, scan_id: int) -> ScanInfo:
        return (self._jobs.get(scan_id) or self._record(scan_id)).info

    def latest_look(self, scan_id: int) -> ScanInfo:
        """The evaluation of this scan's measurements that holds today."""
        info = self.info(scan_id)
        while info.superseded_by:
            info = self.info(info.superseded_by)
        return info

    def search(self, query: ListScans) -> list[ScanInfo]:
        stored = self.store.search(query)
        return [self._jobs[info.id].info if info.id in self._jobs else info for info in stored]

    def add(
        self,
        request: ScanRequest,
        estimate: Estimate,
        request_id: str | None,
        recipe: Recipe | None = None,
    ) -> ScanInfo:
        if len(self.waiting) >= MAX_WAITING_SCANS:
            raise RefusedError("limit", f"the queue is full: it holds {MAX_WAITING_SCANS} scans")
        self._check_part_can_be_there(request)
        info = ScanInfo(
            id=self.store.next_id(),
            name=request.name,
            state=ScanState.QUEUED,
            planned=estimate.angles * estimate.slices,
            slices=estimate.slices,
            inspection=request.inspection,
            expected_s=estimate.duration_s,
            created_at=time.time(),
            serial=request.serial,
            lot=request.lot,
            operator=request.operator,
            note=request.note,
            recipe=recipe.name if recipe else None,
            recipe_version=recipe.version if recipe else None,
            awaits_part=request.wait_for_part,
            measure_beam=request.measure_beam,
        )
        record = ScanRecord(
            info=info,
            slices=[SliceRecord(angles=request.first_angles) for _ in range(estimate.slices)],
            may_add_angles=estimate.angles < request.plan.angles,
        )
        return self.enter(Job(record, request), request_id)

    def enter(self, job: Job, request_id: str | None) -> ScanInfo:
        if job.request.compare_with:
            self.amend(job.request.compare_with, pinned=True)
        self.store.add_scan(job.record, job.request, request_id)
        self._jobs[job.info.id] = job
        self._tell(job)
        return job.info

    def amend(self, scan_id: int, **fields: Any) -> ScanInfo:
        """Change what is noted beside a scan, ended or not. Raises `StorageError`."""
        job = self.job(scan_id)
        info = structs.replace(job.info, **fields)
        self.store.update_scan(structs.replace(job.record, info=info))
        job.set(**fields)
        return info

    def hold(self, by: str | None = None) -> None:
        """`by` names a client that asks for it."""
        present = self._hold or Hold()
        self._hold = Hold(
            by=tuple(dict.fromkeys((*present.by, by))) if by else present.by,
            while_idle=present.while_idle or bool(by and not self.waiting),
        )
        for job in self.waiting[:1]:
            if job.info.state is ScanState.QUEUED and job.record.beam:
                job.set(state=ScanState.PAUSED)
                self.commit(job)
        self.flush()
        self.changed.send()

    def release(self) -> None:
        self._hold = None
        for job in self.waiting[:1]:
            if job.info.state in (ScanState.PAUSED, ScanState.INTERRUPTED):
                job.set(state=ScanState.QUEUED, fault=None)
                self.commit(job)
        self.flush()
        self.changed.send()

    def abort(self, job: Job, by: str, *, was_running: bool = False) -> None:
        """Whoever aborts does not expect the motors to start on the next scan at once."""
        was_being_loaded = job is self.awaiting_part
        job.abort()
        self.commit(job)
        if self.waiting:
            if was_running or (was_being_loaded and not self.awaiting_part):
                self.hold()
        elif self._hold and not self._hold.while_idle and set(self._hold.by) <= {by}:
            self.release()

    def commit(self, job: Job) -> None:
        """After any change to a scan but its count of projections."""
        self._unsaved.add(job.info.id)
        self.flush()
        self._tell(job)
        if job.info.verdict:
            event = Verdict(scan_id=job.info.id, outcome=job.info.verdict, scan=job.info)
            self.publisher.publish(event)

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
            if self._hold != self._hold_on_disk:
                self.store.set_hold(self._hold)
                self._hold_on_disk = self._hold
            for scan_id in sorted(self._unsaved):
                job = self._jobs[scan_id]
                if job.info.state.is_final:
                    self._supersede(job)
                self.store.update_scan(job.record)
                self._unsaved.remove(scan_id)
                if job.info.state.is_final:
                    del self._jobs[scan_id]
        except StorageError as error:
            _log.debug("store_behind", cause=str(error))

    def recount(self, job: Job) -> None:
        """The projections on disk are the record, whatever was last noted about them."""
        for slice_index, measured in self.store.counts(job.info.id).items():
            job.count(slice_index, measured)

    def _check_part_can_be_there(self, request: ScanRequest) -> None:
        """One part on the table must not earn verdicts under several serial numbers."""
        if not request.serial or request.wait_for_part:
            return
        for job in self.jobs:
            is_known = job.info.serial or job.info.measure_beam or job.request.wait_for_part
            is_another = is_known and search_key(job.info.serial) != search_key(request.serial)
            if is_another and (job.info.state.needs_rig or job.blocks_rig):
                raise RefusedError(
                    "conflict",
                    f"scan {job.info.id} is ahead, so its part would be measured as "
                    f"{request.serial!r}; let this scan wait for its part (--load, wait_for_part)",
                )

    def _supersede(self, job: Job) -> None:
        """Of two evaluations of one measurement the later holds, unless it gave no result."""
        if job.info.second_look_of is None or job.info.state is ScanState.FAILED:
            return
        latest = self.latest_look(job.info.second_look_of)
        if latest.id < job.info.id:
            self.amend(latest.id, superseded_by=job.info.id)
        elif latest.id > job.info.id:
            job.set(superseded_by=latest.id)

    def _recover(self, record: ScanRecord) -> None:
        job = self._jobs[record.info.id] = Job(record, self.store.request(record.info.id))
        self.recount(job)
        if job.info.state is ScanState.RUNNING:
            job.interrupt(CUT_OFF)
        elif not job.info.state.needs_rig:
            job.set(fault=None)
            record.may_add_angles = False  # The part may have been taken off meanwhile.
        if job.info.state.needs_rig and not job.info.measured:
            job.set(awaits_part=job.request.wait_for_part)
        self._unsaved.add(job.info.id)

    def _record(self, scan_id: int) -> ScanRecord:
        if record := self.store.record(scan_id):
            return record
        raise RefusedError("not_found", f"there is no scan {scan_id}")

    def _tell(self, job: Job) -> None:
        info = job.info
        more = {
            "serial": info.serial,
            "verdict": info.verdict,
            "fault": info.fault and info.fault.message,
        }
        _log.info(
            "scan",
            id=info.id,
            name=info.name,
            state=str(info.state),
            measured=info.measured,
            **{key: value for key, value in more.items() if value},
        )
        self.announce(job)
        self.changed.send()
