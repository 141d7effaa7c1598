import numpy as np
import pytest
import shapely

from thztomo.recon.geometry import Outline, ellipse
from thztomo.recon.inverse.blind._drawing import drawing_of, is_feature
from thztomo.recon.inverse.blind._forms import Circle, FreeCurve, Polygon
from thztomo.recon.inverse.blind._sketch import Loop, sketch_of
from thztomo.recon.inverse.blind._tidy import tidy_forms

BRACKET = np.array([-12 - 10j, 12 - 10j, 12 - 1j, -2 - 1j, -2 + 11j, -12 + 11j])
BODY = Loop(Circle(0j, 10.0), 1.5, 0.1)


def polygon(corners):
    return Polygon(corners, np.zeros(len(corners)), np.full(len(corners), 0.6))


@pytest.mark.parametrize("seed", range(4))
def test_a_blurred_and_wavy_bracket_is_tidied_to_its_six_corners(seed):
    rng = np.random.default_rng(seed)
    corners = (BRACKET + rng.uniform(-1, 1, (6, 2)) @ [1, 1j]) * np.exp(7j * rng.random())
    points = polygon(corners).points
    points = FreeCurve.through(points + rng.normal(0, 0.08, (len(points), 2)) @ [1, 1j]).points
    (form,) = tidy_forms(points, 0.12)
    assert len(form.corners) == 6 and not form.bulges.any()
    assert np.abs(form.corners[:, None] - corners).min(0).max() < 0.2


def test_a_rod_with_a_flat_keeps_its_arc():
    rod = Outline(((8.0, 6.0, 0.0), (-8.0, 6.0, 2.0)))
    (form,) = tidy_forms(FreeCurve.through(rod.polyline(1)[:-1] @ [1, 1j]).points, 0.12)
    assert sorted(form.bulges) == pytest.approx([0, 2], abs=0.05)
    assert form.outline.area_mm2 == pytest.approx(rod.area_mm2, rel=0.01)


def test_an_oval_is_no_circle():
    oval = FreeCurve.through(ellipse((0, 0), (10, 9.3)).polyline()[:-1] @ [1, 1j])
    assert not any(isinstance(form, Circle) for form in tidy_forms(oval.points, 0.1))


def test_a_hole_across_the_wall_becomes_a_notch():
    (notched,) = sketch_of([BODY, Loop(Circle(10 + 0j, 3.0))]).loops
    expected = shapely.Point(0, 0).buffer(10) - shapely.Point(10, 0).buffer(3)
    assert notched.n == 1.5 and (notched.area ^ expected).area < 2


def test_closing_a_slot_leaves_the_hole_behind_it():
    slotted = sketch_of([BODY, Loop(Circle(5 + 0j, 5.3))])
    body, hole = sketch_of([*slotted.loops, Loop(Circle(11 + 0j, 6.5), 1.5)]).loops
    assert hole.is_air and body.area.contains(hole.area)


@pytest.mark.parametrize("seed", range(15))
def test_mended_loops_never_cross_and_each_parts_two_materials(seed):
    rng = np.random.default_rng(seed)
    discs = [Circle(complex(*rng.uniform(-9, 9, 2)), rng.uniform(1, 5)) for _ in range(4)]
    sketch = sketch_of([BODY, *(Loop(disc, rng.choice([1, 1.5, 1.7])) for disc in discs)])
    assert shapely.MultiLineString([loop.area.exterior for loop in sketch.loops]).is_simple
    for loop, host in zip(sketch.loops, sketch.hosts, strict=True):
        assert loop.n != sketch.n_within(host)


def test_a_drawing_names_its_regions_and_has_sharp_corners():
    holes = [Loop(Circle(complex(x, -6), 2.0)) for x in (-7, 7)]
    part = drawing_of(sketch_of([*holes, Loop(polygon(BRACKET), 1.6, 0.2)]))
    assert [region.name for region in part.regions] == ["body", "hole 1", "hole 2"]
    assert np.allclose(part.regions[0].outline.edges.start, BRACKET) and part.regions[1].is_air


def test_slits_and_pinholes_are_no_features():
    slit = polygon(np.array([-6 - 0.5j, 6 - 0.5j, 6 + 0.5j, -6 + 0.5j]))
    assert [is_feature(Loop(form)) for form in (slit, Circle(0j, 1.0), Circle(0j, 2.0))] == [
        0,
        0,
        1,
    ]
