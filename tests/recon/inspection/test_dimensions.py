from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.recon.made_up import BLOCK, BODY, ECCENTRIC, TUBE, box, made_up, measured
from thztomo.recon.geometry import Outline, Part, Region, ellipse
from thztomo.recon.inspection import Criteria, judge, survey
from thztomo.recon.inverse import Inspection, ShapeDeviation


def sizes(result):
    return {(each.region, each.quantity[:-3]): each for each in survey(result).dimensions}


def as_drawn(*regions):
    return measured(Part(regions), *(region.outline for region in regions))


def test_an_eccentric_tube_has_its_closed_form_dimensions():
    result = measured(TUBE, *ECCENTRIC)
    found = sizes(result)
    wall_mm = 0.02 * 2**0.5
    for key, value_mm, uncertainty_mm, drawn_mm in (
        (("wall", "least_wall"), 3.8, wall_mm, 4),
        (("wall", "mean_wall"), 4.304, wall_mm, 4),
        (("wall", "greatest_wall"), 4.8, wall_mm, 4),
        (("wall", "diameter"), 40.2, 0.04, 40),
        (("wall", "profile"), 0.7, 0.02, 0),
        (("bore", "diameter"), 31.6, 0.04, 32),
        (("bore", "ovality"), 0, 0, 0),
        (("bore", "eccentricity"), 0.5, 0, 0),
    ):
        told = found[key].value_mm, found[key].uncertainty_mm, found[key].drawn_mm
        assert told == approx((value_mm, uncertainty_mm, drawn_mm), abs=0.003), key
    least = found["wall", "least_wall"]
    assert (least.x_mm, least.y_mm) == approx((0.6 * 18.2, 0.8 * 18.2), abs=0.8)
    outer = survey(result).profiles[0]
    toward = np.sign(outer.point) * (0.3 - 0.4j)
    expected_mm = 20.1 - toward.real - np.sqrt(15.8**2 - toward.imag**2)
    assert outer.wall_mm == approx(expected_mm, abs=0.003)


def test_errors_that_both_faces_share_leave_the_wall_sure():
    result = measured(TUBE, *ECCENTRIC)
    shifted = [
        replace(each, error_modes_mm=0.1 * np.sign(each.points_mm @ [1, 1j]).real[:, None])
        for each in result.outlines
    ]
    found = sizes(replace(result, outlines=tuple(shifted)))
    assert found["wall", "least_wall"].uncertainty_mm < 0.005
    assert found["bore", "eccentricity"].uncertainty_mm < 0.01
    assert found["wall", "profile"].uncertainty_mm > 0.1


