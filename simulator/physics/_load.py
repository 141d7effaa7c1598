"""From the files that the settings name to the sample in the beam."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...recon import InputError
from ...recon._common import Complexes, Floats
from ...recon.files.cad import Model, read_model
from ...recon.files.scans import read_scan
from ...recon.geometry import Part, Region, find_material, nominal
from .._settings import DEFAULT_WAIST_MM, MAX_PART_RADIUS_MM, SimulatorSettings
from ._band import frequencies_for
from ._sample import Sample, Slice

_log = logging.getLogger(__name__)

_RAY_BAND_GHZ = (65.0, 115.0)
_WAVE_FREQUENCY_GHZ = np.linspace(70.0, 110.0, 49, dtype=np.float64)
_WAVE_OFFSETS_PER_WAIST = 4
_WAVE_REACH_IN_WAISTS = 5
_MIN_RECORDED_FREQUENCIES = 8


def load_sample(settings: SimulatorSettings) -> Sample:
    """Ready to answer at once: whatever must be compiled or solved has been."""
    if settings.replay is not None:
        return _recording(Path(settings.replay), settings.beam_waist_mm)
    waist_mm = settings.beam_waist_mm or DEFAULT_WAIST_MM
    frequency_ghz = frequencies_for(_RAY_BAND_GHZ)
    if settings.physics == "wave":
        frequency_ghz = _WAVE_FREQUENCY_GHZ
    if settings.part is None:
        return Sample(frequency_ghz, waist_mm, lambda _: None)

    def slice_of(part: Part) -> Slice:
        solve = _wave_slice if settings.physics == "wave" else _ray_slice
        try:
            return solve(_mounted(part, settings.material), frequency_ghz, waist_mm)
        except InputError as error:
            raise InputError(f"{settings.part}: {error}") from error

    model = read_model(settings.part)
    varies_with_height = model.is_solid and settings.height is not None
    if varies_with_height and settings.physics == "wave":
        raise InputError("physics: the wave model is too slow to follow a height stage; use rays")
    middle = slice_of(model.part_at())

    def slice_at(height_mm: float | None) -> Slice | None:
        if height_mm is None or not varies_with_height:
            return middle
        part = _cut(model, height_mm)
        return None if part is None else slice_of(part)

    return Sample(frequency_ghz, waist_mm, slice_at)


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


def _ray_slice(part: Part, frequency_ghz: Floats, waist_mm: float) -> Slice:
    from ._beamlets import beamlet_slice

    return beamlet_slice(part, frequency_ghz, waist_mm)


def _wave_slice(part: Part, frequency_ghz: Floats, waist_mm: float) -> Slice:
    from ...recon.forward.helmholtz import WaveModel

    model = WaveModel(part, frequency_ghz, waist_mm)
    step_mm = waist_mm / _WAVE_OFFSETS_PER_WAIST
    half = int(np.ceil((part.radius_mm + _WAVE_REACH_IN_WAISTS * waist_mm) / step_mm))
    offset_mm = step_mm * np.arange(-half, half + 1, dtype=float)

    def projection(angle_deg: float) -> Complexes:
        return np.asarray(model.sweeps(np.array([angle_deg]), offset_mm)[0], np.complex128)

    return Slice(offset_mm, projection)


def _recording(path: Path, waist_mm: float | None) -> Sample:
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
    return Sample(frequency_ghz, waist_mm or scan.beam_waist_mm or DEFAULT_WAIST_MM, lambda _: cut)
