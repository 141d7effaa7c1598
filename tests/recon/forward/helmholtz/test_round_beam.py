"""The 3D physics against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import random_bench
from testbed.cylinders import cylinder_s21
from tests.recon.wave_parts import GLUED, box
from thztomo.recon import Beam, InputError, Outline, Part, Region, WaveModel
from thztomo.recon.forward.helmholtz import (
    Curve,
    Media,
    Sphere,
    complex_wavenumbers,
    discretise,
    find_chains,
    solve,
    sphere_amplitudes,
)

POLARIZATIONS = ["perpendicular", "parallel"]
OFFSET_MM = np.arange(-18.0, 19, 1.5)
K = 2 * np.pi * 90 / 299.792458


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def rings(layers, center=(0, 0)):
    return Part(
        tuple(
            Region(str(radius), Outline.circle(center, radius), n=n, alpha_per_cm=alpha)
            for radius, n, alpha in reversed(layers)
        )
    )


@pytest.mark.parametrize("polarization", POLARIZATIONS)
@pytest.mark.parametrize("layers", [[(5, 1.44, 0.02)], [(6, 1.0, 0.0), (9, 1.6, 0.3)]])
def test_cylinders_under_an_imperfect_beam_scatter_as_their_oblique_series(layers, polarization):
    beam = random_bench(np.random.default_rng(3), polarization=polarization)
    s21 = WaveModel(rings(layers, (3, 8)), [90], beam=beam).s21(0, OFFSET_MM)[:, 0]
    assert rms(s21 - cylinder_s21(layers, beam, 90, OFFSET_MM - 3, 8, axial_count=12)) < 1e-3


def test_a_sheet_in_parallel_polarization_scatters_as_its_series_even_from_a_thin_coat():
    layers = [(6, 1.73, 0.4), (6.1, 1.4, 0.05)]
    beam = Beam(waist_mm=4, waist_z_mm=np.inf, polarization="parallel")
    s21 = WaveModel(rings(layers), [90], beam=beam).s21(0, OFFSET_MM)[:, 0]
    assert np.abs(s21 - cylinder_s21(layers, beam, 90, OFFSET_MM)).max() < 2e-4


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_a_slab_under_a_round_beam_transmits_as_fresnel_says(polarization):
    """Each plane wave of the beam is split into its two polarisations at the slab."""
    index, thickness_mm, waist_mm = 1.6 + 0.01j / K, 9.0, 4.5
    a, b = np.meshgrid(*[(np.arange(60) - 29.5) * 0.04] * 2)
    outside, inside = (np.sqrt((K * n) ** 2 - a**2 - b**2) for n in (1, index))

    def through(ratio):
        phase = inside * thickness_mm
        return 1 / (np.cos(phase) - 0.5j * (ratio + 1 / ratio) * np.sin(phase))

    across, within = through(inside / outside), through(inside / outside / index**2)
    if polarization == "parallel":
        across, within = within, across
    share = (a * K) ** 2 / ((a**2 + b**2) * (K**2 - b**2))
    power = outside * np.exp(-(a**2 + b**2) * waist_mm**2 / 2)
    passed = (share * across + (1 - share) * within) * np.exp(-1j * outside * thickness_mm)
    slab = Part((box("slab", -20, -4.5, 20, 4.5, 1.6, 0.2),))
    model = WaveModel(slab, [90], beam=Beam(waist_mm=waist_mm, polarization=polarization))
    expected = np.conj(np.average(passed, weights=power))
    assert abs(model.s21(0, 0)[0] - expected) < 5e-4
    assert abs(WaveModel(slab, [90], waist_mm).s21(0, 0)[0] - expected) > 0.02


def test_parallel_polarization_conserves_energy_at_corners_and_junctions():
    n = np.array([1, *(region.n for region in GLUED.regions)])
    k, count = complex_wavenumbers(90, n, 0 * n), 100
    mesh = discretise([Curve.as_drawn(chain) for chain in find_chains(GLUED)], k.real)
    matrix = (
        np.eye(count) + solve(mesh, Media(k, parallel=True), count).scattering * 2 * np.pi / count
    )
    assert np.abs(np.linalg.svd(matrix, compute_uv=False) ** 2 - 1).max() < 0.02


def test_mie_amplitudes_give_the_published_efficiencies():
    """Bohren and Huffman's worked example: n = 1.55, radius 0.525, wavelength 0.6328."""
    size = 2 * np.pi * 0.525 / 0.6328
    (forward, backward), _ = sphere_amplitudes(size, 1.55, np.array([1.0, -1.0]))
    assert 4 * forward.real / size**2 == pytest.approx(3.10543, abs=2e-3)
    assert 4 * abs(backward) ** 2 / size**2 == pytest.approx(2.92534, abs=1e-2)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
@pytest.mark.parametrize("z_mm", [0.0, 3.0])
def test_a_small_sphere_adds_what_rayleigh_says(polarization, z_mm):
    air = Part((Region("almost air", Outline.circle((0, 0), 4), n=1.00001),))
    beam, sphere = Beam(waist_mm=7, polarization=polarization), Sphere(0, 0, 0.2, z_mm, 2.0)
    with_it, without = (
        WaveModel(air, [90], beam=beam, spheres=s).s21(0, 0) for s in ([sphere], [])
    )
    polarizability = 4 * np.pi * 0.1**3 * 3 / 6
    expected = -1j * K * polarizability / (np.pi * 7**2) * np.exp(-2 * z_mm**2 / 7**2)
    assert (with_it - without)[0] == pytest.approx(expected, rel=0.04)


def test_spheres_need_a_round_beam_and_a_place_in_the_material():
    beam = Beam(waist_mm=5)
    with pytest.raises(InputError, match="a sheet of a beam cannot show them"):
        WaveModel(GLUED, [90], beam=replace(beam, waist_z_mm=np.inf), spheres=[Sphere(0, 1, 1)])
    with pytest.raises(InputError, match="must lie in the material"):
        WaveModel(GLUED, [90], beam=beam, spheres=[Sphere(30, 0, 1)])
