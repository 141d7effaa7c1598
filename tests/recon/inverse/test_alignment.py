from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import REFERENCE, reference_part, reference_scan
from tests.recon.thin_scans import thin_scan
from thztomo.recon import InputError, read_scan
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse.alignment import find_pose, placed
from thztomo.recon.measurement import Scan
from thztomo.recon.pipeline import Settings, reconstruct


def worst_corner_mm(one, other):
    pairs = zip(one.regions, other.regions, strict=True)
    return max(np.abs(a.outline.edges.start - b.outline.edges.start).max() for a, b in pairs)


def test_the_askew_block_is_put_back_and_measured():
    scan, drawing = reference_scan("block-askew-beam"), reference_part("block-askew.part")
    result = reconstruct(scan, drawing, Settings(align=True))
    assert worst_corner_mm(result.part, reference_part("block.truth")) < 0.2
    assert not result.pose.ambiguous
    assert [region.n for region in result.regions] == pytest.approx([1.53, 1.73], abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_any_placement_is_found_from_a_half_turn(seed):
    rng = np.random.default_rng(seed)
    drawing = reference_part(["glued.truth", "block.truth", "disc.truth"][seed % 3]).moved(
        scale=0.8
    )
    truth = drawing.moved(tuple(rng.uniform(-5, 5, 2)), rng.uniform(-180, 180))
    axis_mm = rng.uniform(-4, 4)
    scan = thin_scan(truth, seed=seed, axis_mm=axis_mm, angle_deg=rng.uniform(0, 180, 60))
    pose = find_pose(scan, drawing)
    assert pose.axis_offset_mm == pytest.approx(axis_mm, abs=0.2)
    assert worst_corner_mm(placed(scan, drawing, pose)[1], truth) < 0.4
    assert not pose.ambiguous


def test_a_symmetric_part_is_ambiguous_and_turned_the_least():
    bar = Region("bar", Outline.polygon([(-20, -10), (20, -10), (20, 10), (-20, 10)]), n=1.5)
    pose = find_pose(thin_scan(Part((bar,)).moved((3, 1), 160), seed=0), Part((bar,)))
    assert pose.ambiguous
    assert (pose.turn_deg, pose.shift_x_mm, pose.shift_y_mm) == pytest.approx((-20, 3, 1), abs=0.2)


def test_a_round_part_is_ambiguous_but_centred():
    rod = Part((Region("rod", Outline.circle((0, 0), 20), n=1.5),))
    pose = find_pose(thin_scan(rod.moved((3.3, -2.1)), seed=0), rod)
    assert pose.ambiguous
    assert (pose.shift_x_mm, pose.shift_y_mm) == pytest.approx((3.3, -2.1), abs=0.1)


def test_halves_that_could_be_swapped_are_ambiguous():
    upper = Region("upper", Outline(((20, 0, 1), (-20, 0, 0))), n=1.5)
    lower = Region("lower", Outline(((-20, 0, 1), (20, 0, 0))), n=1.7)
    pose = find_pose(
        thin_scan(Part((upper, lower)).moved(turn_deg=40), seed=0), Part((upper, lower))
    )
    assert pose.ambiguous
    assert pose.turn_deg == pytest.approx(40, abs=1)


def test_without_a_drawing_the_axis_follows_from_closed_form_chords():
    angle_deg, offset_mm = np.linspace(0, 179, 90), np.arange(200.0)
    center_mm = 93.7 + 30 * np.cos(np.radians(angle_deg[:, None] - 25))
    chord_mm = 2 * np.sqrt(np.maximum(40**2 - (offset_mm - center_mm) ** 2, 0))
    scan = Scan(angle_deg=angle_deg, offset_mm=offset_mm, tau=np.exp(-0.02 * chord_mm))
    assert find_pose(scan, None).axis_offset_mm == pytest.approx(93.7, abs=0.05)


def test_half_a_turn_of_a_refracting_part_gives_the_axis():
    scan = read_scan(REFERENCE.parent / "field" / "half-turn-axis.npz")
    result = reconstruct(scan, None, Settings(align=True))
    assert abs(result.pose.axis_offset_mm - 2.24) < result.pose.axis_uncertainty_mm < 0.15
    assert not any("axis" in text for text in result.warnings)


@pytest.mark.parametrize("name", ["block-beam", "glued-rays"])
@pytest.mark.parametrize(("first_deg", "span_deg"), [(30, 180), (130, 180), (20, 200), (20, 140)])
def test_any_stretch_of_angles_gives_the_axis_or_says_that_it_cannot(name, first_deg, span_deg):
    whole, rows = reference_scan(name), slice(first_deg, first_deg + span_deg, 3)
    scan = replace(
        whole, angle_deg=whole.angle_deg[rows], tau=whole.tau[rows], d_mm=whole.d_mm[rows]
    )
    result = reconstruct(scan, None, Settings(align=True, method="fbp", pixel_mm=4))
    assert abs(result.pose.axis_offset_mm) < 1.7 * result.pose.axis_uncertainty_mm + 0.02
    warned = any("axis is known only" in text for text in result.warnings)
    assert warned or abs(result.pose.axis_offset_mm) < 0.25


def test_too_few_angles_are_refused():
    scan = reference_scan("block-beam")
    two = replace(scan, angle_deg=scan.angle_deg[:2], tau=scan.tau[:2], d_mm=scan.d_mm[:2])
    with pytest.raises(InputError, match="4 angles or more"):
        find_pose(two, reference_part("block.part"))
