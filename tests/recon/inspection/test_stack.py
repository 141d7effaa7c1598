from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from tests.recon.made_up import searched
from thztomo.recon.files.results import volume_summary
from thztomo.recon.forward.helmholtz import sphere_amplitudes
from thztomo.recon.inspection import Criteria, judge, slice_spacing_mm
from thztomo.recon.inspection._limits import void_signal
from thztomo.recon.inverse import Defect


def stack(heights_mm, spheres, random=None):
    """Spheres (x, z) of 2 mm, as slices with a waist of 5 mm would see them."""

    def seen(x_mm, apart_mm):
        noise = random.normal(size=3) if random else np.zeros(3)
        score = 16 * np.exp(-2 * (apart_mm / 5) ** 2) + 0.15 * noise[0]
        off_mm = np.sqrt(max(apart_mm**2 + 15 * noise[1] / max(score, 1), 0))
        size_mm = 2 * np.exp(2 * (off_mm**2 - apart_mm**2) / 25 / 2.8)
        return Defect(
            x_mm=x_mm + 0.2 * noise[2], y_mm=5, score=score, size_mm=size_mm, off_slice_mm=off_mm
        )

    return [
        searched(*(d for x, z in spheres if (d := seen(x, z - h)).score > 1), height_mm=h)
        for h in heights_mm
    ]


def test_a_sphere_is_reported_once_at_its_height_which_its_uncertainty_holds():
    random, errors = np.random.default_rng(1), []
    for _ in range(30):
        z_mm, step_mm = random.uniform(1, 13), random.choice([2, 4, 7])
        [defect] = judge(stack(np.arange(0, 17, step_mm), [(4, z_mm)], random)).defects
        assert (defect.x_mm, defect.z_mm, defect.size_mm) == approx((4, z_mm, 2), abs=1)
        errors.append(abs(defect.z_mm - z_mm) / defect.z_uncertainty_mm)
    assert np.mean(np.less(errors, 1)) >= 0.9


def test_the_void_of_the_reference_stack_is_found_at_its_true_height():
    # What the wave method sees in four 3D scans of a 2 mm void at (4, 5, 11).
    sightings = {
        4: (2.12, 2.01, 6.47),
        8: (10.85, 2.01, 2.85),
        12: (15.96, 1.98, 0),
        16: (5.96, 2.1, 4.86),
    }
    slices = [
        replace(
            searched(
                Defect(x_mm=4, y_mm=5, score=score, size_mm=size, off_slice_mm=off), height_mm=h
            ),
            diagnostics={"wave_waist_z_mm": 6.1},
        )
        for h, (score, size, off) in sightings.items()
    ]
    for some in (slices, *combinations(slices, 2)):
        [defect] = judge(some).defects
        assert abs(defect.z_mm - 11) < min(defect.z_uncertainty_mm, 1.5)
        assert defect.size_mm == approx(2, abs=0.3)


def test_spheres_above_and_beside_one_another_are_told_apart():
    spheres = [(4, 3), (4, 15), (10, 4)]
    defects = judge(stack(range(0, 20, 3), spheres)).defects
    assert np.array(sorted((round(d.x_mm), d.z_mm) for d in defects)) == approx(
        np.array(spheres), abs=0.5
    )


def test_a_slice_that_sees_nothing_tells_on_which_side_a_sphere_lies():
    [above] = judge(stack([0, 4], [(4, 8)])).defects
    assert (above.z_mm, above.slices) == (approx(8, abs=1), (2,))
    [either] = judge(stack([-30, 4], [(4, 8)])).defects
    assert abs(either.z_mm - 8) < either.z_uncertainty_mm > 4


def test_a_crack_is_reported_once_for_each_run_of_slices():
    crack = Defect(x_mm=0, y_mm=0, score=5, size_mm=6, kind="crack", width_mm=0.1, direction_deg=0)
    slices = [searched(*[crack] * (h != 12), height_mm=h) for h in (0, 4, 8, 12, 16)]
    first, second = judge(slices).reasons
    assert "height 0 to 8 mm, about 6.0 mm long" in first and first.endswith("slices 1 to 3.")
    assert "height 16 mm" in second
    unplaced = judge([replace(each, height_mm=None) for each in slices])
    assert unplaced.outcome == "fail" and {defect.z_mm for defect in unplaced.defects} == {None}


def test_the_summary_counts_slices_from_the_lowest():
    found = volume_summary(stack([12, 30, 8], [(4, 11)]))
    [defect] = found["defects"]
    assert [defect[key] for key in ("x_mm", "y_mm", "z_mm", "size_mm")] == approx(
        [4, 5, 11, 2], abs=0.2
    )
    assert (defect["slices"], found["gaps_mm"]) == ([1, 2], [approx([16.975, 25.025])])


def test_a_pass_says_whether_the_stack_has_gaps():
    def told(heights_mm, **criteria):
        verdict = judge(stack(heights_mm, []), criteria=Criteria(**criteria))
        assert verdict.outcome == "pass"
        return verdict.reasons[-1]

    assert (
        told([0, 9]) == "The slices leave no gap for voids of 2 mm, at heights of -4.9 to 13.9 mm."
    )
    assert "could hide at heights of 14.0 to 16.0 mm. Slices 7 mm apart" in told([0, 9, 21])
    assert "a void of 1.5 mm could hide" in told([0, 9], smallest_defect_mm=1.5)


@pytest.mark.parametrize("size_mm", [1.3, 1.5, 2, 3, 6])
def test_the_default_spacing_leaves_no_gap(size_mm):
    heights_mm = slice_spacing_mm(5, size_mm) * np.arange(3)
    verdict = judge(stack(heights_mm, []), criteria=Criteria(smallest_defect_mm=size_mm))
    assert "leave no gap" in verdict.reasons[-1]


def test_a_voids_signal_grows_with_its_size_about_as_mie_has_it():
    sizes_mm, k = np.array([0.8, 1.5, 2, 3, 5]), 1.886 * 1.55
    exact = np.array(
        [abs(sphere_amplitudes(k * d / 2, 1 / 1.55, np.ones(1))[0][0]) for d in sizes_mm]
    )
    found = np.array([void_signal(d) for d in sizes_mm])
    assert found / found[0] == approx(exact / exact[0], rel=0.3)
