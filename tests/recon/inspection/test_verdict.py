from dataclasses import replace

import numpy as np
import pytest

from tests.recon.made_up import AXIS_MM, BLOCK, BODY, INSERT, made_up, searched
from thztomo.recon import InputError
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inspection import Criteria, judge
from thztomo.recon.inverse import Defect, Inspection, Pose, RayCounts, ShapeDeviation

LIMITS = Criteria(n_tolerance=0.02, alpha_tolerance_per_cm=0.1)
VOID = Defect(x_mm=17, y_mm=-6, score=9, size_mm=3)


def with_body(**values):
    result = made_up()
    return replace(result, regions=(replace(result.regions[0], **values), result.regions[1]))


def inspected(*defects, conclusive=True, **more):
    return Inspection(method="wave", conclusive=conclusive, defects=defects, **more)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("distance", "outcome"),
    [
        (0, "pass"),
        (0.0159, "pass"),
        (0.0161, "inconclusive"),
        (0.0239, "inconclusive"),
        (0.0241, "fail"),
    ],
)
def test_the_whole_uncertainty_must_lie_on_one_side_of_the_limit(sign, distance, outcome):
    assert judge(with_body(n=1.53 + sign * distance), criteria=LIMITS).outcome == outcome


def test_a_failure_names_the_region_and_the_figures():
    [reason] = judge(with_body(alpha_per_cm=0.3), criteria=LIMITS).reasons
    assert reason == "body: alpha is 0.300 ± 0.020 /cm against 0.04 ± 0.1, and is out of tolerance."


def half_covered():
    return np.where((AXIS_MM > 10) | np.zeros((AXIS_MM.size, 1), bool), 0, 9).astype(np.float32)


@pytest.mark.parametrize(
    ("result", "metadata", "cause"),
    [
        (with_body(n=None), {}, "not determined"),
        (with_body(n=float("nan")), {}, "not determined"),
        (with_body(n_uncertainty=None), {}, "no known uncertainty"),
        (with_body(n_uncertainty=float("nan")), {}, "no known uncertainty"),
        (with_body(n_uncertainty=0.05), {}, "more uncertain than the tolerance"),
        (made_up(regions=()), {}, "not determined"),
        (made_up(fits_drawing=False), {}, "does not fit"),
        (made_up(scale_known=False), {}, "no pixel size"),
        (made_up(rays=RayCounts(total=9, used=0)), {}, "No ray"),
        (made_up(coverage=half_covered()), {}, "of it that was measured"),
        (replace(made_up(), part=BLOCK.moved((30, 0))), {}, "of it that was measured"),
        (made_up(inspection=inspected(conclusive=False)), {}, "proves nothing"),
        (made_up(inspection=inspected(VOID, conclusive=False)), {}, "proves nothing"),
        (made_up(), {"inspection": "wave"}, "has no result"),
        (
            made_up(),
            {"complete": False, "measured_projections": 9, "planned_projections": 90},
            "incomplete: 9 of 90",
        ),
    ],
)
def test_no_pass_that_the_data_do_not_support(result, metadata, cause):
    verdict = judge(result, criteria=LIMITS, metadata=metadata)
    assert verdict.outcome == "inconclusive"
    assert cause in " ".join(verdict.reasons)


def test_unreliable_values_fail_nothing_either():
    wrong = with_body(n=1.7)
    assert judge(wrong, criteria=LIMITS).outcome == "fail"
    assert judge(replace(wrong, fits_drawing=False), criteria=LIMITS).outcome == "inconclusive"
    assert judge(wrong, criteria=LIMITS, metadata={"complete": False}).outcome == "inconclusive"


@pytest.mark.parametrize("result", [made_up(), replace(made_up(), part=None, regions=())])
def test_nothing_to_check_is_no_pass(result):
    verdict = judge(result)
    assert verdict.outcome == "inconclusive"
    assert "nothing to check" in verdict.reasons[0]


def test_defects_count_and_deviations_of_shape_do_not():
    wall = ShapeDeviation(region="body", x_mm=0, y_mm=19, deviation_mm=-0.2)
    sound = judge(made_up(inspection=inspected(deviations=(wall,))))
    assert sound.outcome == "pass"
    assert "0.20 mm smaller" in " ".join(sound.notes)
    assert "not checked: n of body, insert" in " ".join(sound.notes)
    holed = judge(made_up(inspection=inspected(VOID)), criteria=LIMITS)
    assert holed.outcome == "fail"
    assert "(17.0, -6.0) mm" in holed.reasons[0]


