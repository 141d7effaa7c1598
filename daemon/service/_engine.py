"""Decides what the rig does: the queue's first scan, or a chore between scans."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import structlog

from ...recon import InputError
from ..acquisition import RigFault, check_plan
from ..protocol import Activity, Fault, Image, Projection, RefusedError, ScanState
from ..store import BeamSettings, DataFolder, NextStep, StorageError
from ._beams import BeamKeeper, frame_of
from ._faults import SHUT_DOWN, cut_short, rig_fault
from ._job import Job
from ._measuring import SliceRun
from ._queue import ScanQueue
from ._rig_thread import RigThread, StoppedError

Chore: TypeAlias = Literal["homing", "calibrating", "loading"]

_PROJECTIONS_TO_TRUST_THE_PACE = 4
_log = structlog.get_logger()


class Engine:
    def __init__(
        self,
        queue: ScanQueue,
        thread: RigThread,
        folder: DataFolder,
        beams: BeamKeeper,
        on_projection: Callable[[Job, Projection], None],
    ) -> None:
        self._queue, self._thread, self._folder = queue, thread, folder
        self._beams, self._on_projection = beams, on_projection
        self.fault: Fault | None = None
        """Of the latest chore. A scan carries its own."""
        self._connecting = True
        self._chore: Chore | None = None
        self._job: Job | None = None
        self._run: SliceRun | None = None
        self._first_arrival_at = 0.0
        self._aborted_by: str | None = None
        self._closing = self._at_loading_position = self._must_unload = False

    @property
    def activity(self) -> Activity:
        # Older clients know no activity for the way to the loading position.
        chore: Activity | None = "homing" if self._chore == "loading" else self._chore
        busy = "scanning" if self._job else chore
        if busy and self._thread.stop_wanted.is_set():
            return "stopping"
        return busy or ("connecting" if self._connecting else "idle")

    @property
    def loading(self) -> Literal["moving", "ready"] | None:
        if self._chore == "loading":
            return "moving"
        is_due = self._job or self._chore or self._queue.next_to_measure
        return "ready" if self._at_loading_position and not is_due else None

    async def run(self) -> None:
        """Returns after `shut_down`, with the axes at rest."""
        rig, queue = self._thread.rig, self._queue
        # Connecting stops whatever a dead daemon left moving, so it is never cut short.
        self.fault = await self._attempt(rig.connect)
        self._connecting = False
        queue.changed.send()
        while not self._closing:
            if self._chore:
                await self._see_to(self._chore)
            elif job := queue.next_to_measure:
                await self._scan(job)
            elif self._is_loading_due():
                self.begin_chore("loading")
                continue
            else:
                await queue.changed.wait()
                continue
            self._thread.stop_wanted.clear()
            queue.changed.send()
        await self._attempt(rig.close)

    def begin_chore(self, chore: Chore) -> None:
        if self._job or self._chore:
            raise RefusedError("conflict", f"the rig is {self.activity}; pause it or wait")
        self._chore, self.fault = chore, None
        self._queue.changed.send()

    def pause(self, by: str) -> None:
        self._must_unload = False
        self._stop_rig()
        self._queue.hold(by)

    def resume(self) -> None:
        self._queue.release()

    def confirm_loaded(self, scan_id: int) -> None:
        queue, job = self._queue, self._queue.job(scan_id)
        if not job.info.awaits_part:
            raise RefusedError("conflict", f"scan {scan_id} is not waiting for its part")
        if job is not queue.awaiting_part or any(other.blocks_rig for other in queue.jobs):
            raise RefusedError("conflict", f"it is not yet the turn of scan {scan_id}")
        if queue.held:
            raise RefusedError("conflict", "the queue is held; `thztomo resume` comes first")
        if self.loading != "ready":
            raise RefusedError("conflict", "the stages have not reached the loading position")
        job.set(awaits_part=False)
        queue.commit(job)

    def abort(self, scan_id: int | None, by: str) -> None:
        queue = self._queue
        if scan_id is None and self._chore:
            being_loaded = queue.awaiting_part if self._chore == "loading" else None
            self._stop_rig()
            if being_loaded:
                queue.abort(being_loaded, by)
            if queue.waiting:
                queue.hold()
            return
        if scan_id is None and not queue.waiting:
            raise RefusedError("conflict", "there is no scan to abort")
        job = queue.job(scan_id) if scan_id else queue.waiting[0]
        if job is self._job:
            self._aborted_by = by
            self._stop_rig()
        elif job.info.state.needs_rig:
            self._must_unload &= job.record.beam is None
            queue.abort(job, by)
        elif job.info.ending != "aborted":
            raise RefusedError("conflict", f"scan {scan_id} has already been measured")

    def stop_if_converged(self, image: Image) -> None:
        """End the slice early if it has settled, and that was asked for."""
        job, run = self._job, self._run
        wanted = image.settled and job and job.request.stop_when_settled
        if wanted and run and (run.scan_id, run.slice_index) == (image.scan_id, image.slice_index):
            run.enough.set()

    def shut_down(self) -> None:
        self._closing = True
        self._stop_rig()

    def _stop_rig(self) -> None:
        if self._job or (self._chore and not self._connecting):
            self._thread.stop_wanted.set()
        else:
            self._chore = None
        self._queue.changed.send()

    def _is_loading_due(self) -> bool:
        is_wanted = self._must_unload or self._queue.awaiting_part
        return bool(is_wanted and self._queue.may_move and not self._at_loading_position)

    async def _see_to(self, chore: Chore) -> None:
        self._at_loading_position = self._must_unload = False
        self.fault = await self._attempt(partial(self._do_chore, chore))
        was_stopped = self._thread.stop_wanted.is_set()
        if chore == "loading":
            self._at_loading_position = not (self.fault or was_stopped)
        elif was_stopped:
            self.fault = self.fault or cut_short(chore)
        self._chore = None
        if self.fault and self._queue.waiting:
            self._queue.hold()

    def _do_chore(self, chore: Chore) -> None:
        rig = self._thread.rig
        rig.connect()
        work = {
            "homing": rig.home,
            "calibrating": rig.calibrate,
            "loading": rig.go_to_loading_position,
        }
        work[chore]()

    async def _attempt(self, work: Callable[[], None]) -> Fault | None:
        try:
            await self._thread.run(work)
        except StoppedError:
            pass
        except Exception as error:
            expected = isinstance(error, RigFault | StorageError | InputError)
            _log.error("fault", cause=str(error), exc_info=not expected)
            return rig_fault(error)
        return None

    async def _scan(self, job: Job) -> None:
        queue, stop_wanted = self._queue, self._thread.stop_wanted
        self._job, self._aborted_by, self.fault, self._thread.notice = job, None, None, None
        self._at_loading_position = self._must_unload = False
        fault = self._check(job)
        if not fault:
            job.set(
                state=ScanState.RUNNING, fault=None, started_at=job.info.started_at or time.time()
            )
            queue.commit(job)
            if job.record.must_home:
                fault = await self._attempt(partial(self._do_chore, "homing"))
                job.record.must_home = stop_wanted.is_set()
        while not fault and not stop_wanted.is_set() and job.slices_at(NextStep.MEASURE):
            fault = await self._scan_slice(job, job.slices_at(NextStep.MEASURE)[0])
        self._job = None
        if job.info.state.needs_rig:
            self._set_aside(job, fault)
        elif self._aborted_by:
            job.record.may_add_angles = False
            if queue.waiting:
                queue.hold()
        else:
            self._must_unload = job.request.wait_for_part and not queue.held

    def _set_aside(self, job: Job, fault: Fault | None) -> None:
        queue = self._queue
        if self._aborted_by:
            self.fault = fault
            queue.abort(job, self._aborted_by, was_running=True)
            return
        if fault:
            job.interrupt(fault)
            queue.hold()
        elif self._closing:
            job.interrupt(SHUT_DOWN)
        else:
            job.set(state=ScanState.PAUSED)
        queue.commit(job)
        if not queue.held and not self._closing:
            queue.release()  # It was resumed while the axes were still stopping.

    def _check(self, job: Job) -> Fault | None:
        """The configuration may have changed since the scan was queued."""
        rig, beam = self._thread.configuration, self._beams.settings(job.request)
        try:
            self._queue.recount(job)
            if job.info.measured and job.record.beam:
                _check_same_beam(job.record.beam, beam)
            if job.info.measured and job.record.frame not in (None, frame_of(rig)):
                raise InputError(
                    "an axis's zero, sign or microstep has changed since this scan began"
                )
            for slice_index in job.slices_at(NextStep.MEASURE):
                check_plan(job.plan_of(slice_index), rig)
            if not (job.info.measured and job.record.beam):
                self._beams.assign(job)
            job.record.frame = frame_of(rig)
            # Projections on disk must never belong to a scan that the disk says has not begun.
            self._queue.store.update_scan(job.record)
        except (InputError, StorageError) as error:
            return rig_fault(error)
        return None

    async def _scan_slice(self, job: Job, slice_index: int) -> Fault | None:
        layer, loop = job.record.slices[slice_index], asyncio.get_running_loop()
        run = self._run = SliceRun(
            scan_id=job.info.id,
            slice_index=slice_index,
            plan=job.plan_of(slice_index),
            first=layer.measured,
            angles=job.angles_of(slice_index),
        )
        if layer.settled:
            run.enough.set()

        def announce(projection: Projection) -> None:
            loop.call_soon_threadsafe(self._arrived, job, run, projection)

        fault = await self._attempt(partial(run.measure, self._thread.rig, self._folder, announce))
        self._run = None
        layer.settled = run.enough.is_set() and layer.measured < run.angles
        if run.repeat:
            layer.repeat = run.repeat
            job.record.may_add_angles &= not run.repeat.moved
            job.end_slice(slice_index)
            self._queue.commit(job)
        return fault

    def _arrived(self, job: Job, run: SliceRun, projection: Projection) -> None:
        job.count(run.slice_index, projection.index + 1)
        since_first, rig = projection.index - run.first, self._thread.rig
        self._queue.publisher.publish(projection)
        self._on_projection(job, projection)
        job.record.slices[run.slice_index].calibration = rig.calibration()
        if since_first == 0:
            self._first_arrival_at = time.monotonic()
            job.record.devices = rig.state()["devices"]
            self._queue.commit(job)
            return
        if since_first >= _PROJECTIONS_TO_TRUST_THE_PACE:
            job.seconds_per_projection = (time.monotonic() - self._first_arrival_at) / since_first
        self._queue.announce(job)


def _check_same_beam(then: BeamSettings, now: BeamSettings) -> None:
    """What was not stated when the scan began may have been written down since."""
    same_band = (then.band_ghz, then.frequency_ghz) == (now.band_ghz, now.frequency_ghz)
    waists = (then.waist_mm, now.waist_mm), (then.waist_z_mm, now.waist_z_mm)
    if not same_band or any(old not in (None, new) for old, new in waists):
        raise InputError("the rig's band or beam waist has changed since this scan began")
    if then.polarization not in (None, now.polarization or "perpendicular"):
        raise InputError("the rig's polarization has changed since this scan began")
