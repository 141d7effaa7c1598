"""The wave inspection under a 3D beam: each kind of defect, and what must not pass."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import random_bench, wave_scan
from testbed.reference import MAXWELL
from tests.recon.wave_parts import box, hole, start_from
from thztomo.recon import Outline, Part, Region, Settings, judge, read_part, read_scan, reconstruct
from thztomo.recon.forward.helmholtz import Sphere
from thztomo.recon.inspection.defects import _search
from thztomo.recon.inverse.wave import readings_of
from thztomo.recon.measurement import COEFFICIENTS
from thztomo.recon.pipeline._wave import refine

BAR = (box("bar", -8, -5, 8, 5, 1.53, 0.05),)
HALVES = (box("left", -8, -5, 0, 5, 1.53, 0.05), box("right", 0, -5, 8, 5, 1.53, 0.05))
BEAM = random_bench(np.random.default_rng(1), 4.5)
LINES = np.arange(0.0, 360, 24), np.arange(-24.0, 25, 2), np.array([73.0, 87, 104])


def slit(x_mm, y_mm, length_mm, width_mm, turn_deg):
    corners = np.array([-1, 1, 1, -1]) * length_mm + 1j * np.array([-1, -1, 1, 1]) * width_mm
    corners = complex(x_mm, y_mm) + np.exp(1j * np.radians(turn_deg)) * corners / 2
    outline = Outline.polygon(list(zip(corners.real, corners.imag, strict=True)))
    return Region("slit", outline, material="air")


def inspected(drawn, *hidden, noise_db=-45, stated=BEAM, **options):
    truth = Part((*drawn, *(each for each in hidden if isinstance(each, Region))))
    scan = wave_scan(
        truth,
        BEAM,
        np.random.default_rng(0),
        *LINES,
        spheres=[each for each in hidden if isinstance(each, Sphere)],
        noise_db=noise_db,
        measured_beam=replace(stated, error_modes=np.zeros((COEFFICIENTS, 1)), runout_mm=0.02),
    )
    return refine(scan, start_from(Part(drawn)), **options)


def test_a_sphere_in_a_scan_by_other_code_is_found_with_its_diameter_and_no_gauge():
    scan = read_scan(MAXWELL / "brick_void2-lab-few.npz")
    result = reconstruct(scan, read_part(MAXWELL / "brick.part.toml"), Settings(method="wave"))
    (void,) = result.inspection.defects
    assert (void.x_mm, void.y_mm, void.size_mm) == pytest.approx((9, -4, 2), abs=0.15)
    assert void.kind == "void" and judge(result).outcome == "fail"
    assert [region.n for region in result.regions] == pytest.approx([1.53, 1.73], abs=1e-3)


def test_a_sound_part_is_flat_and_a_void_of_the_size_that_it_claims_is_found():
    sound = inspected(BAR)
    claim = sound.inspection
    assert claim.conclusive and claim.defects == () and sound.warnings == ()
    assert judge(sound).outcome == "pass"
    (outline,) = sound.outlines
    assert (np.abs(outline.deviation_mm) < outline.uncertainty_mm + 0.01).all()
    assert claim.smallest_sphere_mm < 1.3 and claim.smallest_gap_mm < 0.1
    assert 4 < claim.covered_height_mm < 10
    solid = sound.n > 1.2
    assert np.ptp(sound.n[solid]) < 1e-3 and np.ptp(sound.alpha_per_cm[solid]) < 0.02
    assert (claim.sphere_map_mm[solid] > 0.4).all() and not claim.sphere_map_mm[~solid].any()
    (void,) = inspected(BAR, Sphere(-4, 1.5, claim.smallest_sphere_mm)).inspection.defects
    assert (void.x_mm, void.y_mm) == pytest.approx((-4, 1.5), abs=0.5)


@pytest.mark.parametrize(
    ("hidden", "kind", "size_mm"),
    [
        (Sphere(3, 1, 1.5, 0, 2.5), "inclusion", 1.5),
        (Sphere(3, 1, 3.1, 0, 2.5), "inclusion", 3.1),
        (hole(3, 1, 0.8), "channel", 0.8),
        (Sphere(3, 1, 3.5), "void", 3.5),
    ],
)
@pytest.mark.slow
def test_what_is_round_is_told_by_its_kind(hidden, kind, size_mm):
    (defect,) = inspected(BAR, hidden).inspection.defects
    assert defect.kind == kind and defect.size_mm == pytest.approx(size_mm, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("at", [(3, 2.1), (1, 0)])
def test_a_void_that_bends_the_first_fit_is_still_one_void(at):
    body = Region("body", Outline.circle((0, 0), 9), n=1.54, alpha_per_cm=0.3)
    rod = Region("rod", Outline.circle((3, 0), 3.5), n=1.7, alpha_per_cm=0.08)
    (void,) = inspected((body, rod), Sphere(*at, 2)).inspection.defects
    assert void.kind == "void"
    assert (void.x_mm, void.y_mm, void.size_mm) == pytest.approx((*at, 2), abs=0.1)


@pytest.mark.parametrize(
    ("drawn", "gap", "kind", "middle_length_direction"),
    [
        (BAR, (2, 0, 5, 0.1, 30), "crack", (2, 0, 5, 30)),
        (BAR, (2, 4, 4, 0.2, 90), "crack", (2, 3.5, 3, 90)),
        (HALVES, (0, 0, 11, 0.05, 90), "open joint", (0, 0, 10, 90)),
    ],
    ids=["within", "from the surface", "a whole joint"],
)
def test_what_is_thin_has_its_place_length_width_and_direction(
    drawn, gap, kind, middle_length_direction
):
    result = inspected(drawn, slit(*gap))
    (defect,) = result.inspection.defects
    assert defect.kind == kind and defect.width_mm == pytest.approx(gap[3], rel=0.25)
    told = defect.x_mm, defect.y_mm, defect.size_mm
    assert told == pytest.approx(middle_length_direction[:3], abs=0.6)
    assert defect.direction_deg == pytest.approx(middle_length_direction[3], abs=4)
    assert judge(result).outcome == "fail"


@pytest.mark.slow
def test_a_crack_in_a_pipe_is_not_taken_for_voids():
    pipe = Region("wall", Outline.circle((0, 0), 10), n=1.6, alpha_per_cm=0.1), hole(0, 0, 7)
    (crack,) = inspected(pipe, slit(7.6, 0, 5.2, 0.1, 0)).inspection.defects
    assert crack.kind == "crack" and crack.width_mm == pytest.approx(0.1, rel=0.25)
    assert (crack.x_mm, crack.y_mm, crack.size_mm) == pytest.approx((7.5, 0, 5), abs=0.6)


@pytest.mark.slow
def test_a_crack_through_a_joint_is_one_defect():
    (crack,) = inspected(HALVES, slit(0, 1, 8, 0.08, 15)).inspection.defects
    assert (crack.x_mm, crack.y_mm, crack.size_mm) == pytest.approx((0, 1, 8), abs=1)
    assert crack.direction_deg == pytest.approx(15, abs=4)


def test_a_crack_that_no_flaw_explains_keeps_the_part_from_passing(monkeypatch):
    monkeypatch.setattr(_search.Contest, "winner", lambda *_: None)
    monkeypatch.setattr(_search, "_patched_if_better", lambda state, *_: state)
    inspection = inspected(BAR, slit(2, 4, 7, 0.1, 90)).inspection
    assert not inspection.conclusive and not inspection.needs_more_data
    assert "unexplained, most of it near x = 2" in inspection.reasons[0]


def test_the_tip_of_a_sharp_corner_is_known_to_a_fraction_of_a_millimetre():
    (outline,) = inspected((box("bar", -7, -5, 7, 5, 1.45, 0.3),)).outlines
    assert np.abs(outline.deviation_mm).max() < outline.uncertainty_mm.max() < 0.3


def test_a_few_beams_in_air_give_no_figure_for_the_noise():
    result = inspected((box("bar", -12, -8, 12, 8, 1.42, 0.3),))
    assert "wave_noise" not in result.diagnostics and result.inspection.defects == ()
    assert "Scan wider offsets" in result.warnings[-1]


def test_a_frequency_without_air_takes_the_noise_of_the_others():
    rod = Part((Region("rod", Outline.circle((0, 0), 12), n=1.48, alpha_per_cm=0.3),))
    scan = wave_scan(rod, BEAM, np.random.default_rng(0), *LINES, measured_beam=BEAM)
    readings = readings_of(scan, rod)
    assert not readings[0].saw_air and readings[-1].saw_air
    assert [each.noise for each in readings] == pytest.approx([10 ** (-45 / 20)] * 3, rel=0.25)


def test_a_damp_patch_is_imaged_and_keeps_the_part_from_passing():
    result = inspected(BAR, Region("damp", Outline.circle((3, 0), 3.5), n=1.55, alpha_per_cm=0.25))
    apart_mm = np.abs(result.x_mm + 1j * result.y_mm[:, None] - 3)
    within, without = apart_mm < 2.5, (apart_mm > 6) & (result.n > 1.2)
    assert np.median(result.n[within]) == pytest.approx(1.55, abs=0.005)
    assert np.median(result.n[without]) == pytest.approx(1.53, abs=0.003)
    assert (
        np.median(result.alpha_per_cm[within]) > 0.15 > 2 * np.median(result.alpha_per_cm[without])
    )
    assert result.alpha_per_cm.min() >= 0 and 3 < result.diagnostics["wave_resolution_mm"] < 12
    assert not result.regions[0].is_uniform and result.inspection.defects == ()
    assert judge(result).outcome == "inconclusive"


@pytest.mark.slow
def test_a_rod_hidden_in_a_thin_foam_never_passes():
    foam = (Region("foam", Outline.circle((0, 0), 4.2), n=1.2, alpha_per_cm=0),)
    result = inspected(foam, Region("rod", Outline.circle((-0.5, 0), 1.3), n=1.73, alpha_per_cm=0))
    assert result.inspection.defects or not result.inspection.conclusive
    assert judge(result).outcome != "pass"


def test_asking_for_a_smaller_defect_than_would_show_is_inconclusive():
    claim = inspected(BAR, noise_db=-30, smallest_defect_mm=1.0).inspection
    assert not claim.conclusive and claim.needs_more_data
    assert "A void of 1 mm could go unnoticed" in claim.reasons[0]


def test_a_bench_that_has_changed_is_said_to_have():
    departure = BEAM.departure.copy()
    departure[1, 0, 0] += 0.25j
    result = inspected(BAR, stated=replace(BEAM, departure=departure))
    assert result.diagnostics["beam_mismatch"] > 1 and result.inspection.defects == ()
    assert "no longer agrees" in result.warnings[-1]
