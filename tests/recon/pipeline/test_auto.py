from dataclasses import replace

import numpy as np
import pytest

from testbed.figures import assert_regions, image_errors, rms
from testbed.reference import reference_part, reference_scan
from testbed.synthetic import thin_scan, true_values
from thztomo.recon.forward.rays import PixelRows, trace
from thztomo.recon.geometry import Grid, Outline, Part, Region
from thztomo.recon.kernels import _threads
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline import Settings, reconstruct

BLOCK, BLOCK_TRUTH = reference_part("block.part"), reference_part("block.truth")
ANGLES, OFFSETS = np.arange(0.0, 360, 4), np.arange(-50.0, 51)


@pytest.mark.parametrize(
    ("scan", "name", "n_limit", "alpha_limit"),
    [
        ("glued-rays", "glued", 0.002, 0.002),
        ("disc-rays-exact", "disc", 1e-4, 1e-4),
        ("block-beam", "block", 0.001, 0.015),
        ("pipe-beam", "pipe", 0.001, 0.01),
    ],
)
def test_reference_scans_give_the_truth_within_a_tight_uncertainty(
    scan, name, n_limit, alpha_limit
):
    result, truth = (
        reconstruct(reference_scan(scan), reference_part(f"{name}.part")),
        reference_part(f"{name}.truth"),
    )
    assert_regions(result, truth, n_limit, alpha_limit)
    assert max(region.n_uncertainty for region in result.regions) < (
        0.015 if "beam" in scan else 0.007
    )
    assert max(region.alpha_uncertainty_per_cm for region in result.regions) < 0.06
    n_errors, alpha_errors, _ = image_errors(result, truth)
    assert rms(n_errors) < n_limit
    assert rms(alpha_errors) < alpha_limit
    assert result.fits_drawing
    assert result.warnings == ()
    assert result.rays.used + sum(result.rays.left_out.values()) == result.rays.total == 360 * 141


def test_the_waist_is_fitted():
    scan = replace(reference_scan("block-beam"), beam_waist_mm=4.6)
    result = reconstruct(scan, BLOCK)
    assert result.diagnostics["beam_waist_mm"] == pytest.approx(4.0, abs=0.15)
    assert_regions(result, BLOCK_TRUTH, 0.001, 0.015)


def test_the_pixels_carry_what_the_drawing_does_not():
    angle_deg, grid = np.arange(360.0), Grid(101, 1.0)
    scan = thin_scan(BLOCK_TRUTH, angle_deg, OFFSETS, noise=0.03)

    def blob(points):
        return np.exp(-(np.abs(points - (14 - 6j)) ** 2) / 50)

    rays = trace(BLOCK_TRUTH, true_values(BLOCK_TRUTH)[0], angle_deg[:, None], OFFSETS + 1e-4)
    added = (blob(grid.axis_mm + 1j * grid.axis_mm[:, None])[..., None] * [0.05, 0.02]).astype("f4")
    d_mm, loss = PixelRows(rays, grid, outside=False).forward(added).T.reshape(2, *scan.shape)
    result = reconstruct(replace(scan, d_mm=scan.d_mm + d_mm, tau=scan.tau * np.exp(-loss)), BLOCK)
    n_errors, alpha_errors, points = image_errors(result, BLOCK_TRUTH)
    for errors, height in ((n_errors, 0.05), (alpha_errors, 0.2)):
        assert np.polyfit(blob(points), errors, 1)[0] == pytest.approx(height, rel=0.25)
        assert rms(errors - height * blob(points)) < 0.08 * height
    assert result.diagnostics["passes"] < 10


def test_an_undrawn_void_gets_a_warning_and_no_confident_value():
    result = reconstruct(reference_scan("block_void-beam"), BLOCK)
    assert any("'body'" in text and "not uniform" in text for text in result.warnings)
    assert not result.regions[0].is_uniform
    assert_regions(result, BLOCK_TRUTH, 0.007, 0.06)


def test_nominal_values_and_the_number_of_threads_change_nothing(monkeypatch):
    scan = reference_scan("block-beam")
    plain = reconstruct(scan, BLOCK)
    monkeypatch.setattr(_threads, "_thread_count", lambda: 1)
    misleading = Part(tuple(replace(region, n=2.2, alpha_per_cm=1.0) for region in BLOCK.regions))
    other = reconstruct(scan, misleading)
    assert other.regions == plain.regions
    np.testing.assert_array_equal(other.n, plain.n)


@pytest.mark.parametrize("n", [(1.03, 1.5), (1.5, 1.0), (3.0, 2.0)])
def test_values_far_from_a_plastic_are_found(n):
    truth = Part(
        tuple(replace(region, n=own) for region, own in zip(BLOCK_TRUTH.regions, n, strict=True))
    )
    assert_regions(
        reconstruct(thin_scan(truth, ANGLES, OFFSETS, noise=0.005), BLOCK), truth, 0.003, 0.003
    )


