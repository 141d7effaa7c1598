from dataclasses import replace

import numpy as np
import pytest

from tests.recon.made_up import AXIS_MM, BLOCK, BODY, INSERT, made_up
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
    assert verdict.reasons[0].startswith("Slice 3 at 10 mm: Defect 1")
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
    metadata = {"reference": {"id": 4, "serial": "G-1", "verdict": own}}
    verdict = judge(made_up(inspection=inspected()), metadata=metadata)
    assert verdict.outcome == outcome and "scan 4 (G-1)" in " ".join(
        verdict.reasons + verdict.notes
    )
    assert judge(made_up(inspection=inspected(VOID)), metadata=metadata).outcome == "fail"


def test_a_part_that_moved_does_not_pass():
    metadata = {"repeat": {"moved": True, "message": "It moved by 0.4 mm."}}
    verdict = judge(made_up(), criteria=LIMITS, metadata=metadata)
    assert (verdict.outcome, verdict.reasons) == ("inconclusive", ("It moved by 0.4 mm.",))
