"""Decides what the rig does: the queue's first scan, or a chore between scans."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

import structlog

from ...recon import InputError
from ..acquisition import RigFault, check_plan
from ..protocol import Activity, Fault, Image, Projection, RefusedError, ScanState
from ..store import BeamSettings, DataFolder, NextStep, StorageError
from ._faults import SHUT_DOWN, cut_short, rig_fault
from ._job import Job
from ._measuring import SliceRun
from ._queue import ScanQueue
from ._rig_thread import RigThread, StoppedError

_PROJECTIONS_TO_TRUST_THE_PACE = 4
_log = structlog.get_logger()


class Engine:
    def __init__(
        self,
        queue: ScanQueue,
        thread: RigThread,
        folder: DataFolder,
        on_projection: Callable[[Job, Projection], None],
    ) -> None:
        self._queue, self._thread, self._folder = queue, thread, folder
        self._on_projection = on_projection
        self.fault: Fault | None = None
        """Of the latest chore. A scan carries its own."""
        self._connecting = True
        self._chore: Activity | None = None
        self._job: Job | None = None
        self._run: SliceRun | None = None
        self._first_arrival_at = 0.0
        self._aborting = self._closing = False

    @property
    def activity(self) -> Activity:
        busy = "scanning" if self._job else self._chore
        if busy and self._thread.stop_wanted.is_set():
            return "stopping"
        return busy or ("connecting" if self._connecting else "idle")

    async def run(self) -> None:
        """Returns after `shut_down`, with the axes at rest."""
        rig, queue = self._thread.rig, self._queue
        # Connecting stops whatever a dead daemon left moving, so it is never cut short.
        self.fault = await self._attempt(rig.connect)
        self._connecting = False
        queue.changed.send()
        while not self._closing:
            if self._chore:
                self.fault = await self._attempt(partial(self._do_chore, self._chore))
                if self._thread.stop_wanted.is_set():
                    self.fault = self.fault or cut_short(self._chore)
                self._chore = None
                if self.fault and queue.waiting:
                    queue.hold(True)
            elif queue.waiting and not queue.held:
                await self._scan(queue.waiting[0])
            else:
                await queue.changed.wait()
                continue
            self._thread.stop_wanted.clear()
            queue.changed.send()
        await self._attempt(rig.close)

    def begin_chore(self, chore: Activity) -> None:
        if self._job or self._chore:
            raise RefusedError("conflict", f"the rig is {self.activity}; pause it or wait")
        self._chore, self.fault = chore, None
        self._queue.changed.send()

    def pause(self) -> None:
        self._stop_rig()
        self._queue.hold(True)

    def resume(self) -> None:
        self._queue.hold(False)

    def abort(self, scan_id: int | None) -> None:
        queue = self._queue
        if scan_id is None and self._chore:
            self._stop_rig()
            if queue.waiting:
                queue.hold(True)
            return
        if scan_id is None and not queue.waiting:
            raise RefusedError("conflict", "there is no scan to abort")
        job = queue.job(scan_id) if scan_id else queue.waiting[0]
        if job is self._job:
            self._aborting = True
            self._stop_rig()
        elif job.info.state.needs_rig:
            job.abort()
            queue.commit(job)
            queue.hold(queue.held and bool(queue.waiting))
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

    def _do_chore(self, chore: Activity) -> None:
        rig = self._thread.rig
        rig.connect()
        if chore == "homing":
            rig.home()
        else:
            rig.calibrate()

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
        self._job, self._aborting, self.fault, self._thread.notice = job, False, None, None
        fault = self._check(job)
        if job.info.ending:
            queue.commit(job)
        elif not fault:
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
        elif self._aborting and queue.waiting:
            queue.hold(True)

    def _set_aside(self, job: Job, fault: Fault | None) -> None:
        queue = self._queue
        if self._aborting:
            job.abort()
            # Whoever aborts does not expect the motors to start on the next scan at once.
            self.fault = fault
            queue.hold(bool(queue.waiting))
        elif fault:
            job.interrupt(fault)
            queue.hold(True)
        elif self._closing:
            job.interrupt(SHUT_DOWN)
        else:
            job.set(state=ScanState.PAUSED)
        queue.commit(job)

    def _check(self, job: Job) -> Fault | None:
        """The configuration may have changed since the scan was queued."""
        rig = self._thread.configuration
        beam = BeamSettings(
            waist_mm=rig.beam_waist_mm,
            band_ghz=(rig.front_end.start_ghz, rig.front_end.stop_ghz),
            frequency_ghz=tuple(job.request.plan.frequency_ghz(rig).tolist()),
        )
        frame: dict[str, tuple[float, int, float | None]] = {
            role: (axis.mechanics.zero, axis.sign, axis.microstep)
            for role, axis in rig.axes.items()
        }
        try:
            self._queue.recount(job)
            if job.info.measured and job.record.beam not in (None, beam):
                raise InputError("the rig's band or beam waist has changed since this scan began")
            if job.info.measured and job.record.frame not in (None, frame):
                raise InputError(
                    "an axis's zero, sign or microstep has changed since this scan began"
                )
            for slice_index in job.slices_at(NextStep.MEASURE):
                check_plan(job.plan_of(slice_index), rig)
            job.record.beam, job.record.frame = beam, frame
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
        )

        def announce(projection: Projection) -> None:
            loop.call_soon_threadsafe(self._arrived, job, run, projection)

        fault = await self._attempt(partial(run.measure, self._thread.rig, self._folder, announce))
        self._run = None
        layer.settled = run.enough.is_set() and layer.measured < run.plan.angles
        if job.is_complete(slice_index):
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
