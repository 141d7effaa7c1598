from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from testbed.reference import REFERENCE, reference_part
from tests.recon.wave_parts import GLUED, box, glued_with, hole
from thztomo.recon import InputError
from thztomo.recon.forward.helmholtz import Media, WaveModel, complex_wavenumbers, solve
from thztomo.recon.forward.helmholtz._chains import find_chains
from thztomo.recon.forward.helmholtz._mesh import Curve, discretise
from thztomo.recon.geometry import Outline, Part, Region

ANGLE_DEG = np.array([0.0, 37.0, 90.0, 201.5])
OFFSET_MM = np.arange(-24.0, 25, 3)
K = 2 * np.pi * 90 / 299.792458

AWKWARD = {
    "triple junctions": GLUED,
    "a bore that touches the wall": glued_with(hole(5, 4, 6)),
    "a thin slit": glued_with(replace(box("slit", -6, -3, 6, -2.9), material="air")),
    "squares that share a corner": Part((box("a", -6, -6, 0, 0, 1.5), box("b", 0, 0, 6, 6, 1.7))),
    "an island in a bore": glued_with(hole(2, 0, 9), box("island", 0, -2, 4, 2, 1.45)),
    "a sharp wedge": Part((Region("a", Outline.polygon([(-9, 0), (9, -1), (9, 1)]), n=1.6),)),
}


def sweeps(part, waist_mm=4.0):
    return WaveModel(part, [90], waist_mm).sweeps(ANGLE_DEG, OFFSET_MM)[..., 0]


def mie_s21(layers, offset_mm, waist_mm):
    """Concentric (radius, n, alpha) from the inside out, by the series in Bessel functions."""
    order = np.arange(-110, 111)
    ks = [K * n + 0.05j * alpha for _, n, alpha in layers] + [K]
    outgoing = np.zeros(order.size, complex)
    for (radius, _, _), inner, outer in zip(layers, ks, ks[1:], strict=False):
        x, y = inner * radius, outer * radius
        value = special.jv(order, x) + outgoing * special.hankel1(order, x)
        slope = inner * (special.jvp(order, x) + outgoing * special.h1vp(order, x))
        outgoing = (value * outer * special.jvp(order, y) - slope * special.jv(order, y)) / (
            slope * special.hankel1(order, y) - value * outer * special.h1vp(order, y)
        )
    tilt = np.linspace(-np.pi / 2, np.pi / 2, 2001)
    spectrum = np.cos(tilt) * np.exp(-((K * waist_mm * np.sin(tilt) / 2) ** 2))
    shifted = spectrum * np.exp(1j * K * np.outer(offset_mm, np.sin(tilt)))
    power = np.abs(shifted @ np.exp(-1j * np.outer(tilt, order))) ** 2
    return np.conj(power @ (1 + 2 * outgoing) / power.sum(1))


@pytest.mark.parametrize("waist_mm", [2.5, 8.0])
@pytest.mark.parametrize(
    "layers",
    [[(15, 1.53, 0.0)], [(9, 1.0, 0.0), (14, 1.53, 0.06)], [(6, 1.73, 0.4), (6.1, 1.4, 0.05)]],
)
def test_rings_scatter_as_the_mie_series_says(layers, waist_mm):
    regions = [
        Region(str(radius), Outline.circle((0, 0), radius), n=n, alpha_per_cm=alpha)
        for radius, n, alpha in reversed(layers)
    ]
    error = sweeps(Part(tuple(regions)), waist_mm) - mie_s21(layers, OFFSET_MM, waist_mm)
    assert np.abs(error).max() < 2e-4


def test_a_disc_off_the_axis_is_met_at_the_offset_of_its_centre():
    disc = Part((Region("disc", Outline.circle((0, 7), 5), n=1.6),))
    s21 = WaveModel(disc, [90], 4.0).s21(90, OFFSET_MM)[:, 0]
    assert np.abs(s21 - mie_s21([(5, 1.6, 0)], OFFSET_MM - 7, 4.0)).max() < 2e-4


def test_thousands_of_facets_cost_and_scatter_like_their_circle():
    ring = 15 * np.exp(2j * np.pi * np.arange(2000) / 2000)
    part = Part(
        (Region("disc", Outline.polygon(list(zip(ring.real, ring.imag, strict=True))), n=1.53),)
    )
    (chain,) = find_chains(part)
    assert len(discretise([Curve.as_drawn(chain)], K * np.array([1, 1.53]))) < 250
    assert np.abs(sweeps(part) - mie_s21([(15, 1.53, 0)], OFFSET_MM, 4.0)).max() < 1e-3


@pytest.mark.parametrize("part", AWKWARD.values(), ids=AWKWARD)
def test_a_lossless_part_conserves_energy_and_is_reciprocal(part):
    n = np.array([1, *(region.n or 1 for region in part.regions)])
    k, count = complex_wavenumbers(90, n, 0 * n), 100
    mesh = discretise([Curve.as_drawn(chain) for chain in find_chains(part)], k.real)
    matrix = np.eye(count) + solve(mesh, Media(k), count).scattering * 2 * np.pi / count
    assert np.abs(np.linalg.svd(matrix, compute_uv=False) ** 2 - 1).max() < 5e-3
    assert np.abs(matrix - np.roll(matrix.T, (count // 2, count // 2), (0, 1))).max() < 2e-4


def test_a_lossy_part_gives_the_same_signal_from_the_opposite_side():
    model = WaveModel(GLUED, [75, 105], 4.0)
    there, back = model.sweeps(ANGLE_DEG, OFFSET_MM), model.sweeps(ANGLE_DEG + 180, -OFFSET_MM)
    assert np.abs(there - back).max() < 1e-4


def test_a_block_cut_in_pieces_of_one_plastic_scatters_like_the_whole():
    pieces = Part(tuple(replace(region, n=1.6, alpha_per_cm=0.2) for region in GLUED.regions))
    whole = Part((box("whole", -10, -7, 10, 7, 1.6, 0.2),))
    assert np.abs(sweeps(pieces) - sweeps(whole)).max() < 1e-4


def test_the_reference_block_is_reproduced_to_its_noise():
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        angle_deg, offset_mm, measured = file["angle_deg"], file["offset_mm"], file["s21"][..., 0]
    s21 = WaveModel(reference_part("block.truth"), [70], 4.0).sweeps(angle_deg, offset_mm)[..., 0]
    assert np.std(measured / measured[:, :8].mean(1, keepdims=True) - s21) < 0.007


def test_single_beams_agree_with_whole_projections_and_far_ones_see_air():
    model = WaveModel(GLUED, [80, 100], 4.0)
    single = model.s21(ANGLE_DEG[:, None], OFFSET_MM)
    assert np.abs(single - model.sweeps(ANGLE_DEG, OFFSET_MM)).max() < 1e-5
    assert (model.s21(10, np.arange(30, 300)) == 1).all()


@pytest.mark.parametrize(
    ("part", "frequency_ghz", "cause"),
    [
        (Part((box("bar", 0, 0, 5, 5),)), [90], "'bar'.*needs its n"),
        (Part((hole(0, 0, 5),)), [90], "all air"),
        (GLUED, [], "must be positive"),
        (GLUED, [np.nan], "must be positive"),
        (GLUED, [9e10], "too large"),
    ],
)
def test_what_cannot_be_solved_is_refused(part, frequency_ghz, cause):
    with pytest.raises(InputError, match=cause):
        WaveModel(part, frequency_ghz, 4.0)
