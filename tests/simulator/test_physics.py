import numpy as np
import pytest
import trimesh

from testbed.cylinders import cylinder_s21
from testbed.reference import REFERENCE
from tests.simulator.rigs import bar_file
from thztomo.recon import InputError
from thztomo.recon.forward import helmholtz
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Beam
from thztomo.simulator import AxisSettings, Crack, SimulatorSettings, Sphere
from thztomo.simulator.physics import _cache, band_interpolator, faulty_beam, load_sample
from thztomo.simulator.physics._beamlets import beamlet_slice
from thztomo.simulator.physics._bench import true_bench
from thztomo.simulator.physics._waves import wave_slices

WAVENUMBER_PER_GHZ = 2 * np.pi / 299.792458
TWO_GHZ = np.array([72.0, 108.0])
IN_2D = {"bench": "ideal", "beam_waist_z_mm": np.inf}
ROD_TOML = '[[region]]\nname = "rod"\nn = 1.5\ncircle = { center = [0, 0], radius = 8 }\n'


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def sample_of(**settings):
    return load_sample(SimulatorSettings(**settings))


def s21_at(sample, angle_deg, offset_mm, height_mm=None):
    offset_mm = np.atleast_1d(offset_mm).astype(float)
    heights = None if height_mm is None else np.full(offset_mm.size, height_mm)
    return sample.s21(np.full(offset_mm.size, float(angle_deg)), offset_mm, heights)


def exact_slab(beam, frequency_ghz, n, alpha_per_cm, thickness_mm, angle_deg):
    """The beam's plane waves through an endless slab, once, without the paraxial approximation."""
    k, turn = WAVENUMBER_PER_GHZ * frequency_ghz, np.radians(angle_deg)
    across, axial = np.linspace(-0.7, 0.7, 141)[:, None], np.linspace(-0.7, 0.7, 41)
    axial *= not beam.is_sheet
    forward = np.sqrt(1 - across**2 - axial**2)
    sent, matched = beam.patterns(frequency_ghz, k * across, k * axial)
    weight = np.conj(sent) * matched * forward
    outside = forward * np.cos(turn) + across * np.sin(turn)
    inside = np.sqrt(n**2 - 1 + outside**2)
    seen = inside / n**2 if beam.polarization == "parallel" else inside
    fresnel = 4 * outside * seen / (outside + seen) ** 2
    exponent = -1j * k * (inside - outside) - alpha_per_cm / 20 * n / inside
    return (weight * fresnel * np.exp(exponent * thickness_mm)).sum() / weight.sum()


@pytest.mark.parametrize(
    "settings",
    [
        {"bench": "ideal"},
        {"bench": "ideal", "beam_waist_z_mm": np.inf},
        {"seed": 3, "beam_waist_z_mm": 8.0, "polarization": "parallel"},
    ],
)
def test_a_slab_delays_defocuses_and_displaces_the_beam_as_wave_optics_says(tmp_path, settings):
    sample = sample_of(part=bar_file(tmp_path, 1.6, 0.1, 30), beam_waist_mm=5, **settings)
    beam, _ = true_bench(sample.stated, SimulatorSettings(**settings))
    for angle_deg, tolerance in (0, 0.006), (12, 0.015), (-25, 0.025):
        exact = [exact_slab(beam, f, 1.6, 0.1, 30, angle_deg) for f in sample.frequency_ghz[::10]]
        simulated = s21_at(sample, angle_deg, [-3.3, 0, 10.1])[:, ::10]
        # Beamlets are paraxial, and a round beam has steeper waves than a sheet.
        assert np.abs(simulated - exact).max() < tolerance + 0.004 * (not beam.is_sheet)


