"""Carries out tasks, inside a worker process."""

import ctypes
import gc
from dataclasses import replace

from msgspec import structs

from ...recon import pipeline
from ...recon._common import Progress
from ...recon.files import beam_to_toml, part_from_toml
from ...recon.files.results import read_reconstruction, write_file, write_volume
from ...recon.inverse import Reconstruction
from ...recon.measurement import Scan, antennas_of
from ..judging import judgement_of, reconstruction_of
from ..protocol import BeamInfo, Image
from ..store import Store
from . import _tasks as tasks
from ._admission import admit
from ._images import image_of
from ._inputs import drawing_of, ray_settings_of, scan_of
from ._live import LiveSlice
from ._station import Station
from ._tasks import Finished, SliceSpec


class TaskRunner:
    def __init__(self, store: Store, progress: Progress) -> None:
        self._store = store
        self._progress = progress
        self._live: LiveSlice | None = None
        self._station = Station()

    def perform(self, task: tasks.Task) -> Finished:
        match task:
            case tasks.Admit(request=request, rig=rig):
                return Finished(admitted=admit(request, rig, is_measured=task.is_measured))
            case tasks.WarmUp():
                pipeline.warm_up()
                # Or a full collection walks all of numba's objects, and holds up a live image.
                gc.collect()
                gc.freeze()
            case tasks.Follow() | tasks.Add() | tasks.Refine():
                return Finished(image=self._live_image(task))
            case tasks.Save(spec=spec):
                write_file(spec.file, scan=scan_of(spec, self._store), part=drawing_of(spec))
            case tasks.Reconstruct(spec=spec):
                scan = scan_of(spec, self._store)
                finished = _finish(spec, scan, self._reconstruct(spec, scan, ray_settings_of(spec)))
                _give_back_memory()
                return finished
            case tasks.Prepare(part_toml=part_toml, settings=settings):
                self._station.prepare(part_toml, settings)
            case tasks.InspectEarly(spec=spec):
                self._station.follow(spec, scan_of(spec, self._store), self._progress)
            case tasks.Inspect():
                return self._inspect(task)
            case tasks.MeasureBeam():
                return self._measure_beam(task)
            case tasks.JoinSlices(slice_files=files, file=file, metadata=metadata):
                results = sorted(map(read_reconstruction, files), key=_height_mm)
                write_volume(file, results, metadata=metadata)
                return Finished(judgement=judgement_of(results, metadata))
            case tasks.Judge():
                return self._judge(task)
        return Finished()

    def _live_image(self, task: tasks.Follow | tasks.Add | tasks.Refine) -> Image | None:
        if isinstance(task, tasks.Follow):
            self._live = LiveSlice(task.spec, self._store)
            return self._live.catch_up()
        if self._live is None:
            return None
        return (
            self._live.add(task.projections) if isinstance(task, tasks.Add) else self._live.refine()
        )

    def _inspect(self, task: tasks.Inspect) -> Finished:
        spec, scan, good = task.spec, scan_of(task.spec, self._store), None
        if task.good:
            verdict = spec.metadata["reference"]["verdict"]
            good = replace(
                scan_of(task.good, self._store), verdict=verdict, drawing=drawing_of(task.good)
            )
        result = self._station.result(spec, scan, self._progress)
        return _finish(spec, scan, result or self._reconstruct(spec, scan, spec.settings, good))

    def _reconstruct(
        self, spec: SliceSpec, scan: Scan, settings: pipeline.Settings, good: Scan | None = None
    ) -> Reconstruction:
        """From the store, as the offline command would from the file, so that the two agree."""
        return pipeline.reconstruct(
            scan, drawing_of(spec), settings, compare_with=good, progress=self._progress
        )

    def _measure_beam(self, task: tasks.MeasureBeam) -> Finished:
        spec, scan, gauge = task.spec, scan_of(task.spec, self._store), drawing_of(task.spec)
        assert gauge, "admission asks for the gauge's drawing"
        found = pipeline.measure_beam(scan, gauge, progress=self._progress)
        antennas = antennas_of(found.beam)
        waist_z_mm = min(antenna.waist_z_mm for antenna in antennas)
        beam = BeamInfo(
            id=spec.scan_id,
            measured_at=task.measured_at,
            band_ghz=spec.beam.band_ghz,
            polarization=found.beam.polarization,
            waist_mm=sum(antenna.waist_mm for antenna in antennas) / 2,
            waist_z_mm=None if found.beam.is_sheet else waist_z_mm,
            advice=tuple(found.advice),
            warnings=tuple(found.warnings),
            beam_toml=beam_to_toml(replace(found.beam, band_ghz=spec.beam.band_ghz)),
        )
        scan = replace(scan, measured_beam=found.beam, beam_waist_mm=None, beam_waist_z_mm=None)
        settings = structs.replace(ray_settings_of(spec), align=True)
        return structs.replace(
            _finish(spec, scan, self._reconstruct(spec, scan, settings)), beam=beam
        )

    def _judge(self, task: tasks.Judge) -> Finished:
        request, results = self._store.request(task.scan_id), []
        for index in range(len(request.heights_mm)):
            if image := self._store.image(task.scan_id, index):
                toml = image.placed_part_toml or request.part_toml_of(index)
                part = part_from_toml(toml).as_drawn() if toml else None
                results.append(reconstruction_of(image, part))
        results.sort(key=_height_mm)
        return Finished(judgement=judgement_of(results, task.metadata) if results else None)


def _finish(spec: SliceSpec, scan: Scan, result: Reconstruction) -> Finished:
    """Write the file, and judge."""
    count, warnings = scan.shape[0], (*spec.warnings, *result.warnings)
    if not spec.metadata["complete"]:
        warnings = (f"The scan was aborted after {count} of {spec.angles} angles.", *warnings)
    result = replace(result, height_mm=scan.height_mm, warnings=warnings)
    write_file(spec.file, scan=scan, part=drawing_of(spec), reconstruction=result)
    image = image_of(spec, result, count, final=True, settled=spec.settled)
    return Finished(image=image, needs_more_data=_needs_more_data(result, image))


def _needs_more_data(result: Reconstruction, image: Image) -> bool:
    is_open = image.judgement is not None and image.judgement.outcome == "inconclusive"
    return is_open and result.inspection is not None and result.inspection.needs_more_data


def _height_mm(result: Reconstruction) -> float:
    return result.height_mm or 0.0


def _give_back_memory() -> None:
    """glibc keeps the holes that large arrays leave, which adds some megabytes with each scan."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
