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
    Subject,
    Task,
    WarmUp,
)


class Bench:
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
            case Follow(subject=subject):
                self._live = _LiveSlice(subject, self._store)
                return self._live.catch_up()
            case Add(projections=projections) if self._live:
                return self._live.add(projections)
            case Refine() if self._live:
                return self._live.refine()
            case Save(subject=subject):
                write_file(subject.file, scan=self._scan(subject), part=_drawing(subject))
            case Reconstruct(subject=subject):
                image = self._reconstruct(subject, _ray_settings(subject))
                _give_back_memory()
                return image
            case Inspect(subject=subject, good=good):
                return self._reconstruct(subject, subject.settings, good)
            case JoinSlices(slice_files=files, file=file, metadata=metadata):
                write_volume(file, map(read_reconstruction, files), metadata=metadata)
        return None

    def _reconstruct(
        self, subject: Subject, settings: pipeline.Settings, good: Subject | None = None
    ) -> Image:
        """From the store, as the offline command would from the file, so that the two agree."""
        scan, part = self._scan(subject), _drawing(subject)
        good_scan = self._scan(good, with_sweeps=False) if good else None
        result = pipeline.reconstruct(
            scan, part, settings, compare_with=good_scan, progress=self._progress
        )
        result = replace(result, height_mm=scan.height_mm)
        if not subject.metadata["complete"]:
            warning = f"The scan was aborted after {scan.shape[0]} of {subject.plan.angles} angles."
            result = replace(result, warnings=(warning, *result.warnings))
        write_file(subject.file, scan=scan, part=part, reconstruction=result)
        return _image(subject, result, scan.shape[0], final=True, settled=subject.settled)

    def _scan(self, subject: Subject, *, with_sweeps: bool = True) -> Scan:
        """Sorted by angle, so that the file's plots are sinograms."""
        key, frequency_ghz = (subject.scan_id, subject.slice_index), subject.beam.frequency_ghz
        readings = self._store.readings(*key, subject.plan.offsets)
        if not readings.angle_deg.size:
            raise InputError(f"scan {subject.scan_id} holds no projection at this height")
        order = np.argsort(readings.angle_deg)
        s21 = None
        if with_sweeps and frequency_ghz:
            s21 = self._store.sweeps(*key, subject.plan.offsets, len(frequency_ghz))[order]
        return Scan(
            angle_deg=readings.angle_deg[order],
            offset_mm=subject.plan.offset_mm,
            tau=readings.tau[order].astype(float),
            d_mm=readings.d_mm[order].astype(float),
            snr_db=readings.snr_db[order].astype(float),
            flags=readings.flags[order],
            s21=s21,
            frequency_ghz=np.array(frequency_ghz or subject.beam.band_ghz),
            beam_waist_mm=subject.beam.waist_mm,
            height_mm=subject.plan.height_mm,
            metadata=subject.metadata,
        )


class _LiveSlice:
    def __init__(self, subject: Subject, store: Store) -> None:
        self._subject, self._store = subject, store
        self._count = 0
        self._reconstructor = pipeline.LiveReconstructor(
            subject.plan.offset_mm,
            _drawing(subject),
            n_angles=subject.plan.angles,
            beam_waist_mm=subject.beam.waist_mm,
            frequency_ghz=subject.beam.frequency_ghz or subject.beam.band_ghz,
            settings=_ray_settings(subject),
        )

    def catch_up(self) -> Image:
        subject = self._subject
        missed = self._store.readings(
            subject.scan_id, subject.slice_index, subject.plan.offsets, first=self._count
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
        return _image(self._subject, result, self._count, final=False, settled=settled)


def _give_back_memory() -> None:
    """glibc keeps the holes that large arrays leave, which adds some megabytes with each scan."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _drawing(subject: Subject) -> Part | None:
    return part_from_toml(subject.part_toml).as_drawn() if subject.part_toml else None


def _ray_settings(subject: Subject) -> pipeline.Settings:
    settings = subject.settings
    return structs.replace(settings, method="auto") if settings.method == "wave" else settings


def _image(
    subject: Subject, result: Reconstruction, projections: int, *, final: bool, settled: bool
) -> Image:
    score = result.inspection.score if result.inspection else None
    return Image(
        scan_id=subject.scan_id,
        slice_index=subject.slice_index,
        height_mm=subject.plan.height_mm,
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