@pytest.mark.parametrize("polarization", ["perpendicular", "parallel"])
def test_rays_and_waves_give_the_series_of_a_rod_off_the_axis(polarization):
    beam = faulty_beam(Beam(waist_mm=5, polarization=polarization), np.random.default_rng(1))
    seen = 6 * np.exp(-1j * np.radians(30))

    def error(slice_of, radius_mm, n, within_mm):
        rod = Region("rod", Outline.circle((6, 0), radius_mm), n=n, alpha_per_cm=0.3)
        cut = slice_of(Part((rod,)), TWO_GHZ, beam)
        kept = np.abs(cut.offset_mm - seen.real) < within_mm
        place = cut.offset_mm[kept] - seen.real, seen.imag
        series = [cylinder_s21([(radius_mm, n, 0.3)], beam, f, *place, 8) for f in TWO_GHZ]
        return rms(cut.projection(30)[kept] - np.transpose(series))

    # Rays hold away from the rim, and where the echoes are weak.
    assert error(beamlet_slice, 20, 1.05, 10) < 0.003
    assert error(beamlet_slice, 25, 1.5, 12) < 0.02
    assert error(lambda *inputs: wave_slices(*inputs, ())(None), 5, 1.6, 99) < 0.001


def test_the_default_bench_has_faults_that_the_seed_draws(tmp_path):
    (rod := tmp_path / "rod.toml").write_text(ROD_TOML)
    offset_mm = np.linspace(-12, 12, 17)
    ideal, first, again, other = (
        sample_of(part=str(rod), **settings)
        for settings in ({"bench": "ideal"}, {}, {}, {"seed": 1})
    )
    assert first.stated.waist_z_mm == 5 and not first.stated.departure.any()
    views = [s21_at(sample, 0, offset_mm) for sample in (ideal, first, again, other)]
    assert (views[1] == views[2]).all()
    assert min(rms(views[1] - views[0]), rms(views[1] - views[3])) > 0.01

    # A centred rod looks alike from all sides, but for the runout.
    slope = (s21_at(first, 0, offset_mm + 0.01) - views[1]) / 0.01
    for sample, runout_mm in (ideal, 0), (first, 0.02):
        turned = np.array([s21_at(sample, angle, offset_mm) for angle in range(0, 360, 19)])
        assert rms(turned - turned.mean(0)) / rms(slope) == pytest.approx(runout_mm, abs=0.005)


def test_rays_agree_with_a_wave_solver_away_from_the_walls():
    sample = sample_of(part=str(REFERENCE / "block.truth.toml"), beam_waist_mm=4, **IN_2D)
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
    void = '[[region]]\nname = "void"\nmaterial = "air"\ndefect = true\n'
    (tmp_path / "rod.toml").write_text(
        ROD_TOML + void + "circle = { center = [3, 0], radius = 1.5 }"
    )
    sample = sample_of(part=str(tmp_path / "rod.toml"), physics="wave", **IN_2D)
    left, right, beside = s21_at(sample, 0, [-3.1, 3.1, 30])
    assert np.abs(left - right).mean() > 0.1
    assert s21_at(sample, 180, 3.1)[0] == pytest.approx(left, abs=0.003)
    assert beside == pytest.approx(1, abs=0.003)


def test_a_sphere_is_seen_from_the_slices_near_its_height(tmp_path):
    (rod := tmp_path / "rod.toml").write_text(ROD_TOML)
    sphere = Sphere(x_mm=3, y_mm=1, diameter_mm=2, height_mm=10)
    settings = SimulatorSettings(part=str(rod), spheres=(sphere,), height=AxisSettings())
    sample, offset_mm = load_sample(settings, TWO_GHZ), np.linspace(-20, 20, 27)
    beam, runout_mm = true_bench(sample.stated, settings)
    part = Part((Region("rod", Outline.circle((0, 0), 8), n=1.5),))
    far = s21_at(sample, 33.3, offset_mm, 40)
    for height_mm, least, most in (10, 0.02, 1), (6.3, 0.005, 0.015), (21, 0, 2e-4):
        raised = helmholtz.Sphere(3, 1, 2, 10 - height_mm)
        model = helmholtz.WaveModel(part, TWO_GHZ, beam=beam, spheres=[raised])
        simulated = s21_at(sample, 33.3, offset_mm, height_mm)
        assert rms(simulated - model.s21(33.3, offset_mm - runout_mm(33.3))) < 2e-4
        assert least < rms(simulated - far) < most


