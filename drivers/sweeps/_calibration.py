"""From a background and an empty reference to tau, d and S21 of any later sweep."""

import numpy as np

from ..core import Floats, FrontEndSettings, RigFault, Samples, Sweeps
from ._chirp import find_chirp
from ._gate import Complexes, Gate, arrivals
from ._readings import LIGHT_SPEED_MM_GHZ, Averages, Flag, ProcessedSweeps
from ._threads import one_thread

LOST_BELOW_DB = 13.0
"""Noise alone passes this in about one reading of ten million."""
WEAKEST_REFERENCE_DB = 25.0

_FREQUENCIES_PER_RANGE_BIN = 3
_PROFILE_POINTS_PER_RANGE_BIN = 8
_GUARD_RANGE_BINS = 2
_FEWEST_BEAT_CYCLES = 6
_FAINTEST_BEAT = 0.02
# An analyser does not say when it saturates, but no part gives off four times what it is sent.
_IMPOSSIBLE_TAU = 4.0
_UNSTEADY_SCATTER = 10.0
_SCATTER_FLOOR = 2e-4


class Calibration:
    """Everything up to S21 is linear, so it is one matrix, worked out once per reference."""

    @one_thread()
    def __init__(
        self,
        settings: FrontEndSettings,
        reference: Sweeps,
        background: Sweeps | None = None,
        *,
        beat: bool,
    ) -> None:
        reference, background = _steady(reference), background and _steady(background)
        self._background = 0.0 if background is None else background.samples.mean(axis=0)
        self._background_share = 0.0 if background is None else 1 / len(background.samples)
        self._reference = reference.samples.mean(axis=0) - self._background
        noise = _noise_variance(reference, background)
        power = np.var(self._reference) if beat else np.mean(np.abs(self._reference) ** 2)
        # With no background to take it away, leakage alone would pass for a faint beam.
        faintest = _FAINTEST_BEAT**2 / 2 if beat and background is None else 0.0
        if not power > max(faintest, 10 * noise / len(reference.samples)):
            raise _weak_beam()

        self._usual_scatter = _noise_variance(reference, None) + _SCATTER_FLOOR * float(power)

        band_ghz = settings.stop_ghz - settings.start_ghz
        self.range_bin_mm = LIGHT_SPEED_MM_GHZ / band_ghz
        self.path_mm: float | None = None
        self.nonlinearity: float | None = None
        self._conjugate = False
        share, carrier = np.linspace(0, 1, self._reference.size), self._reference
        if beat:
            share, carrier = self._follow_chirp()
        self.gate_mm = self._feasible_gate(settings.gate_mm)
        frequency_ghz = settings.start_ghz + band_ghz * share
        self._gate = Gate(frequency_ghz, carrier, self.gate_mm, real=np.isrealobj(self._reference))

        bins = int(np.ceil((self.gate_mm[1] - self.gate_mm[0]) / self.range_bin_mm))
        count = _FREQUENCIES_PER_RANGE_BIN * bins
        band = np.linspace(settings.start_ghz, settings.stop_ghz, 2 * count + 1)[1::2]
        self._band_map = self._s21_map(band)
        self._profile_mm = np.linspace(*self.gate_mm, _PROFILE_POINTS_PER_RANGE_BIN * bins + 1)
        window = np.hanning(2 * count + 1)[1::2]
        self._profile_map = (window / window.sum())[:, None] * arrivals(band, -self._profile_mm)
        self._peak_noise = noise * np.sum(np.abs(self._band_map @ window / window.sum()) ** 2)
        self._tau_noise = noise * np.sum(np.abs(self._band_map) ** 2) / count
        self.snr_db = float(-10 * np.log10(self._peak_noise))
        """Of the empty beam, in one sweep."""
        if self.snr_db < WEAKEST_REFERENCE_DB:
            raise _weak_beam()

    @one_thread()
    def s21(self, samples: Samples, frequency_ghz: Floats | None = None) -> Complexes:
        """[position, frequency], by default at frequencies that sample the band finely."""
        matrix = self._band_map if frequency_ghz is None else self._s21_map(frequency_ghz)
        signal = samples - self._background
        s21: Complexes = (signal.conj() if self._conjugate else signal) @ matrix
        return s21

    @one_thread()
    def read(self, averages: Averages, frequency_ghz: Floats) -> ProcessedSweeps:
        """tau is the band mean of |S21|^2, and d the path difference of the strongest arrival."""
        band = self.s21(averages.samples)
        noise_share = 1 / averages.count + self._background_share
        tau = np.mean(np.abs(band) ** 2, axis=1) - self._tau_noise * noise_share
        d_mm, peak = _strongest_arrival(np.abs(band @ self._profile_map) ** 2, self._profile_mm)
        snr_db = 10 * np.log10(peak / (self._peak_noise * noise_share))
        found = (snr_db >= LOST_BELOW_DB) & np.isfinite(d_mm)
        saturated = averages.saturated | (tau > _IMPOSSIBLE_TAU)
        unsteady = averages.scatter > _UNSTEADY_SCATTER * self._usual_scatter
        flags = np.select([saturated, unsteady, ~found], [Flag.SATURATED, Flag.UNSTEADY, Flag.LOST])
        s21 = self.s21(averages.samples, frequency_ghz).astype(np.complex64)
        s21[saturated | unsteady] = snr_db[saturated | unsteady] = np.nan
        return ProcessedSweeps(
            # The strongest arrival alone carries its power, however the noise fell.
            tau=np.where(flags, np.nan, np.where(tau > peak / 2, tau, peak)),
            d_mm=np.where(flags, np.nan, d_mm),
            snr_db=snr_db,
            flags=flags.astype(np.uint8),
            s21=s21,
        )

    def _s21_map(self, frequency_ghz: Floats) -> Complexes:
        matrix = self._gate.spectrum_map(frequency_ghz)
        reference = self._reference.conj() if self._conjugate else self._reference
        relative: Complexes = matrix / (reference @ matrix)
        return relative

    def _follow_chirp(self) -> tuple[Floats, Samples]:
        chirp = find_chirp(self._reference)
        if chirp.cycles < _FEWEST_BEAT_CYCLES or np.any(np.diff(chirp.band_share) <= 0):
            raise RigFault(
                "beam",
                "the empty beam gives no steady beat signal",
                remedy="Clear the beam path. If it is clear, lengthen the signal path, "
                "or give a background_offset_mm so that leakage is subtracted.",
            )
        self.path_mm = chirp.cycles * self.range_bin_mm
        even = np.linspace(0, 1, chirp.phase.size)
        self.nonlinearity = float(np.abs(chirp.band_share - even).max())
        # A longer path must turn the phase downwards, whichever way I and Q are wired.
        self._conjugate = bool(chirp.phase[-1] > chirp.phase[0])
        return chirp.band_share, np.exp(1j * (-chirp.phase if self._conjugate else chirp.phase))

    def _feasible_gate(self, gate_mm: tuple[float, float]) -> tuple[float, float]:
        """Past these bounds, two path differences would give the same samples."""
        guard_mm = _GUARD_RANGE_BINS * self.range_bin_mm
        unambiguous_mm = (self._reference.size - 1) * self.range_bin_mm
        low, high = min(gate_mm[0], -guard_mm), max(gate_mm[1], guard_mm)
        if self.path_mm is not None and np.isrealobj(self._reference):
            low = max(low, guard_mm - self.path_mm)
            room_mm = unambiguous_mm / 2 - self.path_mm - guard_mm
        else:
            room_mm = unambiguous_mm + low - guard_mm
        if high > room_mm:
            raise RigFault(
                "configuration",
                f"{self._reference.size} points cover path differences up to {room_mm:.0f} mm, "
                f"but gate_mm reaches {high:g} mm",
                remedy="Raise points or shorten gate_mm in [rig.front_end].",
            )
        return low, high