def test_ovality_is_the_difference_of_an_ellipses_axes():
    found = sizes(measured(TUBE, ellipse((0, 0), (20.9, 19.3), 25), TUBE.regions[1].outline))
    assert found["wall", "ovality"].value_mm == approx(3.2, abs=0.003)
    assert found["wall", "least_wall"].value_mm == approx(3.3, abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_the_least_wall_runs_from_a_hollows_corner_however_it_lies(seed):
    random = np.random.default_rng(seed)
    hole = box(-6, -4, 6, 4).moved(tuple(random.uniform(-3, 3, 2)), random.uniform(0, 180))
    found = sizes(as_drawn(Region("rod", Outline.circle((0, 0), 13)), Region("hole", hole, "air")))
    assert found["rod", "least_wall"].value_mm == approx(
        13 - abs(hole.edges.start).max(), abs=0.004
    )
    assert ("hole", "diameter") not in found


def test_the_web_between_the_corners_of_two_hollows_is_a_wall():
    holes = Region("a", box(-8, -8, -1, -0.5), "air"), Region("b", box(1, 0.5, 8, 8), "air")
    least = sizes(as_drawn(Region("body", box(-14, -14, 14, 14)), *holes))["body", "least_wall"]
    assert (least.value_mm, least.x_mm, least.y_mm) == approx((5**0.5, 0, 0), abs=1e-6)


@pytest.mark.parametrize("radius_mm", [0.6, 3])
def test_a_rounded_edge_does_not_thin_a_wall_but_a_draft_does(radius_mm):
    corner = (10, 6 - radius_mm, np.tan(np.pi / 8)), (10 - radius_mm, 6, 0)
    plate = Outline(((-10, 0, 0), (10, 0, 0), *corner, (-10, 6, 0)))
    assert sizes(as_drawn(Region("a", plate)))["a", "least_wall"].value_mm == approx(6, abs=0.02)
    drafted = Outline.polygon([(0, -2), (20, -1), (20, 1), (0, 2)])
    assert sizes(as_drawn(Region("a", drafted)))["a", "least_wall"].value_mm == approx(2, abs=0.05)
    rod = Outline.circle((1, 0), radius_mm)
    assert sizes(as_drawn(Region("a", rod)))["a", "least_wall"].value_mm == approx(
        2 * radius_mm, abs=0.04
    )


def test_corners_and_shared_or_hidden_faces_are_no_thin_walls():
    drawing = Part(
        (
            Region("left", box(-12, -8, 0, 8)),
            Region("right", box(0, -8, 12, 8)),
            Region("flush", box(-12, -2, -7, 4)),
            Region("groove", Outline.circle((12, 0), 3), "air"),
        )
    )
    # Each outline errs in its own way, so that shared faces leave slivers.
    made = (r.outline.moved((0.004 * (-1) ** k, 0.003)) for k, r in enumerate(drawing.regions))
    result = measured(drawing, *made)
    least = {
        name: sizes(result)[name, "least_wall"].value_mm for name in ("left", "right", "flush")
    }
    assert least == approx({"left": 4, "right": 5, "flush": 5}, abs=0.2)
    groove = survey(result).profiles[3]
    assert (groove.point[groove.visible].real < 12.05).all() and groove.visible.mean() > 0.45


@pytest.mark.parametrize(
    ("limits", "outcome"),
    [
        ({"least_wall_mm": 3.77}, "pass"),
        ({"least_wall_mm": 3.78}, "inconclusive"),
        ({"least_wall_mm": 3.82}, "inconclusive"),
        ({"least_wall_mm": 3.84}, "fail"),
        ({"profile_tolerance_mm": 1.45}, "pass"),
        ({"profile_tolerance_mm": 1.43}, "inconclusive"),
        ({"profile_tolerance_mm": 1.35}, "fail"),
    ],
)
def test_limits_of_shape_count_with_guard_bands_from_the_drawing_or_the_criteria(limits, outcome):
    limited = Part((replace(TUBE.regions[0], **limits), TUBE.regions[1]))
    assert judge(measured(limited, *ECCENTRIC)).outcome == outcome
    for criteria in (Criteria(**limits), Criteria(part=limited)):
        assert judge(measured(TUBE, *ECCENTRIC), criteria=criteria).outcome == outcome


def test_a_thin_wall_is_told_with_its_place():
    result = measured(BLOCK, BODY, box(-20.5, -4, 0, 10))
    [reason] = judge(result, criteria=Criteria(least_wall_mm=7.8)).reasons
    assert reason.startswith("body: least wall is 7.500 ± 0.029 mm near (-24.2, ")
    assert reason.endswith("against at least 7.8, and is too thin.")


@pytest.mark.parametrize("limits", [{"least_wall_mm": 3.5}, {"profile_tolerance_mm": 1.6}])
def test_no_shape_passes_that_was_not_wholly_measured_or_has_a_deep_dent(limits):
    sound, criteria = measured(TUBE, *ECCENTRIC), Criteria(n_tolerance=0.02, **limits)
    outer, bore = sound.outlines
    unseen = outer.error_modes_mm * np.where(outer.points_mm[:, :1] < -19, 100, 1)
    dent = ShapeDeviation(region="wall", x_mm=12, y_mm=16, deviation_mm=-0.9, is_dent=True)
    assert judge(sound, criteria=criteria).outcome == "pass"
    for result in (
        made_up(TUBE),
        replace(sound, outlines=(outer,)),
        replace(sound, outlines=(replace(outer, error_modes_mm=unseen), bore)),
        replace(sound, outlines=(replace(outer, error_modes_mm=unseen * np.nan), bore)),
        replace(sound, fits_drawing=False),
        replace(sound, inspection=Inspection(method="wave", conclusive=True, deviations=(dent,))),
    ):
        assert judge(result, criteria=criteria).outcome != "pass"


def test_outlines_from_a_model_that_leaves_the_scan_unexplained_fail_nothing():
    for is_noise, outcome in ((True, "fail"), (False, "inconclusive")):
        inspection = Inspection(method="wave", conclusive=False, needs_more_data=is_noise)
        result = measured(TUBE, *ECCENTRIC, inspection=inspection)
        assert judge(result, criteria=Criteria(least_wall_mm=4)).outcome == outcome
