"""What a slice is evaluated from: its scan, beam, drawing and settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from ...recon import InputError, pipeline
from ...recon.files import beam_from_toml, part_from_toml
from ...recon.files.scans import read_scan
from ...recon.geometry import Part
from ...recon.measurement import Beam, Scan
from ..store import Store
from ._tasks import SliceSpec


def scan_of(spec: SliceSpec, store: Store) -> Scan:
    """Sorted by angle, so that the file's plots are sinograms."""
    key, offsets = (spec.measured_id, spec.slice_index), spec.plan.offsets
    described: dict[str, Any] = beam_keywords(spec, store) | {"metadata": spec.metadata}
    readings = store.readings(*key, offsets)
    count, frequency_ghz = readings.angle_deg.size, spec.beam.frequency_ghz
    sweeps = store.sweeps(*key, offsets, len(frequency_ghz))
    has_sweeps = count > 0 and len(sweeps) >= count  # One may have come in between.
    is_whole = has_sweeps or (count > 0 and not frequency_ghz)
    if not is_whole and spec.source_file and Path(spec.source_file).exists():
        return replace(
            read_scan(spec.source_file),
            **described,
            file_name=None,
            verdict=None,
            drawing=None,
            polarization=spec.beam.polarization,
        )
    if not count:
        raise InputError(f"scan {spec.measured_id} holds no projection at this height")
    order = np.argsort(readings.angle_deg)
    return Scan(
        angle_deg=readings.angle_deg[order],
        offset_mm=spec.plan.offset_mm,
        tau=readings.tau[order].astype(float),
        d_mm=readings.d_mm[order].astype(float),
        snr_db=readings.snr_db[order].astype(float),
        flags=readings.flags[order],
        s21=sweeps[order] if has_sweeps else None,
        frequency_ghz=np.array(frequency_ghz or spec.beam.band_ghz),
        polarization=spec.beam.polarization,
        height_mm=spec.plan.height_mm,
        **described,
    )


def beam_keywords(spec: SliceSpec, store: Store) -> dict[str, Any]:
    """As both `Scan` and `LiveReconstructor` take them."""
    stated, measured = spec.beam, _measured_beam(spec, store)
    return {
        "beam_waist_mm": None if measured else stated.waist_mm,
        "beam_waist_z_mm": float(stated.waist_z_mm) if stated.waist_z_mm and not measured else None,
        "measured_beam": measured,
    }


def _measured_beam(spec: SliceSpec, store: Store) -> Beam | None:
    stored = store.beams.get(spec.beam_id) if spec.beam_id else None
    if stored is None or stored.beam_toml is None:
        return None
    # The gauge's outermost frequencies lie half a step within the band that they stand for.
    return replace(beam_from_toml(stored.beam_toml), band_ghz=stored.band_ghz)


def drawing_of(spec: SliceSpec) -> Part | None:
    return part_from_toml(spec.part_toml).as_drawn() if spec.part_toml else None


def ray_settings_of(spec: SliceSpec) -> pipeline.Settings:
    method = "auto" if spec.settings.method == "wave" else spec.settings.method
    polarization = spec.beam.polarization or spec.settings.polarization
    return structs.replace(spec.settings, method=method, polarization=polarization)
