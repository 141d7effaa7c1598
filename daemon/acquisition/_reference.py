"""Takes the background and the empty reference, and keeps them fresh."""

import math
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...drivers.core import RigFault, Sweeps
from ...drivers.sweeps import Averages, Calibration, Flag
from ._axis import faults_of
from ._instruments import FRONT_END, Instruments

REFERENCE_SWEEPS = 32
PLAUSIBLE_AIR_TAU = (0.5, 2.0)
_MOST_DISTURBED = 0.25


class Referencing:
    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._configuration = instruments.configuration
        self._background: Sweeps | None = None
        self._taken_s = self._background_taken_s = -math.inf
        self._drift: list[tuple[float, float]] = []
        self.calibration: Calibration | None = None
        self.record: dict[str, Any] | None = None

    @property
    def due(self) -> bool:
        age_s = self._instruments.clock.now_s() - self._taken_s
        return age_s > self._configuration.reference_interval_s

    def expire(self) -> None:
        """The present scan takes a new reference, and the next one a new background too."""
        self._taken_s = self._background_taken_s = -math.inf

    def forget(self) -> None:
        """A recent background stays, which spares each of many short scans the way to it."""
        age_s = self._instruments.clock.now_s() - self._background_taken_s
        if age_s > self._configuration.reference_interval_s:
            self._background = None
        self.calibration = self.record = None
        self._drift = []

    def refresh(self) -> Calibration:
        """The background is kept from the first time: leakage drifts little and lies far away."""
        configuration = self._configuration
        if self._background is None and configuration.background_offset_mm is not None:
            self._background = self._measure(configuration.background_offset_mm)
            self._background_taken_s = self._instruments.clock.now_s()
        air = self._measure(configuration.air_offset_mm)
        with faults_of(FRONT_END):
            if self.calibration is not None:
                self._drift.append(_drift_since(self.calibration, air))
            self.calibration = calibration = Calibration(
                configuration.front_end,
                air,
                self._background,
                beat=self._instruments.front_end.delivers_beat,
            )
        self._taken_s = self._instruments.clock.now_s()
        gain_drift, path_drift_mm = np.abs([(0, 0), *self._drift]).max(axis=0).tolist()
        self.record = {
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "references": len(self._drift) + 1,
            "reference_offset_mm": configuration.air_offset_mm,
            "background_offset_mm": configuration.background_offset_mm,
            "snr_db": round(calibration.snr_db, 1),
            "gate_mm": list(calibration.gate_mm),
            "path_mm": calibration.path_mm and round(calibration.path_mm, 2),
            "nonlinearity": calibration.nonlinearity and round(calibration.nonlinearity, 5),
            "largest_gain_drift": round(gain_drift, 4),
            "largest_path_drift_mm": round(path_drift_mm, 4),
        }
        return calibration

    def _measure(self, offset_mm: float) -> Sweeps:
        self._instruments.translation.go_to(offset_mm)
        with faults_of(FRONT_END):
            return self._instruments.front_end.measure(REFERENCE_SWEEPS)


def _drift_since(calibration: Calibration, air: Sweeps) -> tuple[float, float]:
    """A half-blocked beam would make a fine-looking reference, and every later tau wrong."""
    each = Averages(
        samples=air.samples,
        count=np.ones(len(air.samples)),
        scatter=np.zeros(len(air.samples)),
        saturated=air.saturated,
    )
    readings = calibration.read(each, np.empty(0))
    if np.mean(readings.flags == Flag.SATURATED) > _MOST_DISTURBED:
        raise RigFault("saturated", "the empty beam saturates the receiver")
    if np.mean(readings.flags != 0) > _MOST_DISTURBED:
        raise RigFault("beam", "the beam is blocked where it should pass through air")
    tau, d_mm = float(np.nanmedian(readings.tau)), float(np.nanmedian(readings.d_mm))
    if not PLAUSIBLE_AIR_TAU[0] < tau < PLAUSIBLE_AIR_TAU[1] or abs(d_mm) > 1:
        raise RigFault(
            "beam",
            f"the empty beam has changed since the last reference "
            f"({10 * math.log10(tau):+.1f} dB, {d_mm:+.1f} mm): it may be blocked",
            remedy="Clear the beam path and check the source and the receiver's gain; then resume.",
        )
    return tau - 1, d_mm
