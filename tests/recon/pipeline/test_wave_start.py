"""Where the wave fit begins: from a scan's first projections, and at the right one of two poses."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import random_bench, wave_scan
from testbed.reference import MAXWELL
from tests.recon.wave_parts import box
from thztomo.recon import Outline, Part, Region, Settings, read_part, read_scan, reconstruct
from thztomo.recon.forward.helmholtz import Sphere
from thztomo.recon.geometry import ellipse
from thztomo.recon.inverse import Pose
from thztomo.recon.pipeline import Inspector
from thztomo.recon.pipeline._wave_start import best_start

BAR = Part((box("bar", -8, -5, 8, 5, 1.53, 0.05),))
BEAM = random_bench(np.random.default_rng(1), 4.5)


def scan_of(part, *spheres):
    lines = np.arange(0.0, 180, 15), np.arange(-24.0, 25), np.linspace(72, 108, 7)
    return wave_scan(part, BEAM, np.random.default_rng(0), *lines, spheres=spheres)


def first(scan, count):
    return replace(
        scan, **{key: getattr(scan, key)[:count] for key in ("angle_deg", "tau", "d_mm", "s21")}
    )


@pytest.mark.slow
def test_a_scan_by_other_code_that_was_followed_gives_what_it_gives_at_once():
    scan, drawing = (
        read_scan(MAXWELL / "brick_void2-lab-few.npz"),
        read_part(MAXWELL / "brick.part.toml"),
    )
    inspector, angles = Inspector(drawing, Settings(method="wave")), scan.shape[0]
    inspector.follow(first(scan, angles // 2), angles)
    followed, at_once = inspector.inspect(scan), reconstruct(scan, drawing, Settings(method="wave"))
    for own, other in zip(followed.regions, at_once.regions, strict=True):
        assert own.n == pytest.approx(other.n, abs=other.n_uncertainty / 2)
    (void,) = followed.inspection.defects
    assert (void.x_mm, void.y_mm, void.size_mm) == pytest.approx((9, -4, 2), abs=0.15)


def test_what_was_followed_spares_the_first_fit_but_never_outweighs_the_whole_scan(monkeypatch):
    inspector = Inspector(BAR, Settings(method="wave", align=True))
    inspector.follow(first(scan_of(BAR), 7), 12)
    with monkeypatch.context() as patched:
        patched.delattr("thztomo.recon.pipeline._wave_start.rough_fit")
        (void,) = inspector.inspect(scan_of(BAR, Sphere(3, 1, 2))).inspection.defects
    assert (void.x_mm, void.y_mm, void.size_mm) == pytest.approx((3, 1, 2), abs=0.2)

    other = Part((replace(BAR.regions[0], n=1.7),))
    result = inspector.inspect(scan_of(other))
    assert result.regions[0].n == pytest.approx(1.7, abs=0.002) and not result.inspection.defects


def test_waves_choose_between_poses_that_differ_only_in_a_like_plastic():
    body = replace(BAR.regions[0], outline=Outline.circle((0, 0), 8), alpha_per_cm=0.3)
    part = Part((body, Region("rod", Outline.circle((4, 0), 2.5), n=1.518, alpha_per_cm=0.25)))
    start = best_start(scan_of(part), part, [Pose(turn_deg=180), Pose()], lambda: None)
    assert start.pose == Pose() and not start.pose.ambiguous


@pytest.mark.slow
@pytest.mark.parametrize(("alpha_per_cm", "is_ambiguous"), [(0.3, False), (0.055, True)])
def test_poses_that_the_quick_model_cannot_tell_apart_are_solved_in_full(
    alpha_per_cm, is_ambiguous
):
    body = Region("body", ellipse((0, 0), (12, 8)), n=1.713, alpha_per_cm=0.055)
    rod = Region("rod", Outline.circle((5, 0), 3), n=1.713, alpha_per_cm=alpha_per_cm)
    part = Part((body, rod))
    start = best_start(scan_of(part), part, [Pose(turn_deg=180), Pose()], lambda: None)
    assert start.pose.ambiguous == is_ambiguous and (is_ambiguous or start.pose.turn_deg == 0)
    assert start.state.axial_count > 1
