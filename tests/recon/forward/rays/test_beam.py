import numpy as np
import pytest

from testbed.figures import rms
from testbed.reference import reference_part, reference_scan
from testbed.synthetic import true_values
from thztomo.recon import InputError
from thztomo.recon.forward.rays import BeamTable, Coupling, Estimate, Lattice, ray_model
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Antenna, Beam, beam_between, prepare

BAND_GHZ = np.linspace(72.5, 107.5, 8)


def slab(thickness_mm):
    half = thickness_mm / 2
    return Part(
        (Region("slab", Outline.polygon([(-60, -half), (60, -half), (60, half), (-60, half)])),)
    )


SHEET = Beam(waist_mm=4.0, waist_z_mm=np.inf)
TRANSMITTER = Antenna(
    waist_mm=4.6, waist_z_mm=5.5, focus_mm=6, focus_z_mm=-5, coma_rad=0.15, waist_exponent=0.8
)
RECEIVER = Antenna(
    waist_mm=5.4, waist_z_mm=4.4, shift_mm=0.7, tilt_deg=-0.6, focus_mm=-4, spherical_rad=0.08
)
FAULTY = beam_between(TRANSMITTER, RECEIVER)


def model_of(part, n, alpha_per_cm, beam=SHEET):
    coupling = Coupling(beam, BAND_GHZ, Lattice.of(beam, part.radius_mm))
    return BeamTable(part, Estimate(np.array(n), np.array(alpha_per_cm)), coupling)


def slab_by_plane_waves(thickness_mm, n, alpha_per_cm, angle_deg, beam, frequency_ghz):
    """Airy's formula for each plane wave of the beam. Echoes count in a thin slab."""
    k, turn = 2 * np.pi * frequency_ghz / 299.792458, np.radians(angle_deg)
    a, b = np.meshgrid(np.linspace(-1.3, 1.3, 201), np.linspace(0, 1.2, 61)[:-1] + 0.01)
    b *= not beam.is_sheet
    along = np.sqrt(np.maximum(k**2 - a**2 - b**2, 0))
    sent, matched = beam.patterns(frequency_ghz, a, b)
    power, outer = sent * matched.conj() * along, along * np.cos(turn) + a * np.sin(turn)
    index = n + 0.05j * alpha_per_cm / k
    inner = np.sqrt((index**2 - 1) * k**2 + outer**2)
    ratio = index**2 if beam.polarization == "parallel" else 1
    reflection = (ratio * abs(outer) - inner) / (ratio * abs(outer) + inner)
    passage, echoes = np.exp(1j * inner * thickness_mm), thickness_mm < 5
    through = (1 - reflection**2) * passage / (1 - echoes * (reflection * passage) ** 2)
    return np.conj((power * through * np.exp(-1j * outer * thickness_mm)).sum() / power.sum())


@pytest.mark.parametrize(
    "beam",
    [SHEET, Beam(waist_mm=4.0), Beam(waist_mm=8.0, polarization="parallel"), FAULTY],
    ids=["sheet", "round", "parallel", "faulty"],
)
@pytest.mark.parametrize("thickness_mm", [30, 2.5])
def test_a_slab_gives_the_field_of_the_plane_wave_sum(thickness_mm, beam):
    model = model_of(slab(thickness_mm), [1, 1.6], [0, 0.2], beam)
    for angle_deg in (0, 14, -25):
        expected = [
            slab_by_plane_waves(thickness_mm, 1.6, 0.2, angle_deg, beam, f) for f in BAND_GHZ
        ]
        assert np.abs(model.s21(angle_deg, 3.0) - expected).max() < 0.01


def test_a_round_beam_loses_to_a_slab_what_gaussian_optics_says():
    """The focus moves by L (1 - 1 / n) in both directions."""
    k = 2 * np.pi * BAND_GHZ / 299.792458
    coupled = 1 / (1 + 1j * 40 * (1 - 1 / 1.5) / (k * 6.0**2))
    found = model_of(slab(40), [1, 1.5], [0, 0], Beam(waist_mm=6.0)).s21(0, 0)
    np.testing.assert_allclose(found, 0.96 * coupled * np.exp(-20j * k), atol=0.006)


def test_an_opaque_edge_cuts_unlike_antennas_where_their_fields_overlap():
    x_mm, a = np.linspace(-30, 30, 601), np.linspace(-1.5, 1.5, 121)
    waves = np.exp(1j * np.outer(a, x_mm))
    sent, matched = FAULTY.patterns(BAND_GHZ[4], a, 0.2) @ waves
    overlap, offset_mm = np.conj(sent) * matched, np.arange(-4, 5.0)
    expected = [overlap[x_mm + offset > 0.01].sum() / overlap.sum() for offset in offset_mm + 0.05]
    screen = slab(0.2).moved((-60, 0))
    found = model_of(screen, [1, 1], [0, 3000], FAULTY).s21(0, offset_mm)[:, 4]
    np.testing.assert_allclose(found, expected, atol=0.02)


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
    truth, readings = reference_part("block.truth"), prepare(reference_scan("block-beam"))
    model = ray_model(truth, FAULTY)
    model = model.at(Estimate(*true_values(truth), model.beam_errors))
    prediction = model.predict(readings := readings.sample(3000))
    rays = np.flatnonzero((prediction.model_sigma[:, 1] < 0.05) & (prediction.solid_mm > 20))
    slopes = prediction.slopes(rays, None).by_unknown
    errors = np.random.default_rng(0).normal(0, 0.1, len(model.beam_errors))
    for change, channel, tolerance in (
        (np.r_[0.003, -0.002, 0, 0, 0 * errors], 0, 0.03),
        (np.r_[0, 0, 0.01, 0.02, 0 * errors], 1, 0.03),
        (np.r_[0, 0, 0, 0, errors], 0, 0.25),
        (np.r_[0, 0, 0, 0, errors], 1, 0.15),
    ):
        values = np.array(true_values(truth)) + np.c_[[0, 0], change[:4].reshape(2, 2)]
        moved = model.at(Estimate(*values, change[4:])).predict(readings).values
        actual = (moved - prediction.values)[rays, channel]
        assert rms(change @ slopes[channel] - actual) < tolerance * rms(actual)


def test_a_part_far_too_large_is_refused_at_once():
    with pytest.raises(InputError, match="check the units"):
        model_of(slab(20).moved(scale=1000), [1, 1.5], [0, 0]).s21(0, 0)
