"""Carries out commands."""

import os
import uuid
from importlib.metadata import version

from .. import protocol
from ..protocol import (
    Chunk,
    Fault,
    Image,
    ListScans,
    RefusedError,
    RigLimits,
    ScanInfo,
    Snapshot,
    Status,
)
from ..store import DataFolder
from ._beams import BeamKeeper
from ._engine import Engine
from ._faults import HUNG
from ._live import LiveView
from ._queue import ScanQueue
from ._recipes import RecipeBook, request_for
from ._rig_thread import RigThread
from ._second_looks import SecondLooks, moved_away
from ._validation import RequestValidator


class CommandHandler:
    def __init__(
        self,
        queue: ScanQueue,
        engine: Engine,
        thread: RigThread,
        live: LiveView,
        validator: RequestValidator,
        beams: BeamKeeper,
        folder: DataFolder,
        event_port: int,
    ) -> None:
        self._queue, self._engine, self._thread, self._live = queue, engine, thread, live
        self._folder, self._event_port = folder, event_port
        self._run_id, self._software = uuid.uuid4().hex, version("thztomo")
        self._validator, self._beams = validator, beams
        self._recipes = RecipeBook(queue, validator)
        self._second_looks = SecondLooks(queue, validator, beams, folder)

    async def answer(self, command: protocol.AnyCommand, client: str) -> object:
        """Raises `RefusedError`, `InputError` or `StorageError`."""
        match command:
            case protocol.Start() | protocol.InspectPart() | protocol.Reevaluate():
                return self._queued_before(command) or await self._enqueue(command)
            case protocol.EstimateScan(request=request):
                return (await self._validator.admit(request))[1]
            case protocol.SaveRecipe(name=name, request=request):
                return await self._recipes.save(name, request, client)
            case protocol.Pin(scan_id=scan_id, pinned=pinned):
                if not pinned:
                    self._recipes.check_unused(scan_id)
                return self._queue.amend(scan_id, pinned=pinned)
            case protocol.Control():
                self._control(command, client)
                return self.status()
        return self._look_up(command)

    def _look_up(self, command: protocol.Command) -> object:
        match command:
            case protocol.ListScans():
                return self._queue.search(command)
            case protocol.GetScan(scan_id=scan_id):
                return self._queue.info(scan_id)
            case protocol.GetSnapshot(scan_id=wanted, slice_index=slice_index):
                snapshot = self._snapshot(wanted or self._present_id(), slice_index)
                return snapshot if command.whole_request else protocol.with_first_keys(snapshot)
            case protocol.GetImage(scan_id=scan_id, slice_index=index):
                if image := self._image(scan_id, index):
                    return image
                raise RefusedError("not_found", f"scan {scan_id} has no image of slice {index}")
            case protocol.ReadFile():
                return self._read(command)
            case protocol.ListRecipes():
                return self._queue.store.recipes.current()
            case protocol.GetRecipe():
                return self._recipes.get(command.name, command.recipe_version)
            case protocol.ListBeams():
                return self._beams.listed()
            case protocol.GetBeam(beam_id=beam_id):
                return self._beams.get(beam_id)
        return self.status()

    def status(self) -> Status:
        queue, rig = self._queue, self._thread.configuration
        first = next(iter(queue.waiting), None)
        return Status(
            scan_id=first.info.id if first else None,
            run_id=self._run_id,
            software=self._software,
            event_port=self._event_port,
            activity=self._engine.activity,
            held=queue.held,
            fault=self._fault(),
            rig_fault=self._engine.fault,
            notice=self._thread.notice,
            devices=self._thread.devices,
            limits=RigLimits(
                offset_mm=rig.translation.travel_mm,
                height_mm=rig.height.travel_mm if rig.height else None,
            ),
            worker=self._live.state,
            worker_restarts=self._live.restarts,
            scans=tuple(job.info for job in queue.jobs),
            remaining_s=first.remaining_s if first else None,
            free_disk_bytes=self._folder.free_bytes(),
            held_by=queue.held_by,
            loading=self._engine.loading,
            beam=self._beams.latest,
            waist_z_mm=self._beams.waist_z_mm,
            warnings=self._thread.rig.warnings(),
        )

    def _fault(self) -> Fault | None:
        """The one to mend first."""
        if self._thread.is_hung:
            return HUNG
        jobs = (*self._queue.waiting, *self._queue.jobs)
        return self._engine.fault or next((job.info.fault for job in jobs if job.info.fault), None)

    def _control(self, command: protocol.Control, client: str) -> None:
        match command:
            case protocol.Pause():
                self._engine.pause(client)
            case protocol.Resume():
                self._engine.resume()
            case protocol.Abort(scan_id=scan_id):
                self._engine.abort(scan_id, client)
            case protocol.Loaded(scan_id=scan_id):
                self._engine.confirm_loaded(scan_id)
            case protocol.Home():
                self._engine.begin_chore("homing")
            case protocol.Calibrate():
                self._engine.begin_chore("calibrating")
            case protocol.RetireRecipe(name=name):
                self._recipes.retire(name)

    def _queued_before(self, command: protocol.Queueing) -> ScanInfo | None:
        scan_id = self._queue.store.id_of(command.request_id)
        return self._queue.info(scan_id) if scan_id else None

    async def _enqueue(
        self, command: protocol.Start | protocol.InspectPart | protocol.Reevaluate
    ) -> ScanInfo:
        """After each check it looks again, since a repeat may have been admitted meanwhile."""
        recipe, request_id = None, command.request_id
        if isinstance(command, protocol.Reevaluate):
            if command.recipe:
                recipe = self._recipes.get(command.recipe, command.recipe_version)
            job = await self._second_looks.prepare(command, recipe)
            return self._queued_before(command) or self._second_looks.add(job, request_id)
        if isinstance(command, protocol.InspectPart):
            recipe = self._recipes.get(command.recipe, command.recipe_version)
            request = request_for(command, recipe)
        else:
            request = command.request
        admitted = await self._validator.admit(request)
        return self._queued_before(command) or self._queue.add(*admitted, request_id, recipe)

    def _present_id(self) -> int:
        """The scan that the rig is working on, else the last one it worked on, else the next."""
        waiting = [job.info for job in self._queue.waiting[:1]]
        begun = [info for info in waiting if info.started_at]
        measured = self._queue.search(ListScans(limit=1, measured=True))
        for info in (*begun, *measured, *waiting, *self._queue.search(ListScans(limit=1))):
            return info.id
        raise RefusedError("not_found", "there has been no scan yet")

    def _snapshot(self, scan_id: int, slice_index: int | None) -> Snapshot:
        job = self._queue.job(scan_id)
        if slice_index is None:
            begun = [index for index, layer in enumerate(job.record.slices) if layer.measured]
            slice_index = max(begun, default=0)
        if slice_index >= job.info.slices:
            raise RefusedError("not_found", f"scan {scan_id} has no slice {slice_index}")
        plan = job.request.plan
        readings = self._queue.store.readings(job.measured_id, slice_index, plan.offsets)
        return Snapshot(
            scan=job.info,
            request=job.request,
            slice_index=slice_index,
            angle_deg=plan.angle_deg[: job.angles_of(slice_index)],
            offset_mm=plan.offset_mm,
            tau=readings.tau,
            d_mm=readings.d_mm,
            flags=readings.flags,
            image=self._image(scan_id, slice_index),
        )

    def _image(self, scan_id: int, slice_index: int) -> Image | None:
        live = self._live.image
        is_live = live and (live.scan_id, live.slice_index) == (scan_id, slice_index)
        return self._queue.store.image(scan_id, slice_index) or (live if is_live else None)

    def _read(self, command: protocol.ReadFile) -> Chunk:
        # The name only picks among those that the daemon itself gave.
        if command.name not in self._queue.info(command.scan_id).files:
            raise RefusedError("not_found", f"scan {command.scan_id} has no file of that name")
        try:
            with (self._folder.scans / command.name).open("rb") as file:
                facts = os.fstat(file.fileno())
                file.seek(min(command.offset, facts.st_size))
                data = file.read(command.length)
        except FileNotFoundError as error:
            raise moved_away(command.name) from error
        except OSError as error:
            raise RefusedError("not_found", f"{command.name}: {error.strerror}") from error
        revision = f"{facts.st_ino}-{facts.st_mtime_ns}"
        return Chunk(data=data, size_bytes=facts.st_size, revision=revision)
