import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from testbed.figures import image_errors, rms
from testbed.reference import reference_part, reference_scan
from testbed.synthetic import thin_scan
from thztomo.recon import InputError
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline import Settings, reconstruct

ROD = Part((Region("rod", Outline.circle((4, -2), 20), n=1.4, alpha_per_cm=0.1),))


def straight_scan():
    """Of an unrefracting disc at (8, -5), in closed form, at uneven and repeated angles."""
    angle_deg, offset_mm = np.r_[0:60:1.0, 60:361:4.0], np.arange(-30.0, 30.1, 0.8)
    across_mm = offset_mm - ((8 - 5j) * np.exp(-1j * np.radians(angle_deg))).real[:, None]
    chord_mm = 2 * np.sqrt(np.maximum(14**2 - across_mm**2, 0))
    return Scan(
        angle_deg=angle_deg, offset_mm=offset_mm, tau=np.exp(-0.03 * chord_mm), d_mm=0.2 * chord_mm
    )


@pytest.mark.parametrize("method", ["auto", "art", "sart", "fbp"])
def test_straight_methods_recover_an_unrefracting_disc(method):
    result = reconstruct(straight_scan(), None, Settings(method=method))
    distance_mm = np.hypot(result.x_mm - 8, result.y_mm[:, None] + 5)
    inside, outside = distance_mm < 12, (distance_mm > 16) & (result.coverage > 0)
    assert rms(result.n[inside] - 1.2) < 0.006
    assert rms(result.alpha_per_cm[inside] - 0.3) < 0.009
    assert rms(result.n[outside] - 1) < 0.012
    np.testing.assert_allclose(
        result.kappa, result.alpha_per_cm * 29.9792458 / (4 * np.pi * 90), rtol=1e-5
    )


def test_the_papers_schedule_beats_straight_art_on_its_own_example():
    scan, truth = reference_scan("disc-rays-exact"), reference_part("disc.truth")
    paper, art = (reconstruct(scan, truth, Settings(method=method)) for method in ("paper", "art"))
    assert paper.diagnostics["passes"] == 23
    for ours, theirs in zip(
        image_errors(paper, truth)[:2], image_errors(art, truth)[:2], strict=True
    ):
        assert rms(ours) < 0.85 * rms(theirs)
    assert paper.regions[1].n == pytest.approx(1.7, abs=0.06)
    # The last stage leaves n alone, so the reset before it still shows.
    assert (paper.n[truth.labels(paper.x_mm, paper.y_mm[:, None]) == 0] == 1).all()


def test_the_papers_first_stage_is_plain_art():
    scan = thin_scan(ROD, np.arange(0.0, 360, 3), np.arange(-30.0, 31))
    schedule = {"passes": (2,), "relaxation_n": (0.002,), "relaxation_alpha": (0.0,), "pixel_mm": 1}
    paper, art = (
        reconstruct(scan, ROD, Settings(method=name, **schedule)) for name in ("paper", "art")
    )
    assert paper.n.max() > 1.05
    np.testing.assert_allclose(paper.n, art.n, atol=0.01)
    assert not paper.alpha_per_cm.any()


@pytest.mark.parametrize(("eps_miss", "threshold"), [(None, 0.05), (0.3, 0.3)])
def test_eps_miss_leaves_out_the_rays_that_missed(eps_miss, threshold):
    scan = reference_scan("block-beam")
    schedule = {"passes": (1,), "relaxation_n": (0.01,), "relaxation_alpha": (0.01,)}
    result = reconstruct(scan, None, Settings(method="art", eps_miss=eps_miss, **schedule))
    assert result.rays.left_out["missed the detector"] == np.sum(scan.tau <= threshold)


def test_art_stops_sooner_the_noisier_the_data():
    scan, noise = straight_scan(), np.random.default_rng(0).normal(size=straight_scan().shape)
    passes = [
        reconstruct(
            replace(scan, tau=None, d_mm=scan.d_mm + size * noise), None, Settings(method="art")
        ).diagnostics["passes"]
        for size in (0.01, 1.0)
    ]
    assert passes[0] > 2 * passes[1]


def test_progress_rises_to_one():
    shares = []
    reconstruct(
        straight_scan(),
        ROD,
        Settings(method="paper"),
        progress=lambda _, share: shares.append(share),
    )
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "magic"}, "method: 'magic' is not one of auto"),
        ({"pixel_mm": float("nan")}, "pixel_mm"),
        ({"eps_miss": 1.0}, "eps_miss"),
        ({"passes": (3,)}, "not for auto"),
        ({"method": "paper", "passes": (3, 3), "relaxation_n": (0.1,)}, "relaxation_n: expected 2"),
        (
            {"method": "art", "passes": (3,), "relaxation_n": (1,), "relaxation_alpha": (2,)},
            "below 2",
        ),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        Settings(**settings)


def test_what_a_method_cannot_do_is_refused():
    with pytest.raises(InputError, match="needs complex sweeps"):
        reconstruct(straight_scan(), None, Settings(method="wave"))
    with pytest.raises(InputError, match="needs auto, not fbp"):
        reconstruct(straight_scan(), ROD, Settings(method="fbp"), compare_with=straight_scan())


def test_settings_and_their_check_load_without_numba():
    code = (
        "import sys; from thztomo.recon.pipeline import Settings, check_size; print(*sys.modules)"
    )
    assert "numba" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
