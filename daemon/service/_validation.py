"""Decides whether a request can be queued, without keeping an abort or a measurement waiting."""

import asyncio
import hashlib
from functools import partial

from msgspec import structs

from ...recon import InputError
from ..protocol import Estimate, ScanRequest, encode
from ..store import BeamSettings, DataFolder
from ..worker import Admit, TaskError, Worker, admit
from ._beams import BeamKeeper
from ._queue import ScanQueue
from ._references import check_good_scan
from ._rig_thread import in_thread

_SMALL_DRAWING_LENGTH = 20_000
_KEEP_WORKER_S = 20.0
_REMEMBERED = 200


class RequestValidator:
    def __init__(
        self, queue: ScanQueue, beams: BeamKeeper, folder: DataFolder, worker: Worker
    ) -> None:
        self._queue, self._beams, self._folder, self._worker = queue, beams, folder, worker
        self._one_at_a_time = asyncio.Lock()
        self._sound: dict[bytes, Estimate] = {}
        """Requests that were admitted as they are, so that a recipe is checked only once."""
        self._dismissal: asyncio.TimerHandle | None = None

    async def admit(self, request: ScanRequest) -> tuple[ScanRequest, Estimate]:
        """The request as it will be carried out. Raises `InputError` or `StorageError`."""
        labels = {key: getattr(request, key).strip() for key in ("serial", "lot", "operator")}
        request = structs.replace(request, **labels)
        if request.propose_plan and request.compare_with:
            # Two scans are best compared reading by reading.
            good = self._queue.job(request.compare_with)
            own = {"angles": good.angles_of(0), "height_mm": request.plan.height_mm}
            plan = structs.replace(good.request.plan, **own)
            request = structs.replace(request, plan=plan, propose_plan=False, trim_offsets=False)
        task = Admit(request=request, rig=self._beams.rig_for(request))
        return await self._admit(task, self._beams.settings(request))

    async def admit_second_look(
        self, request: ScanRequest, beam: BeamSettings, waist_mm: float | None
    ) -> None:
        """Against the rig as it was when the scan was measured."""
        rig = self._beams.rig_for(request)
        start_ghz, stop_ghz = beam.band_ghz
        front_end = structs.replace(
            rig.front_end, start_ghz=start_ghz, stop_ghz=stop_ghz, beam_waist_mm=waist_mm
        )
        then = structs.replace(rig, front_end=front_end, beam_waist_mm=waist_mm)
        await self._admit(Admit(request=request, rig=then, is_measured=True), beam)

    async def _admit(self, task: Admit, beam: BeamSettings) -> tuple[ScanRequest, Estimate]:
        request = task.request
        is_small = not request.slices and len(request.part_toml or "") < _SMALL_DRAWING_LENGTH
        if not (estimate := self._sound.get(_fingerprint(task))):
            async with self._one_at_a_time:
                if is_small and request.settings.method != "wave":
                    work = partial(admit, request, task.rig, is_measured=task.is_measured)
                    request, estimate = await in_thread(work)
                else:
                    request, estimate = await self._admit_in_worker(task)
            self._sound[_fingerprint(structs.replace(task, request=request))] = estimate
            if len(self._sound) > _REMEMBERED:
                del self._sound[next(iter(self._sound))]
        check_good_scan(self._queue, request, beam)
        # Until a scan ends, it lies both in the store and in its file.
        self._folder.check_room(2 * estimate.size_bytes)
        return request, estimate

    async def _admit_in_worker(self, task: Admit) -> tuple[ScanRequest, Estimate]:
        """The worker stays a while, since an estimate is usually followed by a start."""
        if self._dismissal:
            self._dismissal.cancel()
        if not self._worker.is_alive:
            self._worker.stop()
        try:
            admitted = (await self._worker.run(task)).admitted
        except TaskError as error:
            if error.kind == "input":
                raise InputError(str(error)) from error
            raise
        finally:
            loop = asyncio.get_running_loop()
            self._dismissal = loop.call_later(_KEEP_WORKER_S, self._worker.stop)
        assert admitted
        return admitted


def _fingerprint(task: Admit) -> bytes:
    return hashlib.sha256(encode(structs.replace(task, request=task.request.unlabelled))).digest()
