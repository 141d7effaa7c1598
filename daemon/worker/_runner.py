"""Carries out tasks, inside a worker process."""

import ctypes
import gc
from dataclasses import replace

import numpy as np
from msgspec import structs

from ...recon import InputError, pipeline
from ...recon._common import Progress
from ...recon.files import part_from_toml, part_to_toml
from ...recon.files.results import read_reconstruction, summary, write_file, write_volume
from ...recon.geometry import Part
from ...recon.inverse import Reconstruction
from ...recon.measurement import Scan
from ..protocol import Image, Projection
from ..store import Store
from ._admission import admit
from ._tasks import (
    Add,
    Admit,
    Finished,
    Follow,
    Inspect,
    JoinSlices,
    Reconstruct,
    Refine,
    Save,
    SliceSpec,
    Task,
    WarmUp,
)


class TaskRunner:
    def __init__(self, store: Store, progress: Progress) -> None:
        self._store = store
        self._progress = progress
        self._live: _LiveSlice | None = None

    def perform(self, task: Task) -> Finished:
        if isinstance(task, Admit):
            return Finished(admitted=admit(task.request, task.rig))
        return Finished(image=self._work_on_slice(task))

    def _work_on_slice(self, task: Task) -> Image | None:
        match task:
            case WarmUp():
                pipeline.warm_up()
                # Or a full collection walks all of numba's objects, and holds up a live image.
                gc.collect()
                gc.freeze()
            case Follow(spec=spec):
                self._live = _LiveSlice(spec, self._store)
                return self._live.catch_up()
            case Add(projections=projections) if self._live:
                return self._live.add(projections)
            case Refine() if self._live:
                return self._live.refine()
            case Save(spec=spec):
                write_file(spec.file, scan=self._scan(spec), part=_drawing(spec))
            case Reconstruct(spec=spec):
                image = self._reconstruct(spec, _ray_settings(spec))
                _give_back_memory()
                return image
            case Inspect(spec=spec, good=good):
                return self._reconstruct(spec, spec.settings, good)
            case JoinSlices(slice_files=files, file=file, metadata=metadata):
                write_volume(file, map(read_reconstruction, files), metadata=metadata)
        return None

    def _reconstruct(
        self, spec: SliceSpec, settings: pipeline.Settings, good: SliceSpec | None = None
    ) -> Image:
        """From the store, as the offline command would from the file, so that the two agree."""
        scan, part = self._scan(spec), _drawing(spec)
        good_scan = self._scan(good, with_sweeps=False) if good else None
        result = pipeline.reconstruct(
            scan, part, settings, compare_with=good_scan, progress=self._progress
        )
        result = replace(result, height_mm=scan.height_mm)
        if not spec.metadata["complete"]:
            warning = f"The scan was aborted after {scan.shape[0]} of {spec.plan.angles} angles."
            result = replace(result, warnings=(warning, *result.warnings))
        write_file(spec.file, scan=scan, part=part, reconstruction=result)
        return _image(spec, result, scan.shape[0], final=True, settled=spec.settled)

    def _scan(self, spec: SliceSpec, *, with_sweeps: bool = True) -> Scan:
        """Sorted by angle, so that the file's plots are sinograms."""
        key, frequency_ghz = (spec.scan_id, spec.slice_index), spec.beam.frequency_ghz
        readings = self._store.readings(*key, spec.plan.offsets)
        if not readings.angle_deg.size:
            raise InputError(f"scan {spec.scan_id} holds no projection at this height")
        order = np.argsort(readings.angle_deg)
        s21 = None
        if with_sweeps and frequency_ghz:
            s21 = self._store.sweeps(*key, spec.plan.offsets, len(frequency_ghz))[order]
        return Scan(
            angle_deg=readings.angle_deg[order],
            offset_mm=spec.plan.offset_mm,
            tau=readings.tau[order].astype(float),
            d_mm=readings.d_mm[order].astype(float),
            snr_db=readings.snr_db[order].astype(float),
            flags=readings.flags[order],
            s21=s21,
            frequency_ghz=np.array(frequency_ghz or spec.beam.band_ghz),
            beam_waist_mm=spec.beam.waist_mm,
            height_mm=spec.plan.height_mm,
            metadata=spec.metadata,
        )


class _LiveSlice:
    def __init__(self, spec: SliceSpec, store: Store) -> None:
        self._spec, self._store = spec, store
        self._count = 0
        self._reconstructor = pipeline.LiveReconstructor(
            spec.plan.offset_mm,
            _drawing(spec),
            n_angles=spec.plan.angles,
            beam_waist_mm=spec.beam.waist_mm,
            frequency_ghz=spec.beam.frequency_ghz or spec.beam.band_ghz,
            settings=_ray_settings(spec),
        )

    def catch_up(self) -> Image:
        spec = self._spec
        missed = self._store.readings(
            spec.scan_id, spec.slice_index, spec.plan.offsets, first=self._count
        )
        for angle_deg, tau, d_mm in zip(missed.angle_deg, missed.tau, missed.d_mm, strict=True):
            self._add(angle_deg, tau, d_mm)
        return self._image()

    def add(self, projections: tuple[Projection, ...]) -> Image:
        for projection in projections:
            if projection.index > self._count:
                return self.catch_up()
            if projection.index == self._count:
                self._add(projection.angle_deg, projection.tau, projection.d_mm)
        return self._image()

    def refine(self) -> Image | None:
        return self._image() if self._reconstructor.refine() else None

    def _add(self, angle_deg: float, tau: np.ndarray, d_mm: np.ndarray) -> None:
        self._reconstructor.add(float(angle_deg), tau.astype(float), d_mm.astype(float))
        self._count += 1

    def _image(self) -> Image:
        result, settled = self._reconstructor.image(), self._reconstructor.settled
        return _image(self._spec, result, self._count, final=False, settled=settled)


def _give_back_memory() -> None:
    """glibc keeps the holes that large arrays leave, which adds some megabytes with each scan."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _drawing(spec: SliceSpec) -> Part | None:
    return part_from_toml(spec.part_toml).as_drawn() if spec.part_toml else None


def _ray_settings(spec: SliceSpec) -> pipeline.Settings:
    settings = spec.settings
    return structs.replace(settings, method="auto") if settings.method == "wave" else settings


def _image(
    spec: SliceSpec, result: Reconstruction, projections: int, *, final: bool, settled: bool
) -> Image:
    score = result.inspection.score if result.inspection else None
    return Image(
        scan_id=spec.scan_id,
        slice_index=spec.slice_index,
        height_mm=spec.plan.height_mm,
        projections=projections,
        final=final,
        settled=bool(settled),
        x_mm=np.asarray(result.x_mm, np.float64),
        y_mm=np.asarray(result.y_mm, np.float64),
        n=np.asarray(result.n, np.float32),
        alpha_per_cm=np.asarray(result.alpha_per_cm, np.float32),
        coverage=np.asarray(result.coverage, np.float32),
        defect_score=None if score is None else np.asarray(score, np.float32),
        summary=summary(result),
        placed_part_toml=part_to_toml(result.part) if result.part and result.pose else None,
    )
