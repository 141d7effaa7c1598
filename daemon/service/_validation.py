"""Decides whether a request can be queued, without keeping an abort or a measurement waiting."""

import asyncio
from functools import partial

from ...recon import InputError
from ..acquisition import RigConfiguration
from ..protocol import Estimate, ScanRequest
from ..store import DataFolder
from ..worker import Admit, TaskError, Worker, admit
from ._queue import ScanQueue
from ._rig_thread import in_thread

_SMALL_DRAWING_LENGTH = 20_000
_KEEP_WORKER_S = 20.0


class RequestValidator:
    def __init__(
        self, queue: ScanQueue, rig: RigConfiguration, folder: DataFolder, worker: Worker
    ) -> None:
        self._queue, self._rig, self._folder, self._worker = queue, rig, folder, worker
        self._one_at_a_time = asyncio.Lock()
        self._dismissal: asyncio.TimerHandle | None = None

    async def admit(self, request: ScanRequest) -> tuple[ScanRequest, Estimate]:
        """The request as it will be carried out. Raises `InputError` or `StorageError`."""
        is_small = not request.slices and len(request.part_toml or "") < _SMALL_DRAWING_LENGTH
        async with self._one_at_a_time:
            if is_small and request.inspection != "wave":
                request, estimate = await in_thread(partial(admit, request, self._rig))
            else:
                request, estimate = await self._admit_in_worker(request)
        if request.compare_with is not None:
            self._check_good_scan(request.compare_with, request)
        # Until a scan ends, it lies both in the store and in its file.
        self._folder.check_room(2 * estimate.size_bytes)
        return request, estimate

    async def _admit_in_worker(self, request: ScanRequest) -> tuple[ScanRequest, Estimate]:
        """The worker stays a while, since an estimate is usually followed by a start."""
        if self._dismissal:
            self._dismissal.cancel()
        if not self._worker.is_alive:
            self._worker.stop()
        try:
            admitted = (await self._worker.run(Admit(request=request, rig=self._rig))).admitted
        except TaskError as error:
            if error.kind == "input":
                raise InputError(str(error)) from error
            raise
        finally:
            loop = asyncio.get_running_loop()
            self._dismissal = loop.call_later(_KEEP_WORKER_S, self._worker.stop)
        assert admitted
        return admitted

    def _check_good_scan(self, scan_id: int, request: ScanRequest) -> None:
        good = self._queue.job(scan_id)
        if good.info.ending == "aborted":
            raise InputError(f"compare_with: scan {scan_id} was aborted")
        beam, front_end = good.record.beam, self._rig.front_end
        present = (front_end.start_ghz, front_end.stop_ghz), self._rig.beam_waist_mm
        if beam and (beam.band_ghz, beam.waist_mm) != present:
            raise InputError(f"compare_with: scan {scan_id} was made with another band or waist")
        if not set(request.heights_mm) <= set(good.request.heights_mm):
            raise InputError(f"compare_with: scan {scan_id} was made at other heights")