def test_parallel_polarization():
    scan = thin_scan(BLOCK_TRUTH, ANGLES, OFFSETS, noise=0.002, polarization="parallel")
    assert_regions(
        reconstruct(scan, BLOCK, Settings(polarization="parallel")), BLOCK_TRUTH, 0.001, 0.001
    )


def test_uncertainties_cover_the_noise_without_being_idle():
    ratios = []
    for seed in range(12):
        result = reconstruct(
            thin_scan(BLOCK_TRUTH, ANGLES[::2], OFFSETS, noise=0.05, seed=seed), BLOCK
        )
        for found, real in zip(result.regions, BLOCK_TRUTH.regions, strict=True):
            ratios.append((found.n - real.n) / found.n_uncertainty)
            ratios.append((found.alpha_per_cm - real.alpha_per_cm) / found.alpha_uncertainty_per_cm)
    assert np.mean(np.abs(ratios) < 1) > 0.9
    assert rms(ratios) > 0.2


def test_a_region_that_no_ray_crosses_has_no_value_and_no_coverage():
    hidden = Region("hidden", Outline.circle((40, 0), 4), n=1.6, alpha_per_cm=0.1)
    truth = Part((Region("rod", Outline.circle((0, 0), 15), n=1.5, alpha_per_cm=0.1), hidden))
    result = reconstruct(
        thin_scan(truth, np.arange(-15.0, 15), np.arange(-24.0, 25), noise=0.002), truth
    )
    assert result.regions[0].n == pytest.approx(1.5, abs=0.001)
    assert (result.regions[1].n, result.regions[1].alpha_per_cm) == (None, None)
    assert any("'hidden'" in text and "do not determine" in text for text in result.warnings)
    assert any("gap" in text for text in result.warnings)
    labels = truth.labels(result.x_mm, result.y_mm[:, None])
    assert (labels == 2).any()
    assert not result.coverage[labels == 2].any()
    assert (result.coverage[labels == 1] > 0).mean() > 0.7
    assert np.isfinite([result.n, result.alpha_per_cm]).all()


@pytest.mark.parametrize("scan", ["block-beam", "glued-rays"])
@pytest.mark.parametrize(
    ("drawing", "advice"),
    [(reference_part("pipe.part"), "right drawing"), (BLOCK.moved(scale=1 / 25.4), "in inches")],
)
def test_a_wrong_drawing_is_called_out(scan, drawing, advice):
    whole = reference_scan(scan)
    result = reconstruct(
        replace(whole, angle_deg=whole.angle_deg[::6], tau=whole.tau[::6], d_mm=whole.d_mm[::6]),
        drawing,
    )
    assert not result.fits_drawing
    assert any("does not fit" in text and advice in text for text in result.warnings)
    assert result.regions[0].n is None or result.regions[0].n_uncertainty > 0.05
    assert not result.coverage[drawing.labels(result.x_mm, result.y_mm[:, None]) == 0].any()
    assert np.isfinite([result.n, result.alpha_per_cm]).all()


@pytest.mark.parametrize(("scale", "way"), [(0.94, "outside"), (1.06, "inside")])
def test_a_drawing_of_the_wrong_size_does_not_pass_for_another_n(scale, way):
    result = reconstruct(
        reference_scan("pipe-beam"), reference_part("pipe.part").moved(scale=scale)
    )
    assert not result.fits_drawing
    assert any(f"mm {way} the drawn" in text for text in result.warnings)
    assert_regions(result, reference_part("pipe.truth"), 0.05, 0.05)


def test_no_image_shows_a_negative_alpha():
    scan = thin_scan(BLOCK_TRUTH, ANGLES, OFFSETS, noise=0.05)
    assert reconstruct(scan).alpha_per_cm.min() == 0
    assert reconstruct(scan, None, Settings(method="fbp")).alpha_per_cm.min() < -0.05


def test_without_a_drawing_a_faint_object_of_any_scale_is_right():
    angle_deg, offset_mm = 100 + np.arange(140) ** 1.1 * 1.6, np.linspace(-0.01, 0.01, 100)
    across_mm = offset_mm - 0.002 * np.cos(np.radians(angle_deg))[:, None]
    chord_mm = 2 * np.sqrt(np.maximum(0.005**2 - across_mm**2, 0))
    d_mm = 0.017 * chord_mm + np.random.default_rng(0).normal(0, 2e-6, chord_mm.shape)
    result = reconstruct(Scan(angle_deg=angle_deg, offset_mm=offset_mm, d_mm=d_mm))
    distance_mm = np.hypot(result.x_mm - 0.002, result.y_mm[:, None])
    assert result.n[distance_mm < 0.004].mean() - 1 == pytest.approx(0.017, rel=0.01)
    assert rms(result.n[distance_mm > 0.0056] - 1) < 0.0005
    assert "straight" in result.warnings[0]
