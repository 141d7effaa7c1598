from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import REFERENCE, reference_part
from tests.recon.wave_parts import GLUED, WAIST_MM, box, glued_with, hole, scan_of, start_from
from thztomo.recon import InputError
from thztomo.recon.forward.helmholtz._chains import find_chains
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inspection.defects._hypotheses import unstuck
from thztomo.recon.inverse import Pose
from thztomo.recon.inverse.wave import Channel, FitState, PartModel, Solved, fit, readings_at
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline._wave import check_size, refine

BAR = Part((box("bar", -10, -7, 10, 7, 1.55, 0.1),))


@pytest.fixture(scope="module")
def sound():
    return scan_of(GLUED)


def assert_values(result, truth, n_limit=5e-4):
    for found, true in zip(result.regions, truth.regions, strict=False):
        assert abs(found.n - true.n) < min(n_limit, 1.5 * found.n_uncertainty)
        assert abs(found.alpha_per_cm - true.alpha_per_cm) < 1.5 * found.alpha_uncertainty_per_cm


def test_the_reference_block_gives_its_values_waist_and_rounded_corners():
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        arrays = {key: each if each.ndim else float(each) for key, each in file.items()}
    truth, shares = reference_part("block.truth"), []
    result = refine(
        Scan(**arrays, tau=np.ones(arrays["s21"].shape[:2])),
        start_from(truth),
        progress=lambda step, share: shares.append(share),
    )
    assert_values(result, truth)
    assert all(region.alpha_uncertainty_per_cm < 0.003 for region in result.regions)
    assert (result.method, result.inspection.conclusive) == ("wave", True)
    assert result.inspection.defects == () and result.inspection.score.max() < 1
    # A square corner rounded by 0.6 mm lies 0.25 mm inside the sharp one.
    depths = [deviation.deviation_mm for deviation in result.inspection.deviations]
    assert depths == pytest.approx([-0.25] * 8, abs=0.06)
    assert result.diagnostics["wave_noise"] == pytest.approx(10 ** (-45 / 20), rel=0.05)
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1


def test_a_misplaced_and_misdrawn_part_is_a_pose_and_a_deviation_but_no_void():
    made = Part((box("left", -10.2, -7, -2, 7, 1.5, 0.05), *GLUED.regions[1:]))
    scan = scan_of(made.moved((0.6, -0.4), 1.5), axis_mm=0.3)
    result = refine(scan, replace(start_from(GLUED, 0.02), pose=Pose(axis_offset_mm=2.0)))
    assert_values(result, GLUED)
    pose = result.pose
    found = pose.axis_offset_mm, pose.shift_x_mm, pose.shift_y_mm, pose.turn_deg
    assert found == pytest.approx((2.3, 0.6, -0.4, 1.5), abs=0.04)
    assert result.diagnostics["wave_waist_mm"] == pytest.approx(WAIST_MM, abs=0.02)
    assert result.inspection.conclusive and result.inspection.defects == ()
    (wall,) = result.inspection.deviations
    assert wall.region == "left" and wall.x_mm < -9
    assert wall.deviation_mm == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize(
    ("x_mm", "y_mm", "size_mm"),
    [(-6, 2, 1.0), (4, 0, 2.0), (4, -3.5, 5.0)],
    ids=["small", "in the glue line", "large"],
)
@pytest.mark.slow
def test_a_void_is_placed_and_sized_and_leaves_the_values_right(x_mm, y_mm, size_mm):
    result = refine(scan_of(glued_with(hole(x_mm, y_mm, size_mm))), start_from(GLUED))
    (defect,) = result.inspection.defects
    assert (defect.x_mm, defect.y_mm, defect.size_mm) == pytest.approx(
        (x_mm, y_mm, size_mm), abs=0.1
    )
    assert defect.score > 3 and result.inspection.conclusive
    assert_values(result, GLUED, n_limit=1e-3)
    pixel = np.abs(result.y_mm - y_mm).argmin(), np.abs(result.x_mm - x_mm).argmin()
    assert result.n[pixel] == 1 and result.inspection.score[pixel] == pytest.approx(defect.score)


