"""Sweep processing, on signals written from the physics."""

import numpy as np
import pytest

from thztomo.drivers import FrontEndSettings, RigFault, Sweeps
from thztomo.drivers.sweeps import Calibration, Flag, average

C_MM_GHZ = 299.792458
STORED_GHZ = np.linspace(71, 109, 20)


def delay(d_mm, amplitude=1.0):
    return lambda f: amplitude * np.exp(-2j * np.pi * f * d_mm / C_MM_GHZ)


def slab(f):
    """20 mm at n = 1.5 and alpha = 0.2/cm, with all its inner reflections."""
    one_way = np.exp(-0.2 * 2 / 2) * delay(1.5 * 20)(f)
    return 0.96 * one_way / (1 - 0.04 * one_way**2) / delay(20)(f)


class Instrument:
    """With a bent sweep, a sloping gain, an echo, leakage, an offset and noise."""

    def __init__(self, kind="real", *, points=400, bend=0.01, noise=1e-3, path_mm=500):
        self.kind, self.noise, self.path_mm = kind, noise, path_mm
        self.settings = FrontEndSettings(driver="any", port="any", points=points)
        self.share = np.linspace(0, 1, points)
        bent = bend * (np.sin(np.pi * self.share) + np.sin(2 * np.pi * self.share) / 3)
        self.f = 70 + 40 * (self.share + (0 if kind == "analyser" else bent))
        self.random = np.random.default_rng(0)

    def sweeps(self, s21, count=4):
        f = self.f
        signal = s21(f) * delay(self.path_mm, 0.4j)(f) * (1 - 0.3 * self.share)
        signal = signal * (1 + delay(330, 0.05)(f)) + delay(self.path_mm + 40, 0.02)(f) + 0.01
        noise = self.random.normal(0, self.noise, (count, f.size, 2)) @ [1, 1j]
        forms = {"real": np.real, "swapped": np.conj}
        return Sweeps(forms.get(self.kind, np.array)(signal + noise), np.zeros(count, bool))

    def calibration(self, reference=None):
        return Calibration(
            self.settings,
            self.sweeps(reference or delay(0), 32),
            self.sweeps(delay(0, 0), 32),
            beat=self.kind != "analyser",
        )

    def read(self, *s21, count=4):
        averages = average([self.sweeps(one, count) for one in s21])
        return self.calibration().read(averages, STORED_GHZ)


@pytest.mark.parametrize("kind", ["real", "quadrature", "swapped", "analyser"])
def test_a_slab_worked_out_by_hand(kind):
    # Each face passes 1 - (0.5 / 2.5)^2 = 0.96 of the power, and the plastic exp(-0.4) = 0.6703:
    # 0.96^2 x 0.6703 = 0.6178. Inner reflections add 0.07 %. d = (1.5 - 1) x 20 mm.
    readings = Instrument(kind).read(slab)
    assert readings.tau[0] == pytest.approx(0.6182, abs=0.002)
    assert readings.d_mm[0] == pytest.approx(10.0, abs=0.01)
    assert np.abs(readings.s21[0] - slab(STORED_GHZ)).max() < 0.01
    assert readings.flags[0] == 0


def test_d_is_far_finer_than_the_range_bin_across_the_gate():
    d_mm = np.linspace(-10, 150, 97)
    readings = Instrument().read(*(delay(d, 0.5) for d in d_mm))
    assert np.abs(readings.d_mm - d_mm).max() < 0.03
    assert np.abs(readings.tau / 0.25 - 1).max() < 0.01


def test_the_bend_of_the_sweep_and_the_path_are_found():
    instrument = Instrument(bend=0.02)
    calibration = instrument.calibration()
    assert calibration.path_mm == pytest.approx(500, abs=0.2)
    bend = np.abs((instrument.f - 70) / 40 - instrument.share).max()
    assert calibration.nonlinearity == pytest.approx(bend, rel=0.02)


def test_d_is_that_of_the_stronger_arrival_and_tau_counts_both():
    readings = Instrument().read(lambda f: delay(5, 0.3)(f) + delay(5 + C_MM_GHZ / 5, 0.4)(f))
    assert readings.d_mm[0] == pytest.approx(5 + C_MM_GHZ / 5, abs=0.05)
    assert readings.tau[0] == pytest.approx(0.25, abs=0.002)


