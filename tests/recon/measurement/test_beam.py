from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from thztomo.recon import Beam, InputError, Scan, beam_to_toml, read_beam, read_scan, write_file
from thztomo.recon.files import beam_from_toml
from thztomo.recon.measurement import COEFFICIENTS, Antenna, antennas_of, beam_between

K = 2 * np.pi * 90 / 299.792458
SENDER = Antenna(waist_mm=4.6, waist_z_mm=5.4, focus_mm=6, focus_z_mm=-3, waist_exponent=0.7)
LISTENER = Antenna(waist_mm=5.2, waist_z_mm=4.9, shift_mm=0.6, tilt_deg=0.5)


def measured_beam():
    modes = np.random.default_rng(1).normal(0, 0.003, (COEFFICIENTS, 40))
    return replace(beam_between(SENDER, LISTENER), error_modes=modes, runout_mm=0.02)


def small_scan(**fields):
    return Scan(angle_deg=np.zeros(1), offset_mm=np.zeros(1), tau=np.ones((1, 1)), **fields)


def test_a_pattern_is_the_beam_that_was_described():
    """Summed as plane waves, each has its waist where its focus is, and runs as it was tilted."""
    a, u_mm = np.linspace(-1.6, 1.6, 401), np.linspace(-20, 20, 801)
    patterns = beam_between(SENDER, LISTENER).patterns(90, a)

    def center_and_radius(which, along_mm):
        waves = np.exp(1j * (np.outer(u_mm, a) + np.sqrt(K**2 - a**2) * along_mm))
        power = np.abs(waves @ patterns[which]) ** 2
        center_mm = np.average(u_mm, weights=power)
        return center_mm, 2 * np.sqrt(np.average((u_mm - center_mm) ** 2, weights=power))

    assert center_and_radius(0, 6) == pytest.approx((0, 4.6), abs=0.005)
    assert center_and_radius(0, -6)[1] > 5
    assert center_and_radius(1, 0) == pytest.approx((0.6, 5.2), abs=0.005)
    assert center_and_radius(1, 20)[0] == pytest.approx(0.6 + 20 * np.radians(0.5), abs=0.005)


def test_antennas_are_told_as_they_were_given():
    for told, given in zip(
        antennas_of(beam_between(SENDER, LISTENER)), (SENDER, LISTENER), strict=True
    ):
        assert asdict(told) == pytest.approx(asdict(given), abs=0.02)


def test_a_beam_comes_back_from_its_file_and_from_a_scans(tmp_path):
    beam = measured_beam()
    (tmp_path / "beam.toml").write_text(beam_to_toml(beam).upper().replace("INF", "inf"), "utf-16")
    write_file(tmp_path / "scan.h5", scan=small_scan(measured_beam=beam))
    for read in (read_beam(tmp_path / "beam.toml"), read_scan(tmp_path / "scan.h5").beam):
        assert read.departure == pytest.approx(beam.departure, abs=1e-6)
        assert (read.waist_mm, read.waist_z_mm, read.runout_mm) == (4.9, 5.15, 0.02)
        covariance = beam.error_modes @ beam.error_modes.T
        assert read.error_modes @ read.error_modes.T == pytest.approx(covariance, abs=3e-6)


def test_a_file_of_version_1_still_describes_its_bench():
    beam = read_beam(Path(__file__).parents[2] / "data" / "formats" / "beam-1.toml")
    sender, listener = antennas_of(beam)
    assert listener.shift_mm - sender.shift_mm == pytest.approx(0.6, abs=0.02)
    assert (sender.waist_mm, listener.waist_mm) == pytest.approx((5.07, 5.65), abs=0.05)
    assert beam.is_measured and beam.band_ghz == (70, 110)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version = 1", "format_version = 2", "format_version: 2 needs a newer"),
        ("waist_mm = 4.9", "waist_mm = 0", "waist_mm: must be positive"),
        ("real = [\n", "real = [[1],\n", "transmitter: expected 8 rows of 3"),
        ("error_modes = [\n", "error_modes = [[1],\n", "error_modes: expected a lower triangle"),
        ('"perpendicular"', '"round"', "polarization"),
        ("[70.0, 110.0]", "[110.0, 70.0]", "band_ghz"),
    ],
)
def test_a_spoilt_file_is_refused_with_its_field(old, new, cause):
    with pytest.raises(InputError, match=f"bench.toml: {cause}"):
        beam_from_toml(beam_to_toml(measured_beam()).replace(old, new), "bench.toml")


def test_a_scans_beam_is_round_unless_it_says_otherwise(tmp_path):
    assert small_scan().beam.is_thin
    assert small_scan(beam_waist_mm=4.0).beam.waist_z_mm == 4
    sheet = small_scan(beam_waist_mm=4.0, beam_waist_z_mm=np.inf, polarization="parallel")
    write_file(tmp_path / "scan.h5", scan=sheet)
    beam = read_scan(tmp_path / "scan.h5").beam
    assert (beam.is_sheet, beam.polarization) == (True, "parallel")


def test_a_beam_from_another_band_or_polarization_is_refused():
    with pytest.raises(InputError, match="measured from 70 to 110 GHz, but the scan runs from 126"):
        small_scan(measured_beam=measured_beam(), frequency_ghz=np.array([126.0, 182.0]))
    with pytest.raises(InputError, match="measured with perpendicular polarization"):
        small_scan(measured_beam=measured_beam(), polarization="parallel")
    with pytest.raises(InputError, match="waist_z_mm"):
        Beam(waist_mm=4, waist_z_mm=-1)
