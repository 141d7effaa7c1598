from dataclasses import replace

import numpy as np
import pytest

from testbed.figures import assert_regions, image_errors, rms
from testbed.reference import reference_part, reference_scan
from testbed.synthetic import thin_scan
from thztomo.recon import InputError
from thztomo.recon.geometry import Part
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline import Settings, check_size, reconstruct

BLOCK, TRUTH = reference_part("block.part"), reference_part("block.truth")
METHODS = ["auto", "paper", "art", "sart", "fbp"]


def cut(scan, angles=slice(None), offsets=slice(None)):
    tau, d_mm = scan.tau[angles][:, offsets], scan.d_mm[angles][:, offsets]
    return replace(
        scan,
        angle_deg=scan.angle_deg[angles],
        offset_mm=scan.offset_mm[offsets],
        tau=tau,
        d_mm=d_mm,
    )


@pytest.mark.parametrize(
    ("angles", "offsets"),
    [
        (slice(180), slice(None)),
        (
            np.random.default_rng(0).integers(0, 360, 70),
            np.random.default_rng(1).permutation(141)[:100],
        ),
        (slice(None, None, 5), slice(None, None, -3)),
    ],
    ids=["half a turn", "uneven, unsorted and repeated", "coarse and descending"],
)
def test_any_arrangement_of_rays_gives_the_same_values(angles, offsets):
    result = reconstruct(cut(reference_scan("block-beam"), angles, offsets), BLOCK)
    assert_regions(result, TRUTH, 0.002, 0.015)
    assert rms(image_errors(result, TRUTH)[0]) < 0.002


def test_bad_readings_are_counted_and_do_no_harm():
    scan, random = cut(reference_scan("block-beam"), slice(None, None, 3)), np.random.default_rng(0)
    bad = random.random(scan.shape) < 0.15
    bad[7] = True
    scan.tau[bad] = random.choice([0, -0.3, np.nan], bad.sum())
    scan.d_mm[bad] = random.choice([np.nan, np.inf, 1e30], bad.sum())
    result = reconstruct(scan, BLOCK)
    assert result.rays.left_out["no valid reading"] == bad.sum()
    assert any("no valid reading" in text for text in result.warnings)
    assert_regions(result, TRUTH, 0.002, 0.015)
    assert np.isfinite([result.n, result.alpha_per_cm]).all()


def test_d_alone_gives_n():
    result = reconstruct(replace(reference_scan("block-beam"), tau=None), BLOCK)
    assert_regions(result, TRUTH, 0.002, None)
    assert result.regions[0].alpha_per_cm is None
    assert np.isnan(result.alpha_per_cm).all()


def test_tau_alone_gives_alpha():
    scan = thin_scan(TRUTH, np.arange(0.0, 360, 4), np.arange(-50.0, 51), noise=0.01)
    result = reconstruct(replace(scan, d_mm=None), BLOCK)
    assert_regions(result, TRUTH, None, 0.003)
    assert result.regions[0].n is None
    assert not result.has_n


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("part", [None, BLOCK], ids=["no drawing", "drawing"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (3, 2)])
def test_the_smallest_scans_give_finite_images(method, part, shape):
    angle_deg, offset_mm = 50.0 * np.arange(shape[0]), 5.0 * np.arange(shape[1])
    scan = thin_scan(TRUTH, angle_deg, offset_mm)
    result = reconstruct(scan, part, Settings(method=method))
    assert np.isfinite([result.n, result.alpha_per_cm, result.coverage]).all()


@pytest.mark.parametrize("waist_mm", [None, 4.0])
def test_a_drawing_of_nothing_but_air_and_a_scan_of_nothing(waist_mm):
    scan = Scan(
        angle_deg=np.arange(0.0, 180, 20),
        offset_mm=np.arange(-50.0, 51, 2),
        tau=np.ones((9, 51)),
        d_mm=np.zeros((9, 51)),
        beam_waist_mm=waist_mm,
    )
    air = Part(tuple(replace(region, material="air") for region in BLOCK.regions))
    for part in (air, BLOCK):
        assert np.abs(reconstruct(scan, part).n - 1).max() < 0.002


def test_a_scan_without_a_usable_reading_is_refused():
    scan = Scan(angle_deg=np.zeros(2), offset_mm=np.arange(3.0), tau=np.zeros((2, 3)))
    with pytest.raises(InputError, match="no reading is usable"):
        reconstruct(scan, BLOCK)


def test_sizes_past_the_limits_are_refused_before_any_work():
    with pytest.raises(InputError, match=r"pixel_mm: 0\.001 is too fine"):
        reconstruct(reference_scan("block-beam"), BLOCK, Settings(pixel_mm=0.001))
    with pytest.raises(InputError, match="4,000,000 rays; the limit is 3,000,000"):
        check_size(np.arange(2000.0), 2000, None, Settings())
