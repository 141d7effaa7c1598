"""The axes, the part that they carry, and the path from source to detector."""

import numpy as np

from ...recon._common import Complexes, Floats
from .._faults import BEAM_FAULTS, FaultKind, Faults
from .._settings import BEAM_STOP_EDGE_MM, FREE_PATH_MM, AxisName, SimulatorSettings, mechanics_of
from ..physics import WAVENUMBER_PER_MM_GHZ, Sample
from ._axis import Axis
from ._clock import Clock

_LEAKAGE_PATH_MM = 90.0
_LEAKAGE = 10 ** (-30 / 20)
_GLARE = 8.0
_USUAL_BAND_GHZ = (70.0, 110.0)
_DRIFT_PERIODS_S = np.array([1900.0, 3100.0])


class Rig:
    """A receiver sees `response` x `transmission` + `leakage`."""

    def __init__(self, settings: SimulatorSettings, sample: Sample, clock: Clock) -> None:
        self.settings = settings
        self.sample = sample
        self.clock = clock
        self.faults = Faults()
        self.random = np.random.default_rng(settings.seed)
        self.axes: dict[AxisName, Axis] = {
            name: Axis(name, mechanics_of(name, axis), clock, self.faults)
            for name, axis in settings.axes().items()
        }
        self._drift_phases = self.random.uniform(0, 2 * np.pi, 2)
        low, high = sample.frequency_ghz[[0, -1]].tolist()
        within = max(low, _USUAL_BAND_GHZ[0]), min(high, _USUAL_BAND_GHZ[1])
        self.band_ghz: tuple[float, float] = within if within[0] < within[1] else (low, high)
        """What the front end is built for: the usual band, unless the sample lies in another."""

    def start_acquisition(self) -> FaultKind | None:
        """Count an acquisition, and return what disturbs the beam during it."""
        self.faults.count_start("front_end")
        fault = self.faults.take(BEAM_FAULTS, ["front_end"])
        return fault.kind if fault else None

    def transmission(self, stamps_s: Floats, disturbance: FaultKind | None) -> Complexes:
        """S21 of whatever is in the beam at those times, with drift: [time, sample frequency]."""
        times_s = stamps_s + self.settings.front_end.lag_s
        values = {name: axis.true_values(times_s) for name, axis in self.axes.items()}
        offset_mm = values["translation"] - self.settings.axis_offset_mm
        s21 = self.sample.s21(values["rotation"], offset_mm, values.get("height"))
        s21[(values["translation"] > BEAM_STOP_EDGE_MM) | (disturbance == "blocked")] = 0
        if disturbance == "saturated":
            s21 += _GLARE
        return s21 * self._drift(times_s)

    def response(self, frequency_ghz: Floats) -> Complexes:
        """The empty beam: a sloping, rippled gain, the free path, and an echo between the horns."""
        from_center_ghz = frequency_ghz - sum(self.band_ghz) / 2
        gain = 1 - 0.006 * from_center_ghz + 0.04 * np.cos(from_center_ghz / 3)
        echo = 10 ** (self.settings.front_end.echo_db / 20) * _delay(
            frequency_ghz, self.settings.echo_mm
        )
        return gain * _delay(frequency_ghz, FREE_PATH_MM) * (1 + echo)

    def leakage(self, frequency_ghz: Floats) -> Complexes:
        """What reaches the receiver without passing through the beam."""
        return _LEAKAGE * _delay(frequency_ghz, _LEAKAGE_PATH_MM)

    def _drift(self, times_s: Floats) -> Complexes:
        front_end = self.settings.front_end
        swings = np.sin(2 * np.pi * times_s[:, None] / _DRIFT_PERIODS_S + self._drift_phases)
        wavenumber = WAVENUMBER_PER_MM_GHZ * self.sample.frequency_ghz
        phase = front_end.path_drift_mm * swings[:, 1:] * wavenumber
        drift: Complexes = (1 + front_end.gain_drift * swings[:, :1]) * np.exp(-1j * phase)
        return drift


def _delay(frequency_ghz: Floats, path_mm: float) -> Complexes:
    delay: Complexes = np.exp(-1j * WAVENUMBER_PER_MM_GHZ * path_mm * frequency_ghz)
    return delay