def test_a_part_fails_for_its_void_and_not_for_the_values_that_the_void_falsifies():
    holed = replace(with_body(alpha_per_cm=0.3), inspection=inspected(VOID))
    verdict = judge(holed, criteria=LIMITS)
    assert verdict.outcome == "fail"
    assert [reason[:8] for reason in verdict.reasons] == ["Defect 1"]
    assert {check.outcome for check in verdict.checks} == {"inconclusive"}
    suspect = replace(holed, inspection=inspected(VOID, conclusive=False))
    assert judge(suspect, criteria=LIMITS).outcome == "inconclusive"
    with_void_fitted = judge(replace(holed, method="wave"), criteria=LIMITS)
    assert [reason[:8] for reason in with_void_fitted.reasons] == ["Defect 1", "body: al"]


def test_finding_no_defect_in_half_a_part_is_no_pass():
    result = made_up(inspection=inspected(), coverage=half_covered())
    assert judge(result).outcome == "inconclusive"


def test_nominal_values_come_from_the_region_or_its_material():
    def verdict(**insert):
        regions = Region("body", BODY, "air"), Region("insert", INSERT, n_tolerance=0.02, **insert)
        return judge(made_up(Part(regions), truth=BLOCK))

    assert verdict(material="pa").outcome == "pass"
    assert verdict(material="PMMA").outcome == "fail"
    assert verdict(material="PMMA", n=1.73).outcome == "pass"
    assert "no nominal value" in verdict(material="unobtainium").reasons[0]


def test_criteria_take_the_place_of_the_drawing():
    stated = Part((Region("insert", INSERT, "PE", n_tolerance=0.02),))
    assert judge(made_up(), criteria=Criteria(part=stated)).outcome == "fail"
    assert judge(made_up(), criteria=Criteria(part=stated, n_tolerance=0.5)).outcome == "pass"
    with pytest.raises(InputError, match="no region 'inzert'; it has: 'body', 'insert'"):
        judge(made_up(), criteria=Criteria(part=Part((Region("inzert", INSERT),))))


@pytest.mark.parametrize("tolerance", [0, -1, float("nan"), float("inf")])
def test_a_tolerance_is_positive_and_finite(tolerance):
    with pytest.raises(InputError, match="n_tolerance"):
        Criteria(n_tolerance=tolerance)
    with pytest.raises(InputError, match="smallest_defect_mm"):
        Criteria(smallest_defect_mm=tolerance or 100)


def test_twins_that_an_ambiguous_pose_may_have_swapped_do_not_fail():
    def pins(left_n, right_n):
        places = {"left": ((-15, 0), left_n), "right": ((15, 0), right_n)}
        return Part(
            tuple(
                Region(name, Outline.circle(center, 8), n=n, n_tolerance=0.02)
                for name, (center, n) in places.items()
            )
        )

    swapped = made_up(pins(1.5, 1.7), truth=pins(1.7, 1.5))
    assert judge(swapped).outcome == "fail"
    assert judge(replace(swapped, pose=Pose(ambiguous=True))).outcome == "inconclusive"


def test_the_worst_slice_decides_for_a_stack():
    good, unsure = made_up(height_mm=0), made_up(height_mm=5, fits_drawing=False)
    holed = made_up(height_mm=10, inspection=inspected(VOID))
    assert judge([good, good], criteria=LIMITS).outcome == "pass"
    assert judge([good, good], criteria=LIMITS, metadata={"complete": False}).outcome != "pass"
    assert judge([good, unsure], criteria=LIMITS).outcome == "inconclusive"
    verdict = judge([good, unsure, holed], criteria=LIMITS)
    assert verdict.outcome == "fail"
    assert verdict.reasons[0].startswith("Defect 1 at (17.0, -6.0) mm, height 10 mm")
    assert any("Slice 2 at 5 mm: The drawing does not fit" in note for note in verdict.notes)


@pytest.mark.parametrize(
    ("own", "outcome"),
    [
        ("pass", "pass"),
        ("unchecked", "pass"),
        ("fail", "inconclusive"),
        ("inconclusive", "inconclusive"),
    ],
)
def test_only_a_good_reference_yields_a_pass_and_it_is_named(own, outcome):
    good = {"reference": "scan 4 (G-1)", "reference_verdict": own}
    verdict = judge(made_up(inspection=inspected(**good)))
    assert verdict.outcome == outcome
    assert "scan 4 (G-1)" in " ".join(verdict.reasons + verdict.notes)
    assert judge(made_up(inspection=inspected(VOID, **good))).outcome == "fail"