def test_a_crack_shortens_the_path_across_it_by_its_width(tmp_path):
    (bar := tmp_path / "bar.toml").write_text(
        '[[region]]\nname = "bar"\nn = 1.5\npolygon = [[-3, -14], [3, -14], [3, 14], [-3, 14]]'
    )
    crack = Crack(x_mm=0, y_mm=0, length_mm=26, width_mm=0.05, direction_deg=90)
    sound, cracked = (
        load_sample(SimulatorSettings(part=str(bar), physics="wave", cracks=each, **IN_2D), TWO_GHZ)
        for each in ((), (crack,))
    )
    # Characteristic matrices of the layers, for a plane wave.
    for index, k in enumerate(WAVENUMBER_PER_GHZ * TWO_GHZ):
        through = []
        for layers in [(1.5, 6)], [(1.5, 2.975), (1, 0.05), (1.5, 2.975)]:
            matrix = np.eye(2)
            for n, length_mm in layers:
                cos, sin = np.cos(k * n * length_mm), 1j * np.sin(k * n * length_mm)
                matrix = matrix @ [[cos, sin / n], [sin * n, cos]]
            through.append(2 / matrix.sum())
        change = (s21_at(cracked, 90, 0) / s21_at(sound, 90, 0))[0, index] - 1
        assert change == pytest.approx(through[1] / through[0] - 1, rel=0.1)


def test_solved_parts_are_kept_within_a_limit_and_damage_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    table, computed = np.arange(1000, dtype=np.complex64), []

    def fetch(name):
        assert (_cache.cached(name, lambda: computed.append(name) or table) == table).all()

    fetch("a"), fetch("a")
    [file] = tmp_path.rglob("*.npz")
    whole = file.read_bytes()
    for damaged in b"", whole[:4000], whole[:4000] + b"?" + whole[4001:]:
        file.write_bytes(damaged)
        fetch("a")
    assert computed == ["a"] * 4
    monkeypatch.setattr(_cache, "MAX_BYTES", 2.5 * len(whole))
    fetch("b"), fetch("c")
    assert len(list(tmp_path.rglob("*.npz"))) == 2
    monkeypatch.setenv("XDG_CACHE_HOME", str(next(tmp_path.rglob("*.npz"))))
    fetch("d")


def test_auto_takes_waves_unless_the_part_is_large_and_then_says_so(tmp_path, caplog):
    bar = bar_file(tmp_path, thickness_mm=40)
    assert np.abs(s21_at(sample_of(part=bar, physics="auto"), 0, 0)).max() < 0.7
    assert "simulated by rays" in caplog.text
    (rod := tmp_path / "rod.toml").write_text(ROD_TOML)
    auto, wave = (
        load_sample(SimulatorSettings(part=str(rod), physics=each), TWO_GHZ)
        for each in ("auto", "wave")
    )
    assert (s21_at(auto, 0, 7) == s21_at(wave, 0, 7)).all()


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
        assert sample.stated.waist_mm == file["beam_waist_mm"] and sample.stated.is_sheet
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
    at_the_wall = Sphere(x_mm=0, y_mm=4.5, diameter_mm=2)
    with pytest.raises(InputError, match=r"bar\.toml: spheres\[1\]: must lie wholly within"):
        sample_of(part=bar_file(tmp_path), spheres=(at_the_wall,))
    with pytest.raises(InputError, match=r"cracks\[1\]: lies outside the material"):
        sample_of(part=bar_file(tmp_path), cracks=(Crack(x_mm=0, y_mm=9, length_mm=5),))
    with pytest.raises(InputError, match="rays cannot show spheres"):
        sample_of(part=bar_file(tmp_path), spheres=(at_the_wall,), physics="rays")
    with pytest.raises(InputError, match="s21: missing"):
        sample_of(replay=str(REFERENCE / "block-beam.npz"))
