"""A scan: what was measured at each angle and offset."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import BAND_CENTER_GHZ, Floats, InputError
from ..geometry import Part
from ._beam import USUAL_BAND_GHZ, Beam, Polarization, check_polarization


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """Readings indexed [angle, offset]. NaN marks one that is missing or was flagged.

    Angles may be uneven, unsorted or repeated. Either of `tau` and `d_mm` may be absent.
    """

    angle_deg: Floats
    offset_mm: Floats
    tau: Floats | None = None
    d_mm: Floats | None = None
    s21: NDArray[np.complex64] | None = None
    frequency_ghz: Floats | None = None
    beam_waist_mm: float | None = None
    beam_waist_z_mm: float | None = None
    """Along the rotation axis: by default `beam_waist_mm`, and inf for a sheet of a beam."""
    polarization: Polarization | None = None
    """Where it is not stated, that of `measured_beam`, or else perpendicular."""
    measured_beam: Beam | None = None
    """Takes the place of the stated waists."""
    snr_db: Floats | None = None
    flags: NDArray[np.uint8] | None = None
    height_mm: float | None = None
    scale_known: bool = True
    """False when the file gives no pixel size: one "mm" then stands for one detector pixel."""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values: name, settings, calibration, devices, notes from the reader."""
    file_name: str | None = None
    drawing: Part | None = None
    verdict: str | None = None
    """On the scanned part: "pass", "fail", "inconclusive", or "unchecked" if nothing could be
    checked. Like `file_name` and `drawing` it comes from the scan's file or from the caller, is
    not stored with the scan, and counts only where another scan is compared with this one."""

    def __post_init__(self) -> None:
        for name in ("angle_deg", "offset_mm"):
            axis = getattr(self, name)
            if axis.ndim != 1 or axis.size == 0 or not np.isfinite(axis).all():
                raise InputError(f"{name}: expected a non-empty list of finite numbers")
        if self.tau is None and self.d_mm is None:
            raise InputError("tau, d_mm: a scan needs at least one of them")
        for name in ("tau", "d_mm", "snr_db", "flags"):
            self._check_shape(name, self.shape)
        if self.s21 is not None:
            if self.frequency_ghz is None:
                raise InputError("frequency_ghz: missing, and s21 needs it")
            self._check_shape("s21", (*self.shape, self.frequency_ghz.size))
        if self.beam_waist_mm is not None and not 0 < self.beam_waist_mm < np.inf:
            raise InputError(f"beam_waist_mm: must be positive, not {self.beam_waist_mm}")
        if self.beam_waist_z_mm is not None and not self.beam_waist_z_mm > 0:
            raise InputError(
                f"beam_waist_z_mm: must be positive or inf, not {self.beam_waist_z_mm}"
            )
        if self.polarization is not None:
            check_polarization(self.polarization)
        if self.measured_beam is not None:
            self._check_beam(self.measured_beam)
            if self.beam_waist_mm is None:
                object.__setattr__(self, "beam_waist_mm", self.measured_beam.waist_mm)

    def _check_beam(self, beam: Beam) -> None:
        if self.polarization not in (None, beam.polarization):
            raise InputError(
                f"beam: was measured with {beam.polarization} polarization, "
                f"but the scan has {self.polarization}"
            )
        if self.frequency_ghz is not None:
            band_ghz = float(self.frequency_ghz.min()), float(self.frequency_ghz.max())
            if not beam.covers(band_ghz):
                raise InputError(
                    "beam: was measured from {:g} to {:g} GHz, but the scan runs from {:g} to "
                    "{:g}; measure it in this band".format(*beam.band_ghz, *band_ghz)
                )

    def _check_shape(self, name: str, expected: tuple[int, ...]) -> None:
        values = getattr(self, name)
        if values is not None and values.shape != expected:
            raise InputError(f"{name}: has shape {values.shape}, but the axes call for {expected}")

    @property
    def shape(self) -> tuple[int, int]:
        return self.angle_deg.size, self.offset_mm.size

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader had to assume or leave out, for the user to see."""
        notes = self.metadata.get("notes")
        return tuple(map(str, notes)) if isinstance(notes, list | tuple) else ()

    @property
    def center_frequency_ghz(self) -> float:
        if self.frequency_ghz is None:
            return BAND_CENTER_GHZ
        return float(self.frequency_ghz.min() + self.frequency_ghz.max()) / 2

    @property
    def beam(self) -> Beam:
        """What the forward models take: the measured beam, the stated Gaussian, or thin rays."""
        measured, band_ghz = self.measured_beam, None
        if self.frequency_ghz is not None and np.ptp(self.frequency_ghz) > 0:
            band_ghz = float(self.frequency_ghz.min()), float(self.frequency_ghz.max())
        if measured is not None:
            return replace(measured, band_ghz=band_ghz or measured.band_ghz)
        # A scan that names only the middle of its band is taken to span as much as ours does.
        low, high = (each * self.center_frequency_ghz / BAND_CENTER_GHZ for each in USUAL_BAND_GHZ)
        return Beam(
            waist_mm=self.beam_waist_mm or 0.0,
            waist_z_mm=self.beam_waist_z_mm or 0.0,
            polarization=self.polarization or "perpendicular",
            band_ghz=band_ghz or (low, high),
            reference_ghz=self.center_frequency_ghz,
        )
