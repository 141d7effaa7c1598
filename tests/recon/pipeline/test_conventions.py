"""Other labs' conventions are named, never applied, and never seen where there are none."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import MAXWELL, REFERENCE, reference_part
from tests.recon.thin_scans import thin_scan
from thztomo.recon import (
    Criteria,
    InputError,
    Outline,
    Part,
    Region,
    Settings,
    judge,
    read_part,
    read_reconstruction,
    read_scan,
    reconstruct,
    write_file,
)

FIELD = REFERENCE.with_name("field")
ROD = read_part(FIELD / "rod.toml")
FEW_ANGLES = np.arange(0.0, 360, 9)


def plate(hole=(12, 7), center=(0, 0)):
    corners = [
        (x + center[0], y + center[1]) for x, y in ((-25, -15), (25, -15), (25, 15), (-25, 15))
    ]
    body = Region("body", Outline.polygon(corners), n=1.5, alpha_per_cm=0.1)
    holes = [Region("hole", Outline.circle(hole, 2), n=1.0, alpha_per_cm=0.0)] if hole else []
    return Part((body, *holes))


def test_a_mirror_image_that_fits_tolerably_is_named_and_does_not_pass(tmp_path):
    criteria = Criteria(part=reference_part("block.truth"), n_tolerance=0.05)
    result = reconstruct(read_scan(FIELD / "mirrored.npz"), reference_part("block.part"))
    assert "mirror image" in result.warnings[0] and "--reverse angle" in result.warnings[0]
    write_file(tmp_path / "a.h5", reconstruction=result)
    stored = read_reconstruction(tmp_path / "a.h5")
    assert stored.suspected_options == ("--reverse angle",)
    assert judge(stored, criteria=criteria).outcome == "inconclusive"

    scan = read_scan(FIELD / "mirrored.npz", reverse=["angle"])
    mended = reconstruct(scan, reference_part("block.part"))
    assert mended.suspected_options == () and judge(mended, criteria=criteria).outcome == "pass"


@pytest.mark.parametrize(
    ("name", "part", "option"),
    [
        ("amplitude.csv", ROD, "--scan-units tau=amplitude"),
        ("amplitude-glued.npz", reference_part("glued.part"), "--scan-units tau=amplitude"),
        ("phase-sign.npz", ROD, "--reverse phase"),
        ("phase-sign.npz", None, "--reverse phase"),
        ("units-ignored.mat", ROD, "--override-units d=ps"),
    ],
)
def test_field_files_are_named(name, part, option):
    result = reconstruct(read_scan(FIELD / name, sweeps=False), part)
    assert result.suspected_options == (option,) and option in result.warnings[0]
    assert judge(result).outcome == "inconclusive" and option in " ".join(judge(result).reasons)
    assert not any("right drawing" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "name", ["sweep-comma", "sweep-from-dc", "sweep-names", "sweep-underscores"]
)
def test_folders_with_few_offsets_give_the_rod_and_no_suspicion(name):
    result = reconstruct(read_scan(FIELD / name), ROD)
    [rod] = result.regions
    assert (rod.n, rod.alpha_per_cm) == pytest.approx((1.5, 0.2), abs=0.002)
    assert result.suspected_options == ()


def test_a_suspect_is_not_applied_but_widens_the_uncertainty():
    [rod] = reconstruct(read_scan(FIELD / "amplitude.csv"), ROD).regions
    assert rod.alpha_per_cm < 0.1 and rod.alpha_per_cm + rod.alpha_uncertainty_per_cm >= 0.199


@pytest.mark.parametrize(
    ("field", "change", "option"),
    [
        ("d_mm", lambda d: -d, "--reverse d"),
        ("d_mm", lambda d: 2 * d, "--d-factor 0.5"),
        ("d_mm", lambda d: d / 2, "--d-factor 2"),
        ("tau", lambda tau: -10 * np.log10(tau), "--override-units tau=loss-db"),
        ("angle_deg", np.radians, "--override-units angle=rad"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "fbp"])
def test_signs_and_scales_are_named_by_every_method(field, change, option, method):
    scan = read_scan(FIELD / "rod-good.csv")
    changed = replace(scan, **{field: change(getattr(scan, field))})
    assert reconstruct(changed, ROD, Settings(method=method)).suspected_options == (option,)


def test_a_scan_that_cannot_be_used_at_all_is_told_why():
    scan = read_scan(FIELD / "rod-good.csv")
    with pytest.raises(InputError, match=r"no reading is usable.* --override-units tau=db"):
        reconstruct(replace(scan, tau=10 * np.log10(scan.tau)), ROD)


@pytest.mark.parametrize(
    ("angles", "offsets", "option"),
    [(-1, 1, "--reverse angle"), (1, -1, "--reverse offset"), (-1, -1, "--mirror")],
)
def test_each_sense_of_counting_is_told_from_the_others(angles, offsets, option):
    scan = thin_scan(plate(), seed=1, angle_deg=FEW_ANGLES)
    scan = replace(scan, angle_deg=angles * scan.angle_deg, offset_mm=offsets * scan.offset_mm)
    assert reconstruct(scan, plate()).suspected_options == (option,)
    if option == "--mirror":
        assert reconstruct(scan, plate().mirrored()).suspected_options == ()


@pytest.mark.parametrize("align", [False, True])
def test_a_part_that_lay_upside_down_in_its_fixture_is_named(align):
    scan = thin_scan(plate((15, -4), center=(3, 3)), seed=2, angle_deg=FEW_ANGLES)
    result = reconstruct(scan, plate((15, 10), center=(3, 3)), Settings(align=align))
    assert result.suspected_options[0].startswith("--mirror") and not result.fits_drawing


def test_a_symmetric_part_that_lies_a_little_aside_is_no_mirror_image():
    scan = thin_scan(plate(None, (-0.3, -0.3)), seed=3, angle_deg=FEW_ANGLES)
    assert reconstruct(scan, plate(None, (0.3, 0.3))).suspected_options == ()


@pytest.mark.parametrize("n", [1.25, 2.1])
def test_foam_and_ceramic_are_no_other_scale_of_d(n):
    part = Part((Region("rod", Outline.circle((0, 0), 20), n=n, alpha_per_cm=0.1),))
    assert reconstruct(thin_scan(part, seed=4, angle_deg=FEW_ANGLES), part).suspected_options == ()


def test_an_imperfect_bench_raises_no_suspicion_but_its_mirror_image_does():
    scan, part = read_scan(MAXWELL / "tube-lab.npz"), read_part(MAXWELL / "tube.part.toml")
    assert reconstruct(scan, part).suspected_options == ()
    mirrored = replace(scan, angle_deg=-scan.angle_deg)
    assert reconstruct(mirrored, part).suspected_options == ("--reverse angle",)


def test_a_mirrored_drawing_keeps_its_arcs():
    part = Part((Region("cap", Outline(((1.0, 0.0, 0.0), (5.0, 0.0, 0.0), (1.0, 4.0, 0.5)))),))
    x, y = np.random.default_rng(0).uniform(-6, 6, (2, 500))
    assert (part.mirrored().labels(-x, y) == part.labels(x, y)).all()
