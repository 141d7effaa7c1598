from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import reference_part, reference_scan
from tests.recon.thin_scans import thin_scan, with_void
from thztomo.recon import InputError, Outline, Part, Region
from thztomo.recon.pipeline import Settings, reconstruct

VOID_MM = (17, -6)


def compared(scan, good, part="block.part", **settings):
    drawing = part and reference_part(part)
    return reconstruct(scan, drawing, Settings(**settings), compare_with=good)


def places(inspection):
    return [(defect.x_mm, defect.y_mm) for defect in inspection.defects]


def coarse(name, first=0):
    scan = reference_scan(name)
    rows = slice(first, None, 3)
    return replace(scan, angle_deg=scan.angle_deg[rows], tau=scan.tau[rows], d_mm=scan.d_mm[rows])


def test_a_sound_part_raises_no_alarm():
    result = compared(coarse("block-beam"), coarse("block-again-beam"))
    inspection = result.inspection
    assert 0.5 < result.diagnostics["compare_smallest_void_mm"] < 2
    assert inspection.conclusive
    assert not inspection.defects
    assert inspection.score.max() < 1


def test_the_void_is_found_sized_and_imaged():
    result = compared(coarse("block_void-beam"), coarse("block-again-beam"))
    assert places(result.inspection) == [pytest.approx(VOID_MM, abs=1.5)]
    assert result.inspection.defects[0].size_mm == pytest.approx(5, rel=0.4)
    at_void = np.searchsorted(result.y_mm, VOID_MM[1]), np.searchsorted(result.x_mm, VOID_MM[0])
    in_part = result.part.labels(result.x_mm, result.y_mm[:, None]) > 0
    for image in (result.inspection.score, result.inspection.delta_alpha_per_cm):
        assert image[at_void] > np.percentile(image[in_part], 95)


@pytest.mark.slow
def test_a_good_part_that_lay_otherwise_needs_align():
    good = coarse("block-askew-beam", first=1)
    turned = replace(good, angle_deg=good.angle_deg + 131.3)
    assert not compared(coarse("block-beam"), turned).inspection.conclusive
    aligned = compared(coarse("block_void-beam"), turned, align=True).inspection
    assert aligned.conclusive
    assert places(aligned) == [pytest.approx(VOID_MM, abs=1.5)]


def test_tau_alone_finds_the_void():
    scan = replace(coarse("block_void-beam"), d_mm=None)
    inspection = compared(scan, coarse("block-again-beam")).inspection
    assert places(inspection) == [pytest.approx(VOID_MM, abs=2.5)]
    assert np.isnan(inspection.delta_n).all()


def test_another_kind_of_part_is_inconclusive():
    result = compared(coarse("block-beam"), coarse("pipe-beam"))
    assert not result.inspection.conclusive
    assert not result.inspection.defects
    assert "differs from this one all over" in " ".join(result.warnings)


def test_a_good_scan_of_few_angles_is_inconclusive():
    good = reference_scan("block-again-beam")
    few = replace(good, angle_deg=good.angle_deg[:60], tau=good.tau[:60], d_mm=good.d_mm[:60])
    assert not compared(coarse("block-beam"), few).inspection.conclusive


def test_another_batch_of_plastic_is_a_difference_but_no_defect():
    truth = reference_part("block.truth")
    body = replace(truth.regions[0], n=1.535, alpha_per_cm=0.06)
    batch = replace(truth, regions=(body, truth.regions[1]))
    result = compared(thin_scan(batch, seed=1), thin_scan(truth, seed=2))
    in_body = truth.labels(result.x_mm, result.y_mm[:, None]) == 1
    assert not result.inspection.defects
    assert result.inspection.delta_n[in_body].mean() == pytest.approx(0.005, abs=0.001)
    assert result.inspection.delta_alpha_per_cm[in_body].mean() == pytest.approx(0.02, abs=0.005)


def test_two_voids_are_told_apart_by_thin_rays():
    truth = reference_part("block.truth")
    voids = [(-12, -13), (20, 8)]
    faulty = with_void(with_void(truth, voids[0], 2), voids[1], 2)
    inspection = compared(thin_scan(faulty, seed=1), thin_scan(truth, seed=2)).inspection
    assert sorted(places(inspection)) == [pytest.approx(void, abs=1.5) for void in voids]


def test_without_a_drawing_foam_is_searched_along_straight_rays():
    block = reference_part("block.truth")
    foam = replace(block, regions=(replace(block.regions[0], n=1.01, alpha_per_cm=0.3),))
    scans = thin_scan(with_void(foam, (10, 5), 3), seed=1), thin_scan(foam, seed=2)
    assert places(compared(*scans, part=None).inspection) == [pytest.approx((10, 5), abs=1.5)]


def test_scans_without_a_common_channel_are_refused():
    scan = coarse("block-beam")
    with pytest.raises(InputError, match="only tau and the other only d_mm"):
        compared(replace(scan, tau=None), replace(scan, d_mm=None))


def test_a_wall_thinner_than_the_lattice_is_searched():
    sheet = Outline.polygon([(-20, 0.3), (20, 0.3), (20, 0.7), (-20, 0.7)])
    sound = Part((Region("sheet", sheet, n=1.5),))
    stain = Region("stain", Outline.circle((8, 0.5), 0.2), n=1.5, alpha_per_cm=30, defect=True)
    scans = thin_scan(Part((*sound.regions, stain)), seed=1), thin_scan(sound, seed=2)
    inspection = reconstruct(scans[0], sound, compare_with=scans[1]).inspection
    assert places(inspection) == [pytest.approx((8, 0.5), abs=1.5)]


@pytest.mark.parametrize("align", [False, True])
def test_a_drawing_of_nothing_but_air_is_refused(align):
    hidden = Region("rod", Outline.circle((0, 0), 5))
    air = Region("hole", Outline.circle((0, 0), 10), "air")
    scan = coarse("block-beam")
    with pytest.raises(InputError, match="all air"):
        reconstruct(scan, Part((hidden, air)), Settings(align=align), compare_with=scan)
