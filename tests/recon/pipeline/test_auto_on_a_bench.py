"""`auto` on 3D scans from Maxwell's equations, and on parts that are not as drawn."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from testbed.figures import assert_regions
from testbed.reference import MAXWELL
from testbed.synthetic import golden_order, thin_scan
from thztomo.recon import (
    LiveReconstructor,
    Outline,
    Part,
    Region,
    Settings,
    read_beam,
    read_part,
    read_scan,
    reconstruct,
)
from thztomo.recon.inverse.alignment import find_pose

LAB_BEAM = read_beam(MAXWELL / "lab.beam.toml")
"""What `thztomo beam` found in gauge-lab.npz."""


def scan_of(name, beam=None, **fields):
    return replace(read_scan(MAXWELL / f"{name}.npz"), measured_beam=beam, **fields)


def part_of(name):
    return read_part(MAXWELL / f"{name}.toml")


def assert_outlines(result, truth, limit_mm):
    for outline, real in zip(result.outlines, truth.regions, strict=True):
        ring = shapely.LinearRing(real.outline.polyline(0.5))
        apart_mm = shapely.distance(shapely.points(outline.points_mm), ring)
        assert (apart_mm < np.minimum(outline.uncertainty_mm, limit_mm)).all(), apart_mm.max()


@pytest.mark.parametrize(
    "scan",
    [
        scan_of("brick-ideal"),
        scan_of("brick-parallel", polarization="parallel"),
        scan_of("brick-lab"),
        scan_of("brick-lab", LAB_BEAM),
    ],
    ids=["round", "parallel", "stated", "measured"],
)
def test_a_part_made_as_drawn_gives_its_values_on_any_bench(scan):
    result = reconstruct(scan, part_of("brick.part"))
    assert_regions(result, part_of("brick.truth"), 0.004, 0.06)
    assert result.regions[0].n_uncertainty < 0.012
    assert all("only roughly" in text for text in result.warnings)
    assert result.diagnostics.get("beam_mismatch", 0) < 0.6


@pytest.mark.parametrize("beam", [None, LAB_BEAM], ids=["stated", "measured"])
def test_a_damp_patch_shows_where_it_is_and_nothing_else_does(beam):
    result = reconstruct(scan_of("damp-lab", beam), part_of("damp.part"))
    points = result.x_mm + 1j * result.y_mm[:, None]
    assert abs(points.flat[result.alpha_per_cm.argmax()] - (6 + 2j)) < 3
    dry = (np.abs(points.real) < 17) & (np.abs(points.imag) < 10) & (np.abs(points.real - 6) > 7)
    assert np.abs(result.alpha_per_cm[dry] - 0.04).max() < 0.035


def test_a_beam_that_has_changed_is_called_out_and_fitted_anew():
    result = reconstruct(scan_of("brick-ideal", LAB_BEAM), part_of("brick.part"))
    assert result.diagnostics["beam_mismatch"] > 1.5
    assert any("no longer agrees" in text for text in result.warnings)
    assert_regions(result, part_of("brick.truth"), 0.01, 0.1)


def test_a_misplaced_brick_gives_its_walls_and_the_place_of_its_insert():
    result = reconstruct(
        scan_of("brick-lab", LAB_BEAM), part_of("brick.drawn"), Settings(align=True)
    )
    assert_outlines(result, part_of("brick.truth"), 0.2)
    assert_regions(result, part_of("brick.truth"), 0.01, 0.06)


def test_a_thicker_and_eccentric_wall_does_not_pass_for_another_n():
    drawing = part_of("tube.drawn").moved((0.5, -0.3))
    result = reconstruct(scan_of("tube-lab", LAB_BEAM), drawing)
    assert_outlines(result, part_of("tube.truth"), 0.2)
    assert abs(result.regions[0].n - 1.52) < min(result.regions[0].n_uncertainty, 0.015)
    assert any("not as drawn" in text and "'bore'" in text for text in result.warnings)
    assert result.part == drawing


def test_an_eccentric_bore_does_not_pull_the_pose_aside():
    scan = scan_of("tube-lab")
    few = replace(
        scan, angle_deg=scan.angle_deg[::4], tau=scan.tau[::4], d_mm=scan.d_mm[::4], s21=None
    )
    pose = find_pose(few, part_of("tube.drawn"))
    assert (pose.shift_x_mm, pose.shift_y_mm) == pytest.approx((0.5, -0.3), abs=0.15)


def test_the_live_values_allow_for_dimensions_that_they_do_not_fit():
    scan = scan_of("tube-lab")
    drawing = part_of("tube.drawn").moved((0.5, -0.3))
    live = LiveReconstructor(scan.offset_mm, drawing, n_angles=40, measured_beam=LAB_BEAM)
    for row in golden_order(120)[:40]:
        live.add(scan.angle_deg[row], scan.tau[row], scan.d_mm[row])
    wall = live.image().regions[0]
    assert abs(wall.n - 1.52) < wall.n_uncertainty < 0.08


def test_thin_rays_tell_a_thicker_wall_from_a_higher_n():
    def tube(bore_mm):
        wall = Region("wall", Outline.circle((0.3, 0), 20), n=1.5, alpha_per_cm=0.1)
        return Part((wall, Region("bore", Outline.circle((0.3, 0), bore_mm), "air")))

    scan = thin_scan(tube(15.7), np.arange(0.0, 360, 6), np.arange(-25, 25, 0.6), noise=0.01)
    result = reconstruct(scan, tube(16))
    assert_outlines(result, tube(15.7), 0.1)
    assert abs(result.regions[0].n - 1.5) < min(result.regions[0].n_uncertainty, 0.01)


def test_thin_rays_measure_a_rounded_bar_that_is_wider_than_drawn():
    def bar(half_mm):
        corners = [(half_mm, -6), (half_mm, 6), (half_mm - 4, 10), (4 - half_mm, 10)]
        vertices = [
            (side * x, side * y, np.tan(np.pi / 8) * (number % 2))
            for side in (1, -1)
            for number, (x, y) in enumerate(corners)
        ]
        return Part((Region("bar", Outline(tuple(vertices)), n=1.6, alpha_per_cm=0.1),))

    scan = thin_scan(bar(18.4), np.arange(0.0, 360, 4), np.arange(-30, 30, 0.7), noise=0.01)
    result = reconstruct(scan, bar(18.0))
    assert_outlines(result, bar(18.4), 0.1)
    assert_regions(result, bar(18.4), 0.003, 0.003)
