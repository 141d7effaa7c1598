"""Evaluates past measurements again, as a scan of its own that needs no rig."""

import time
from copy import deepcopy

from msgspec import structs

from ...recon import InputError
from ..protocol import Recipe, Reevaluate, RefusedError, ScanInfo, ScanRequest, ScanState
from ..store import DataFolder, NextStep, ScanRecord
from ._beams import BeamKeeper
from ._job import Job
from ._queue import MAX_WAITING_SCANS, ScanQueue
from ._validation import RequestValidator

_KEPT = (
    *("id", "name", "serial", "lot", "measure_beam", "measured", "planned", "slices", "ending"),
    *("created_at", "started_at", "ended_at"),
)


class SecondLooks:
    def __init__(
        self, queue: ScanQueue, validator: RequestValidator, beams: BeamKeeper, folder: DataFolder
    ) -> None:
        self._queue, self._validator, self._beams, self._folder = queue, validator, beams, folder

    async def prepare(self, command: Reevaluate, recipe: Recipe | None) -> Job:
        """The job, checked, but still under the earlier scan's id."""
        earlier = self._queue.job(command.scan_id)
        settings = earlier.record.beam
        if not earlier.info.state.is_final:
            raise RefusedError("conflict", f"scan {command.scan_id} is still {earlier.info.state}")
        if not earlier.info.measured or settings is None:
            raise RefusedError("conflict", f"scan {command.scan_id} measured nothing")
        if len(self._queue.jobs) - len(self._queue.waiting) >= MAX_WAITING_SCANS:
            raise RefusedError("limit", f"{MAX_WAITING_SCANS} scans are being evaluated already")
        if earlier.info.measure_beam and (recipe or command.beam_id):
            raise InputError(f"scan {command.scan_id} is of a gauge; only its drawing can change")
        request = _corrected(earlier.request, command, recipe)
        if (
            request.compare_with
            and self._queue.job(request.compare_with).measured_id == earlier.measured_id
        ):
            raise InputError("compare_with: a scan cannot be its own good part")
        self._check_measurements_remain(self._queue.job(earlier.measured_id), request)
        beam_id, waist_mm = command.beam_id or earlier.info.beam_id, settings.waist_mm
        if beam_id:
            beam = self._beams.get(beam_id)
            if cause := self._beams.misfit(beam, settings, earlier.record.frame):
                raise InputError(f"beam_id: beam {beam_id} does not suit this scan: {cause}")
            waist_mm = beam.waist_mm
        await self._validator.admit_second_look(request, settings, waist_mm)
        return Job(_record(earlier, request, command, recipe, beam_id), request)

    def add(self, job: Job, request_id: str | None) -> ScanInfo:
        job.set(id=self._queue.store.next_id(), created_at=time.time())
        return self._queue.enter(job, request_id)

    def _check_measurements_remain(self, measured: Job, request: ScanRequest) -> None:
        if not (measured.info.pruned or request.inspection == "wave" or request.measure_beam):
            return
        for index, layer in enumerate(measured.record.slices):
            if layer.measured and not (self._folder.scans / measured.file_of(index)).exists():
                raise moved_away(measured.file_of(index))


def moved_away(name: str) -> RefusedError:
    return RefusedError(
        "not_found",
        f"the file {name} has been moved or deleted; put it back into the folder scans of the "
        "service's data folder",
    )


def _corrected(request: ScanRequest, command: Reevaluate, recipe: Recipe | None) -> ScanRequest:
    request = structs.replace(request, operator=command.operator.strip(), note=command.note)
    part_toml, slices = command.part_toml, command.slices
    if recipe:
        if part_toml or slices:
            raise InputError("recipe, part_toml: give only one of them")
        own = recipe.request
        part_toml, slices = own.part_toml, own.slices
        if own.heights_mm != request.heights_mm:
            raise InputError(f"recipe: {recipe.name!r} is for other heights than this scan's")
        request = structs.replace(request, settings=own.settings, compare_with=own.compare_with)
    elif not (part_toml or slices):
        return request
    if slices and tuple(layer.height_mm for layer in slices) != request.heights_mm:
        raise InputError("slices: must have the heights of the scan, in their order")
    slices = slices or tuple(structs.replace(layer, part_toml=None) for layer in request.slices)
    return structs.replace(request, part_toml=part_toml, slices=slices if request.slices else ())


def _record(
    earlier: Job,
    request: ScanRequest,
    command: Reevaluate,
    recipe: Recipe | None,
    beam_id: int | None,
) -> ScanRecord:
    past, info = earlier.record, earlier.info
    name, version = info.recipe, info.recipe_version
    if recipe:
        name, version = recipe.name, recipe.version
    elif command.part_toml or command.slices:
        name = version = None  # No recipe holds this drawing.
    slices = deepcopy(past.slices)
    for layer in slices:
        layer.stage, layer.has_result = NextStep.SAVE if layer.measured else NextStep.NOTHING, False
    return ScanRecord(
        info=ScanInfo(
            **{key: getattr(info, key) for key in _KEPT},
            state=ScanState.SAVING,
            inspection=request.inspection,
            expected_s=0.0,
            operator=request.operator,
            note=request.note,
            recipe=name,
            recipe_version=version,
            beam_id=beam_id,
            second_look_of=earlier.measured_id,
        ),
        slices=slices,
        beam=past.beam,
        frame=past.frame,
        devices=past.devices,
        interruptions=past.interruptions,
        earlier={"id": info.id, "verdict": info.verdict},
        beam_warning=None if beam_id else past.beam_warning,
    )
