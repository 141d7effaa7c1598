import numpy as np
import pytest
import trimesh

from testbed.reference import REFERENCE
from tests.simulator.rigs import bar_file
from thztomo.recon import InputError
from thztomo.simulator import AxisSettings, SimulatorSettings
from thztomo.simulator.physics import band_interpolator, load_sample

WAVENUMBER_PER_GHZ = 2 * np.pi / 299.792458


def sample_of(**settings):
    return load_sample(SimulatorSettings(**settings))


def s21_at(sample, angle_deg, offset_mm, height_mm=None):
    offset_mm = np.atleast_1d(offset_mm).astype(float)
    heights = None if height_mm is None else np.full(offset_mm.size, height_mm)
    return sample.s21(np.full(offset_mm.size, float(angle_deg)), offset_mm, heights)


def exact_slab(frequency_ghz, waist_mm, n, alpha_per_cm, thickness_mm, angle_deg):
    """The beam's plane waves through an endless slab, once, without the paraxial approximation."""
    k = WAVENUMBER_PER_GHZ * frequency_ghz[:, None]
    tilt = np.linspace(-0.9, 0.9, 601)
    weight = np.exp(-((k * waist_mm * np.sin(tilt)) ** 2) / 2) * np.cos(tilt)
    incidence = tilt + np.radians(angle_deg)
    outside, inside = np.cos(incidence), np.sqrt(n**2 - np.sin(incidence) ** 2)
    fresnel = 4 * outside * inside / (outside + inside) ** 2
    exponent = -1j * k * (inside - outside) - alpha_per_cm / 20 * n / inside
    return (weight * fresnel * np.exp(exponent * thickness_mm)).sum(1) / weight.sum(1)


@pytest.mark.parametrize(("angle_deg", "tolerance"), [(0, 0.006), (12, 0.015), (25, 0.025)])
def test_a_slab_delays_defocuses_and_displaces_the_beam_as_wave_optics_says(
    tmp_path, angle_deg, tolerance
):
    sample = sample_of(part=bar_file(tmp_path, 1.6, 0.1, 30), beam_waist_mm=5)
    exact = exact_slab(sample.frequency_ghz, 5, 1.6, 0.1, 30, angle_deg)
    assert np.abs(s21_at(sample, angle_deg, [-3.3, 0, 10.1]) - exact).max() < tolerance


def test_rays_agree_with_a_wave_solver_away_from_the_walls():
    sample = sample_of(part=str(REFERENCE / "block.truth.toml"), beam_waist_mm=4)
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        to_recorded = band_interpolator(sample.frequency_ghz, file["frequency_ghz"]).T
        offset_mm, recorded = file["offset_mm"], file["s21"]
    clear = np.isin(offset_mm, [-50, -12, -10, 10, 14, 18, 50])
    for row, angle_deg in (0, 0), (1, 4), (89, 356):
        simulated = s21_at(sample, angle_deg, offset_mm[clear]) @ to_recorded
        expected = recorded[row, clear] / recorded[row, :5].mean(0)
        assert np.abs((simulated - expected).mean(1)).max() < 0.02
        assert np.sqrt(np.mean(np.abs(simulated - expected) ** 2)) < 0.04  # echoes are left out


def test_the_wave_model_has_the_echoes_and_the_void(tmp_path):
    rod = '[[region]]\nname = "rod"\nn = 1.5\ncircle = { center = [0, 0], radius = 8 }\n'
    void = '[[region]]\nname = "void"\nmaterial = "air"\ndefect = true\n'
    (tmp_path / "rod.toml").write_text(rod + void + "circle = { center = [3, 0], radius = 1.5 }")
    sample = sample_of(part=str(tmp_path / "rod.toml"), physics="wave")
    left, right, beside = s21_at(sample, 0, [-3.1, 3.1, 30])
    assert np.abs(left - right).mean() > 0.1
    assert s21_at(sample, 180, 3.1)[0] == pytest.approx(left, abs=0.003)
    assert beside == pytest.approx(1, abs=0.003)


def test_a_solid_is_cut_at_the_present_height(tmp_path):
    side = [(x, 5 * y, 0) for x in (-40, 40) for y in (-1, 1)]
    wedge = np.array([*side, *((x, 3 * y, 20) for x, y, _ in side)])  # 10 mm thick below, 30 above
    trimesh.convex.convex_hull(wedge).export(tmp_path / "wedge.stl")
    sample = sample_of(part=str(tmp_path / "wedge.stl"), material="PE", height=AxisSettings())
    for height_mm, thickness_mm in (5, 15), (15, 25), (21, 0):
        phase = np.unwrap(np.angle(s21_at(sample, 0, 0, height_mm)[0]))
        path_mm = -np.polyfit(sample.frequency_ghz, phase, 1)[0] / WAVENUMBER_PER_GHZ
        assert path_mm == pytest.approx(0.519 * thickness_mm, abs=0.1)


def test_a_replay_gives_what_was_recorded():
    sample = sample_of(replay=str(REFERENCE / "block-sweeps.npz"))
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        assert sample.beam_waist_mm == file["beam_waist_mm"]
        assert s21_at(sample, 12.05 - 360, file["offset_mm"]) == pytest.approx(file["s21"][3])
    assert s21_at(sample, 0, -115) == pytest.approx(1)


@pytest.mark.parametrize("path_mm", [0, 21.7, 135])
def test_a_delay_is_interpolated_across_the_band(path_mm):
    known, wanted = sample_of().frequency_ghz, np.linspace(70, 110, 333)
    delay = -1j * WAVENUMBER_PER_GHZ * path_mm
    interpolated = band_interpolator(known, wanted) @ np.exp(delay * known)
    assert interpolated == pytest.approx(np.exp(delay * wanted), abs=5e-4)


def test_a_drawing_without_values_needs_a_material():
    drawing = str(REFERENCE / "block.part.toml")
    with pytest.raises(InputError, match=r"block\.part\.toml: region 'body'.*--material"):
        sample_of(part=drawing)
    with pytest.raises(InputError, match="'cheese' is not in the table"):
        sample_of(part=drawing, material="cheese")
    assert np.abs(s21_at(sample_of(part=drawing, material="PE"), 0, 0)).max() < 0.97


def test_what_cannot_be_simulated_is_refused(tmp_path):
    with pytest.raises(InputError, match="the simulated rig takes 90 mm"):
        sample_of(part=bar_file(tmp_path, thickness_mm=150))
    with pytest.raises(InputError, match="limit is 135 mm"):
        sample_of(part=bar_file(tmp_path, n=3.4, thickness_mm=60))
    with pytest.raises(InputError, match="s21: missing"):
        sample_of(replay=str(REFERENCE / "block-beam.npz"))