def _steady(sweeps: Sweeps) -> Sweeps:
    """Without the odd sweep that was disturbed, which would bias every later reading."""
    if sweeps.saturated.any():
        raise RigFault("saturated", "the empty beam saturates the receiver")
    if not np.isfinite(sweeps.samples).all():
        raise RigFault("beam", "the instrument gives no valid reading of the empty beam")
    typical = np.median(sweeps.samples.real, axis=0) + 1j * np.median(sweeps.samples.imag, axis=0)
    deviation = np.mean(np.abs(sweeps.samples - typical) ** 2, axis=1)
    return sweeps.only(deviation <= _UNSTEADY_SCATTER * np.median(deviation))


def _noise_variance(reference: Sweeps, background: Sweeps | None) -> float:
    """Per sample. The background's is preferred: phase noise shrinks with the signal."""
    for sweeps in filter(None, (background, reference)):
        if len(sweeps.samples) > 1 and (noise := sweeps.samples.var(axis=0, ddof=1).mean()) > 0:
            return float(noise)
    # Samples without scatter are still no better than their last bit.
    return 1e-10 * float(np.mean(np.abs(reference.samples) ** 2))


def _weak_beam() -> RigFault:
    return RigFault("beam", "the beam is blocked or too weak where it should pass through air")


def _strongest_arrival(power: Floats, d_mm: Floats) -> tuple[Floats, Floats]:
    """A parabola through the logarithm around each row's peak; NaN if that is at the gate's end."""
    best = np.argmax(power, axis=1)
    inner = np.clip(best, 1, d_mm.size - 2)
    rows = np.arange(len(power))
    left, middle, right = (np.log(power[rows, inner + k] + 1e-300) for k in (-1, 0, 1))
    shift = (left - right) / (2 * np.minimum(left - 2 * middle + right, -1e-12))
    position = np.where(best == inner, d_mm[inner] + shift * (d_mm[1] - d_mm[0]), np.nan)
    return position, power[rows, best] + 1e-300