def test_a_part_that_moved_does_not_pass():
    metadata = {"repeat": {"moved": True, "message": "It moved by 0.4 mm."}}
    verdict = judge(made_up(), criteria=LIMITS, metadata=metadata)
    assert (verdict.outcome, verdict.reasons) == ("inconclusive", ("It moved by 0.4 mm.",))


@pytest.mark.parametrize("method", ["auto", "art", "wave"])
def test_a_region_with_a_void_and_twelve_times_its_alpha_does_not_pass_on_n_alone(method):
    result = replace(with_body(alpha_per_cm=0.48, is_uniform=False), method=method)
    for inspection in (None, inspected()):
        verdict = judge(replace(result, inspection=inspection), criteria=Criteria(n_tolerance=0.02))
        assert (verdict.outcome, verdict.checks[0].outcome) == ("inconclusive", "inconclusive")
        assert verdict.reasons[0] == "Region 'body' is not uniform."


def test_a_pass_says_what_it_rules_out():
    assert judge(searched()).reasons[1:] == (
        "Voids from 1.0 mm across in the plane of a slice, and cracks from 0.04 x 5 mm, would "
        "have been found in 99 % of the material.",
        "For voids of 2 mm the slice covers a layer 9.9 mm high, and nothing is known beyond it.",
    )
    assert "not ruled out" in judge(searched(smallest_gap_mm=None)).reasons[1]
    assert "does not say how small" in judge(made_up(inspection=inspected())).reasons[1]


def test_a_misfit_that_could_hide_a_rod_is_among_the_reasons_whatever_size_is_asked():
    result = searched(conclusive=False, reasons=("The model leaves 9 % unexplained.",))
    for size_mm in (None, 8):
        verdict = judge(result, criteria=Criteria(n_tolerance=0.02, smallest_defect_mm=size_mm))
        assert verdict.outcome == "inconclusive"
        assert "The model leaves 9 % unexplained." in verdict.reasons


@pytest.mark.parametrize(
    ("defect", "words"),
    [
        ({"size_mm": 3, "off_slice_mm": 4}, "3.0 mm across, score 9.0: a void, roughly 4 mm above"),
        ({"size_mm": 1.5, "kind": "inclusion", "n": 2.5}, "of other material (n about 2.5)"),
        ({"size_mm": 2, "kind": "channel"}, "a channel of air along the axis"),
        (
            {"size_mm": 16, "kind": "open joint", "width_mm": 0.05, "direction_deg": 90},
            "16.0 mm long and 0.05 mm wide, score 9.0: an open joint at 90° to the x axis",
        ),
        ({"size_mm": 3, "kind": "crack", "width_mm": 0.2, "direction_deg": 179.8}, "crack at 0°"),
    ],
)
def test_each_kind_of_defect_fails_the_part_in_plain_words_whatever_size_is_asked(defect, words):
    for size_mm in (None, 0.1, 8):
        verdict = judge(
            searched(replace(VOID, **defect)), criteria=Criteria(smallest_defect_mm=size_mm)
        )
        assert verdict.outcome == "fail" and words in verdict.reasons[0]


def test_another_size_can_be_asked_for_afterwards():
    def told(result, size_mm):
        verdict = judge(result, criteria=Criteria(n_tolerance=0.02, smallest_defect_mm=size_mm))
        return f"{verdict.outcome} {' '.join(verdict.reasons)}"

    noisy = searched(conclusive=False, needs_more_data=True, smallest_sphere_mm=2.5)
    misfit = replace(searched(), diagnostics={"wave_unexplained_mm": 1.6})
    for result, size_mm, outcome, words in (
        (searched(), 1.5, "pass", "voids of 1.5 mm the slice covers a layer 8.0 mm"),
        (searched(), 1.1, "inconclusive", "A gap of 0.03 x 5 mm could go unnoticed"),
        (searched(), 0.9, "inconclusive", "A void of 0.9 mm could go unnoticed"),
        (noisy, 2.4, "inconclusive", "A void of 2.4 mm"),
        (noisy, 3, "pass", "Voids from 2.5 mm"),
        (misfit, 1.5, "inconclusive", "unexplained"),
        (made_up(inspection=inspected()), 3, "inconclusive", "does not say"),
        (made_up(), 3, "inconclusive", "were not looked for"),
    ):
        assert (text := told(result, size_mm)).startswith(outcome) and words in text


def test_a_part_that_was_found_from_the_scan_is_no_standard_for_itself():
    found = made_up(diagnostics={"found_regions": 2})
    assert judge(found, criteria=LIMITS).outcome == "inconclusive"
    assert judge(found, criteria=replace(LIMITS, part=BLOCK)).outcome == "pass"
