import numpy as np
import pytest

from testbed.reference import reference_part, reference_scan
from testbed.synthetic import true_values
from thztomo.recon import InputError
from thztomo.recon.forward.rays import BeamTable
from thztomo.recon.geometry import Outline, Part, Region

BAND_GHZ = np.linspace(72.5, 107.5, 8)


def slab(thickness_mm):
    half = thickness_mm / 2
    return Part(
        (Region("slab", Outline.polygon([(-60, -half), (60, -half), (60, half), (-60, half)])),)
    )


def model_of(part, n, alpha_per_cm, waist_mm=4.0):
    return BeamTable(
        part, np.array(n), np.array(alpha_per_cm), beam_waist_mm=waist_mm, frequency_ghz=BAND_GHZ
    )


def slab_by_plane_waves(thickness_mm, n, alpha_per_cm, angle_deg, waist_mm, echoes):
    """Airy's formula for each plane wave of the beam."""
    k, tilt = 2 * np.pi * BAND_GHZ[:, None] / 299.792458, np.linspace(-0.9, 0.9, 601)
    power = (np.cos(tilt) * np.exp(-((k * waist_mm * np.sin(tilt) / 2) ** 2))) ** 2
    index, incidence = n - 0.05j * alpha_per_cm / k, tilt + np.radians(angle_deg)
    outer, inner = np.cos(incidence), np.sqrt(index**2 - np.sin(incidence) ** 2)
    reflection, passage = (outer - inner) / (outer + inner), np.exp(-1j * k * inner * thickness_mm)
    through = (1 - reflection**2) * passage / (1 - echoes * (reflection * passage) ** 2)
    return (power * through * np.exp(1j * k * outer * thickness_mm)).sum(1) / power.sum(1)


@pytest.mark.parametrize(
    ("thickness_mm", "angle_deg", "waist_mm"),
    [(30, 0, 4), (30, 25, 4), (20, 35, 8), (2, 0, 5), (3, 15, 5)],
)
def test_a_slab_gives_the_field_of_the_plane_wave_sum(thickness_mm, angle_deg, waist_mm):
    found = model_of(slab(thickness_mm), [1, 1.6], [0, 0.2], waist_mm).s21(angle_deg, 3.0)
    expected = slab_by_plane_waves(thickness_mm, 1.6, 0.2, angle_deg, waist_mm, thickness_mm < 5)
    assert np.abs(found - expected).max() < 0.012


def test_a_part_made_of_air_changes_nothing():
    found = model_of(slab(20), [1, 1], [0, 0]).s21(
        np.arange(0, 360, 17)[:, None], np.arange(-90, 90, 1.3)
    )
    assert np.abs(found - 1).max() < 1e-3


def test_an_edge_that_halves_the_beam_passes_a_quarter_of_its_power():
    beams = model_of(slab(0.5), [1, 1], [0, 300]).beams(np.zeros(3), np.array([40, 60, 80.0]))
    np.testing.assert_allclose(beams.tau, [0, 0.25, 1], atol=0.025)


def test_beams_clear_of_edges_match_the_wave_reference():
    scan, truth = reference_scan("block-beam"), reference_part("block.truth")
    lines = np.repeat(scan.angle_deg[::3], scan.shape[1]), np.tile(scan.offset_mm, 120)
    beams = model_of(truth, *true_values(truth)).beams(*lines)
    tau, d_mm = (
        (scan.tau / scan.tau[:, :1])[::3].ravel(),
        (scan.d_mm - scan.d_mm[:, :1])[::3].ravel(),
    )
    clear = (beams.edge_share < 0.3) & (beams.solid_mm > 20)
    assert clear.sum() > 500
    assert np.median(np.abs(np.log(beams.tau[clear] / tau[clear]))) < 0.025
    assert np.median(np.abs(beams.d_mm - d_mm)[clear]) < 0.02


def test_the_slopes_are_those_of_the_model():
    truth, lines = reference_part("pipe.truth"), (np.zeros(4), np.array([0, 3, 6, 9.0]))

    def readings(n, alpha_per_cm):
        beams = model_of(truth, [1, n, 1], [0, alpha_per_cm, 0], 8.0).beams(*lines)
        return np.array([beams.d_mm, -np.log(beams.tau)]), beams.slopes[:, :, 0]

    values, slopes = readings(1.53, 0.06)
    np.testing.assert_allclose(
        (readings(1.54, 0.06)[0] - values)[0] / 0.01, slopes[0, 0], rtol=0.02
    )
    np.testing.assert_allclose(
        (readings(1.53, 0.07)[0] - values)[1] / 0.01, slopes[1, 1], rtol=0.02
    )


def test_a_part_far_too_large_is_refused_at_once():
    with pytest.raises(InputError, match="check the units"):
        model_of(slab(20).moved(scale=1000), [1, 1.5], [0, 0]).s21(0, 0)