def test_the_gate_keeps_a_late_echo_out_of_tau():
    readings = Instrument().read(lambda f: delay(5, 0.5)(f) + delay(400, 0.15)(f))
    assert readings.tau[0] == pytest.approx(0.25, abs=0.004)


def test_snr_matches_the_scatter_and_grows_with_averaging():
    instrument = Instrument(noise=0.02)
    once, often = (instrument.read(*[delay(20)] * 200, count=count) for count in (1, 16))
    # The background's 32 sweeps add their noise to both.
    gain_db = 10 * np.log10((1 + 1 / 32) / (1 / 16 + 1 / 32))
    assert often.snr_db.mean() - once.snr_db.mean() == pytest.approx(gain_db, abs=0.3)
    assert once.d_mm.std() / often.d_mm.std() == pytest.approx(4, rel=0.2)
    # Noise of 1 / SNR in power scatters a level by sqrt(2 / SNR).
    scatter_db = once.snr_db.std()
    expected_db = 10 / np.log(10) * np.sqrt(2 / 10 ** (once.snr_db.mean() / 10))
    assert scatter_db == pytest.approx(expected_db, rel=0.2)


def test_a_weak_signal_is_not_inflated_by_noise():
    readings = Instrument(noise=0.01).read(*[delay(20, 0.02)] * 300)
    assert readings.tau.mean() == pytest.approx(0.0004, rel=0.1)


def test_noise_alone_is_flagged_as_lost():
    readings = Instrument().read(*[delay(0, 0)] * 500)
    assert (readings.flags == Flag.LOST).all()
    assert np.isnan([readings.tau, readings.d_mm]).all()
    assert np.abs(readings.s21).max() < 0.02


def test_saturated_and_invalid_sweeps_give_no_value():
    instrument = Instrument()
    clipped, invalid = instrument.sweeps(slab), instrument.sweeps(slab)
    clipped.saturated[2], invalid.samples[1, 7] = True, np.nan
    readings = instrument.calibration().read(average([clipped, invalid]), STORED_GHZ)
    assert readings.flags.tolist() == [Flag.SATURATED, Flag.LOST]
    assert np.isnan([readings.tau, readings.d_mm]).all()
    assert np.isnan(readings.s21).all()


@pytest.mark.parametrize(
    ("gain", "flag"), [(0, Flag.UNSTEADY), (3, Flag.UNSTEADY), (12, Flag.SATURATED)]
)
def test_one_disturbed_sweep_spoils_a_reading_but_not_the_reference(gain, flag):
    instrument = Instrument("analyser")
    air, sound, disturbed = instrument.sweeps(delay(0), 32), *map(instrument.sweeps, (slab, slab))
    air.samples[5] *= gain
    disturbed.samples[1] *= gain
    background = instrument.sweeps(delay(0, 0), 32)
    calibration = Calibration(instrument.settings, air, background, beat=False)
    readings = calibration.read(average([sound, disturbed]), STORED_GHZ)
    assert readings.flags.tolist() == [0, flag]
    assert readings.tau == pytest.approx([0.6182, np.nan], abs=0.002, nan_ok=True)


@pytest.mark.parametrize("kind", ["real", "analyser"])
def test_a_blocked_beam_is_no_reference(kind):
    with pytest.raises(RigFault, match="blocked"):
        Instrument(kind).calibration(delay(0, 0))


def test_leakage_does_not_pass_for_a_reference_when_there_is_no_background():
    instrument = Instrument()
    leakage = instrument.sweeps(delay(0, 0), 32)
    with pytest.raises(RigFault, match="blocked"):
        Calibration(instrument.settings, Sweeps(leakage.samples / 2, leakage.saturated), beat=True)


@pytest.mark.parametrize(("kind", "points"), [("real", 160), ("analyser", 32)])
def test_too_few_points_for_the_gate_are_refused(kind, points):
    with pytest.raises(RigFault, match=f"{points} points cover") as caught:
        Instrument(kind, points=points).calibration()
    assert "gate_mm" in caught.value.remedy
