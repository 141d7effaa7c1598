"""The live image of the slice that is being measured."""

import numpy as np

from ...recon import pipeline
from ..protocol import Image, Projection
from ..store import Store
from ._images import image_of
from ._inputs import beam_keywords, drawing_of, ray_settings_of
from ._tasks import SliceSpec


class LiveSlice:
    def __init__(self, spec: SliceSpec, store: Store) -> None:
        self._spec, self._store = spec, store
        self._count = 0
        self._reconstructor = pipeline.LiveReconstructor(
            spec.plan.offset_mm,
            drawing_of(spec),
            n_angles=spec.angles,
            **beam_keywords(spec, store),
            frequency_ghz=spec.beam.frequency_ghz or spec.beam.band_ghz,
            settings=ray_settings_of(spec),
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
        return image_of(self._spec, result, self._count, final=False, settled=settled)
