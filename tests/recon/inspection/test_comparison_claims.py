"""Under a round beam: what a comparison finds and rules out, and which good scans it trusts."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import MAXWELL
from thztomo.recon import (
    InputError,
    Inspection,
    Outcome,
    Outline,
    Part,
    Region,
    Settings,
    judge,
    read_part,
    read_reconstruction,
    read_scan,
    reconstruct,
    summary,
    write_file,
)
from thztomo.recon.inspection.comparison import reference_faults, with_reference

BRICK = read_part(MAXWELL / "brick.part.toml")
GOOD = read_scan(MAXWELL / "brick-lab-again-tau-d.npz")
SOUND = read_scan(MAXWELL / "brick-lab.npz", sweeps=False)


@pytest.fixture(scope="module")
def passed():
    return reconstruct(SOUND, BRICK, compare_with=GOOD)


@pytest.fixture(scope="module")
def failed():
    return reconstruct(read_scan(MAXWELL / "brick_void2-lab-tau-d.npz"), BRICK, compare_with=GOOD)


def test_tau_and_d_find_a_sphere_with_its_diameter(failed):
    (void,) = failed.inspection.defects
    assert judge(failed).outcome is Outcome.FAIL
    assert (void.x_mm, void.y_mm) == pytest.approx((9, -4), abs=1)
    assert void.size_mm == pytest.approx(2, rel=0.2)


def test_a_pass_says_what_it_rules_out(passed):
    found = passed.inspection
    assert judge(passed).outcome is Outcome.PASS
    assert 1 < found.smallest_sphere_mm <= 2 and 0.03 < found.smallest_gap_mm <= 0.1
    assert 3 < found.covered_height_mm < 10
    in_part = BRICK.labels(passed.x_mm, passed.y_mm[:, None]) > 0
    for image in (found.sphere_map_mm, found.gap_map_mm):
        np.testing.assert_array_equal(image > 0, in_part)


def test_a_defect_that_matters_but_could_be_missed_forbids_a_pass():
    found = reconstruct(SOUND, BRICK, Settings(smallest_defect_mm=1), compare_with=GOOD).inspection
    assert not found.conclusive and found.covered_height_mm == 0
    assert "void of 1 mm could go unnoticed" in found.reasons[0]


def test_the_summary_and_the_file_name_the_good_scan(passed, tmp_path):
    write_file(tmp_path / "result.h5", reconstruction=passed)
    stored = read_reconstruction(tmp_path / "result.h5")
    assert summary(stored)["inspection"]["reference"] == "brick-lab-again-tau-d.npz"


def test_a_file_that_failed_is_no_good_part(failed, tmp_path):
    write_file(tmp_path / "bad.h5", scan=GOOD, part=BRICK, reconstruction=failed)
    verdict = judge(reconstruct(SOUND, BRICK, compare_with=read_scan(tmp_path / "bad.h5")))
    assert verdict.outcome is Outcome.INCONCLUSIVE
    assert "bad.h5, which is no good part: its verdict is fail" in " ".join(verdict.reasons)


ROD = Part((Region("rod", Outline.circle((0, 0), 10)),))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"frequency_ghz": np.linspace(220, 330, 25)}, "another band: 220 to 330 GHz"),
        ({"frequency_ghz": np.linspace(85, 95, 25)}, "another band"),
        ({"beam_waist_mm": 8.0}, "its waist is 8 mm, not 5"),
        ({"beam_waist_z_mm": np.inf}, "its waist along the axis is inf"),
        ({"polarization": "parallel"}, "another polarization"),
        ({"drawing": ROD}, "another drawing"),
        ({"drawing": BRICK.moved(scale=1.2)}, "another drawing"),
        ({"verdict": "inconclusive"}, "its verdict is inconclusive"),
        ({"metadata": {"complete": False}}, "is incomplete"),
        ({"metadata": {"repeat": {"moved": True}}}, "moved"),
        ({"frequency_ghz": np.array([76.7, 90, 103.3])}, None),
        ({"frequency_ghz": np.array([90.0])}, None),
        ({"beam_waist_mm": 5.5, "verdict": "pass"}, None),
        ({"beam_waist_mm": None}, None),
        ({"drawing": BRICK.moved((3, 1), 40)}, None),
    ],
)
def test_a_good_scan_must_be_alike_and_good(change, fault):
    good = replace(GOOD, **change)
    clean = Inspection(method="compare", conclusive=True)
    found = with_reference(clean, good, reference_faults(SOUND, good, BRICK))
    assert found.conclusive == (fault is None)
    assert fault is None or fault in found.reasons[0]


def test_method_wave_needs_the_good_scans_sweeps():
    with pytest.raises(InputError, match="the good scan's complex sweeps"):
        reconstruct(SOUND, BRICK, Settings(method="wave"), compare_with=GOOD)
