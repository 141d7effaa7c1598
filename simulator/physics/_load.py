"""From the files that the settings name to the sample in the beam."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...recon import InputError
from ...recon._common import Complexes, Floats
from ...recon.files.cad import Model, read_model
from ...recon.files.scans import read_scan
from ...recon.geometry import Part, Region, find_material, nominal
from ...recon.measurement import Beam
from .._settings import DEFAULT_WAIST_MM, MAX_PART_RADIUS_MM, SimulatorSettings
from ._band import frequencies_for
from ._bench import true_bench
from ._flaws import cracked
from ._sample import Sample, Slice

_log = logging.getLogger(__name__)

_BAND_GHZ = (65.0, 115.0)
_WAVE_FREQUENCY_GHZ = 70 + np.arange(-8.0, 69.0) * 2 / 3
"""They cover that band, and tell echoes apart up to 360 mm."""
_MIN_RECORDED_FREQUENCIES = 8
_QUICKLY_SOLVED_MM = 300.0
"""Of interfaces. Waves then take up to about half a minute on two cores."""


def load_sample(settings: SimulatorSettings, frequency_ghz: Floats | None = None) -> Sample:
    """Ready to answer at once: whatever must be compiled or solved has been.

    A part that follows another on a running rig keeps its `frequency_ghz`.
    """
    if settings.replay is not None:
        return _recording(Path(settings.replay), settings)
    stated = _stated(settings, Beam(waist_mm=DEFAULT_WAIST_MM))
    if frequency_ghz is None:
        frequency_ghz = _WAVE_FREQUENCY_GHZ if settings.is_for_waves else frequencies_for(_BAND_GHZ)
    if settings.part is None:
        return Sample(frequency_ghz, stated, lambda _: None)
    beam, runout_mm = true_bench(stated, settings)
    model = read_model(settings.part)
    slice_at = _slices(model, beam, frequency_ghz, settings)
    return Sample(frequency_ghz, stated, slice_at, runout_mm)


def _stated(settings: SimulatorSettings, default: Beam) -> Beam:
    is_round = default.waist_z_mm == default.waist_mm
    return Beam(
        waist_mm=settings.beam_waist_mm or default.waist_mm,
        waist_z_mm=settings.beam_waist_z_mm or (0.0 if is_round else default.waist_z_mm),
        polarization=settings.polarization or default.polarization,
    )


def _slices(
    model: Model, beam: Beam, frequency_ghz: Floats, settings: SimulatorSettings
) -> Callable[[float | None], Slice | None]:
    varies_with_height = model.is_solid and settings.height is not None
    needs_waves = settings.physics == "wave" or settings.has_flaws
    if varies_with_height and needs_waves:
        raise InputError(
            "physics: the wave model, which spheres and cracks need too, is too slow to follow a "
            "solid on a height stage; use rays, or a flat drawing"
        )

    def by_rays(cut: Part) -> Slice:
        from ._beamlets import beamlet_slice

        with _naming(settings.part):
            return beamlet_slice(_mounted(cut, settings.material), frequency_ghz, beam)

    def by_waves(cut: Part) -> Callable[[float | None], Slice]:
        from ._waves import wave_slices

        with _naming(settings.part):
            part = cracked(_mounted(cut, settings.material), settings.cracks)
            return wave_slices(part, frequency_ghz, beam, settings.spheres)

    middle = model.part_at()
    if needs_waves:
        return by_waves(middle)
    tries_waves = settings.physics == "auto" and not varies_with_height
    if tries_waves and middle.solid_edges.length_mm.sum() <= _QUICKLY_SOLVED_MM:
        with suppress(InputError):  # What is too intricate for waves may still suit rays.
            return by_waves(middle)
    middle_slice = by_rays(middle)
    if settings.physics == "auto":
        _log.warning("%s is simulated by rays, which the wave method cannot fit", settings.part)

    def slice_at(height_mm: float | None) -> Slice | None:
        if height_mm is None or not varies_with_height:
            return middle_slice
        part = _cut(model, height_mm)
        return None if part is None else by_rays(part)

    return slice_at


@contextmanager
def _naming(file: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


def _cut(model: Model, height_mm: float) -> Part | None:
    if not 0 <= height_mm <= (model.height_mm or 0):
        return None
    try:
        return model.part_at(height_mm)
    except InputError as error:
        _log.warning("the simulated beam is empty: %s", error)
        return None


def _mounted(part: Part, material: str | None) -> Part:
    if part.radius_mm > MAX_PART_RADIUS_MM:
        raise InputError(
            f"reaches {part.radius_mm:.1f} mm from the rotation axis; "
            f"the simulated rig takes {MAX_PART_RADIUS_MM:g} mm"
        )
    return Part(tuple(_with_values(region, material) for region in part.regions))


def _with_values(region: Region, material: str | None) -> Region:
    n, alpha_per_cm = nominal(region)
    if n is None and material is not None:
        if find_material(material) is None:
            raise InputError(f"material: {material!r} is not in the table of materials")
        n, alpha_per_cm = nominal(replace(region, material=material))
    if n is None:
        raise InputError(
            f"region {region.name!r} has neither n nor a known material; "
            "give one in the file, or name a material for all such regions (--material)"
        )
    return replace(region, n=n, alpha_per_cm=alpha_per_cm or 0.0)


def _recording(path: Path, settings: SimulatorSettings) -> Sample:
    """Offsets are interpolated. Angles are too far apart for that, so the nearest one is played."""
    scan = read_scan(path)
    if scan.s21 is None or scan.frequency_ghz is None:
        raise InputError(f"{path}: s21: missing; only a scan with its sweeps can be replayed")
    offset_mm, columns = np.unique(scan.offset_mm, return_index=True)
    frequency_ghz, layers = np.unique(scan.frequency_ghz, return_index=True)
    if offset_mm.size < 2 or frequency_ghz.size < _MIN_RECORDED_FREQUENCIES:
        raise InputError(
            f"{path}: s21: a replay needs 2 offsets and {_MIN_RECORDED_FREQUENCIES} frequencies"
        )
    recorded = scan.s21

    def projection(angle_deg: float) -> Complexes:
        nearest = np.abs((scan.angle_deg - angle_deg + 180) % 360 - 180).argmin()
        s21 = recorded[nearest][np.ix_(columns, layers)].astype(np.complex128)
        return np.where(np.isfinite(s21), s21, 0)

    cut = Slice(offset_mm, projection)
    own = replace(scan, beam_waist_mm=scan.beam_waist_mm or DEFAULT_WAIST_MM).beam
    return Sample(frequency_ghz, _stated(settings, own), lambda _: cut)