def test_a_void_stuck_half_a_wave_from_its_place_is_freed():
    ring = Part((Region("wall", Outline.circle((0, 0), 9), n=1.6, alpha_per_cm=0.02),))
    scan, n = scan_of(Part((*ring.regions, hole(5.7, 0, 3)))), np.array([1, 1.6])
    model = PartModel(find_chains(ring), n, np.array([0, 0.02]), scan.beam)
    channel = Channel.near(6.7 + 0j, model.unknowns)
    values = channel.put(model.unknowns.expected, 6.7 + 0j, 1.8)
    readings = [readings_at(scan, ring, index) for index in range(3)]
    stuck = fit(FitState(model, Solved(model), readings, values, (channel,)), lambda: None)
    assert abs(channel.center(stuck.values) - 5.7) > 0.2
    freed = unstuck(replace(stuck, robust=False), channel, lambda: None)
    assert abs(channel.center(freed.values) - 5.7) < 0.05


def test_without_air_beside_the_part_the_values_hold_and_a_warning_says_so():
    scan, keep = scan_of(BAR), slice(9, 22)
    scan = replace(
        scan, offset_mm=scan.offset_mm[keep], tau=scan.tau[:, keep], s21=scan.s21[:, keep]
    )
    result = refine(scan, start_from(BAR))
    assert_values(result, BAR, n_limit=2e-3)
    assert result.inspection.defects == () and "wave_noise" not in result.diagnostics
    assert "No beam passes clear" in result.warnings[-1]


def test_a_notch_in_the_surface_is_a_deviation():
    result = refine(scan_of(Part((*BAR.regions, hole(3, 7, 2)))), start_from(BAR))
    assert result.inspection.defects == ()
    (notch,) = result.inspection.deviations
    assert (notch.x_mm, notch.y_mm, notch.deviation_mm) == pytest.approx((3, 7, -1), abs=0.2)


def test_an_inclusion_that_no_void_explains_is_still_a_defect():
    grain = Region("grain", Outline.circle((3, 1), 0.6), n=2.0)
    (defect,) = refine(scan_of(Part((*BAR.regions, grain))), start_from(BAR)).inspection.defects
    assert (defect.x_mm, defect.y_mm) == pytest.approx((3, 1), abs=1)


def test_gaps_glitches_and_uneven_unsorted_angles_cost_little(sound):
    rng = np.random.default_rng(1)
    rows = rng.permutation(len(sound.angle_deg))[:30]
    s21 = sound.s21[rows, ::-1]
    s21[rng.random(s21.shape[:2]) < 0.1] = np.nan
    s21[3], s21[8, 14], s21[12, 15:17] = np.nan, np.inf, 1.0
    scan = replace(
        sound,
        angle_deg=sound.angle_deg[rows] - 360,
        offset_mm=sound.offset_mm[::-1],
        tau=sound.tau[rows],
        s21=s21,
    )
    result = refine(scan, start_from(GLUED))
    assert_values(result, GLUED, n_limit=1e-3)
    assert result.inspection.defects == () and result.diagnostics["wave_glitches"] >= 3
    assert result.diagnostics["wave_smallest_void_mm"] < 0.6


def test_a_start_half_a_wave_off_is_recovered_from():
    assert_values(refine(scan_of(BAR), start_from(BAR, 0.14)), BAR)


def test_a_wrong_drawing_is_inconclusive_and_leaves_the_ray_result(sound):
    start = start_from(Part((Region("disc", Outline.circle((0, 0), 9), n=1.6, alpha_per_cm=0),)))
    result = refine(sound, start)
    assert not result.inspection.conclusive and result.inspection.defects == ()
    assert result.regions == start.regions and "Inconclusive" in result.warnings[-1]


def test_a_scan_too_noisy_to_show_a_void_is_inconclusive():
    result = refine(scan_of(BAR, noise_db=0), start_from(BAR))
    assert not result.inspection.conclusive and result.inspection.defects == ()


def many_teeth():
    turn = np.arange(800)
    tips = (20 + turn % 2) * np.exp(2j * np.pi * turn / 800)
    return Part((Region("gear", Outline.polygon(list(zip(tips.real, tips.imag, strict=True)))),))


@pytest.mark.parametrize(
    ("changes", "part", "cause"),
    [
        ({}, None, "needs a drawing"),
        ({"s21": None}, BAR, "needs complex sweeps"),
        ({"beam_waist_mm": None}, BAR, "beam_waist_mm"),
        ({"s21": np.full((36, 31, 3), np.nan, np.complex64)}, BAR, "no usable reading"),
        ({}, BAR.moved(scale=25.4), "plane waves.*the limit is 1000"),
        ({}, many_teeth(), "nodes.*the limit is 2400"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(sound, changes, part, cause):
    with pytest.raises(InputError, match=cause):
        check_size(replace(sound, **changes), part)
