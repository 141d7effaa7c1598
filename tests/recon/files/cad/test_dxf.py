import io
import re

import ezdxf
import numpy as np
import pytest
import shapely

from tests.recon.files.cad.shapes import kinks_deg, layout, points_and_tangents
from tests.recon.files.cad.sketch import Sketch, square
from thztomo.recon import InputError
from thztomo.recon.files import part_from_toml, part_to_toml
from thztomo.recon.files.cad import model_from_bytes
from thztomo.recon.files.formats import UnitsQuestion


def test_lines_arcs_and_bulges_join_in_any_order_and_annotation_is_ignored(sketch):
    sketch.lines((10, -5), (-10, -5))
    sketch.space.add_arc((10, 0), 5, 270, 90)
    sketch.space.add_lwpolyline([(10, 5.0005, 0), (-10, 5, 1), (-10, -5, 0)], "xyb")
    sketch.space.add_text("PE")
    sketch.space.add_linear_dim((0, 20), (-10, 5), (10, 5)).render()
    model = sketch.model()
    assert layout(model.part_at()) == [("body", None, 278.5)]
    assert model.notes == ("Left out as annotation: 1 x TEXT, 1 x DIMENSION.",)
    assert kinks_deg(model.part_at().regions[0]) == []


def test_nested_loops_are_holes_on_their_own_layer_and_inserts_on_another(sketch):
    for half, layer in (
        (5, "lid_PMMA"),
        (30, "shell"),
        (2, "lid_PMMA"),
        (20, "shell"),
        (10, "shell"),
    ):
        sketch.box(half, layer=layer)
    sketch.box(1, x=25, layer="Holes")
    assert layout(sketch.part()) == [
        ("shell", None, 3600),
        ("shell hole", "air", 1600),
        ("shell 2", None, 400),
        ("lid_PMMA", "PMMA", 100),
        ("lid_PMMA hole", "air", 16),
        ("Holes", "air", 4),
    ]


def test_an_insert_fills_the_cavity_that_is_drawn_for_it(sketch):
    sketch.box(20, layer="shell")
    sketch.box(5, layer="shell")
    sketch.box(5, layer="core")
    assert layout(sketch.part()) == [("shell", None, 1600), ("core", None, 100)]


def test_regions_may_share_lines(sketch):
    sketch.lines(*square(10), (-10, -10), layer="PE")
    sketch.lines((-10, 10), (10, 10), layer="PE")
    sketch.lines((10, -5), (16, -5), (16, 5), (10, 5), layer="PA")
    sketch.lines((-4, -10), (-4, 10), layer="PE")
    assert layout(sketch.part()) == [("PE", "PE", 280), ("PE 2", "PE", 120), ("PA", "PA", 60)]


def test_lines_may_overlap_or_overshoot(sketch):
    sketch.lines((0, -10), (11, -10))
    sketch.lines((10, -11), (10, 10), (-10, 10), (-10, -10), (1, -10))
    assert layout(sketch.part()) == [("body", None, 400)]


@pytest.mark.parametrize("kind", ["ellipse", "rational spline", "stretched block"])
def test_curves_keep_their_true_normals(sketch, kind):
    if kind == "stretched block":
        sketch.document.blocks.new("disc").add_circle((0, 0), 1)
        sketch.space.add_blockref("disc", (0, 0), {"xscale": -30, "yscale": 12})
    else:
        ellipse = sketch.space.add_ellipse((0, 0), (30, 0), 0.4)
        if kind == "rational spline":
            ellipse.to_spline()
    [region] = sketch.part().regions
    points, tangents = points_and_tangents(region)
    gradient = points.real / 30**2 + 1j * points.imag / 12**2
    assert np.hypot(points.real / 30, points.imag / 12) == pytest.approx(1, abs=1e-4)
    assert np.abs((tangents * np.conj(gradient)).real / np.abs(gradient)).max() < np.radians(0.1)
    assert kinks_deg(region) == []


def test_a_corner_in_a_spline_stays_sharp(sketch):
    control = [(-10, 0), (0, 10), (10, 0), (0, -10), (-10, 0)]
    sketch.space.add_open_spline(control, degree=2, knots=[0, 0, 0, 1, 1, 2, 2, 2])
    [region] = sketch.part().regions
    assert kinks_deg(region) == [90, 90]
    assert region.outline.area_mm2 == pytest.approx(2 * 2 / 3 * 20 * 5, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_nested_mirrored_blocks_land_where_ezdxf_puts_them(sketch, seed):
    random = np.random.default_rng(seed)
    inner, outer = (sketch.document.blocks.new(name, (1, 2)) for name in ("inner", "outer"))
    vertices = [(0, 0, 0.3), (30, 0, 0), (30, 10, -0.2), (0, 25, 0)]
    flipped = {"extrusion": (0, 0, random.choice([-1, 1]))}
    inner.add_lwpolyline(vertices, "xyb", close=True, dxfattribs=flipped)
    for host, name in ((outer, "inner"), (sketch.space, "outer")):
        pose = {"rotation": random.uniform(0, 360), "xscale": random.choice([-1, 1])}
        host.add_blockref(
            name, random.uniform(-50, 50, 2), pose | {"layer": "0" if host is outer else "lid"}
        )
    [placed] = next(next(iter(sketch.space)).virtual_entities()).virtual_entities()
    expected = shapely.Polygon([p.vec2 for p in ezdxf.path.make_path(placed).flattening(0.001)])
    [region] = sketch.part(axis="origin").regions
    assert shapely.Polygon(region.outline.polyline(0.5)).hausdorff_distance(expected) < 0.02
    assert region.name == "lid"


def test_hatches_give_outlines_and_say_what_is_filled(sketch):
    hatch = sketch.space.add_hatch()
    path = hatch.paths.add_edge_path()
    path.add_line((20, 0), (-20, 0))
    path.add_arc((0, 0), 20, 0, 180, ccw=False)
    hatch.paths.add_polyline_path([(-2, 5), (2, 5), (2, 9), (-2, 9)])
    assert layout(sketch.part()) == [("body", None, 628.3), ("hole", "air", 16)]
    sketch.space.add_lwpolyline([(-2, 5), (2, 5), (2, 9), (-2, 9)], close=True)
    sketch.space.add_hatch().paths.add_polyline_path([(-2, 5), (2, 5), (2, 9), (-2, 9)])
    assert layout(sketch.part()) == [("body", None, 628.3), ("body 2", None, 16)]


def test_an_open_outline_is_refused_with_its_gap(sketch):
    sketch.box(30)
    sketch.lines((0.5, -10), *square(10)[1:], (-10, -10), (0, -10), layer="core")
    gap = r"on layer 'core' is open: .* gap of 0.5 between \(0.5, -10\) and \(0, -10\)"
    with pytest.raises(InputError, match=gap):
        sketch.part()
    assert len(sketch.part(layers=["0"]).regions) == 1
    assert "enclose nothing, at (0.5, -10)" in sketch.model(skip_open=True).notes[0]


def test_construction_lines_are_left_out_with_a_note(sketch):
    sketch.box(10)
    sketch.lines((0, -15), (0, 15))
    sketch.box(5, linetype="CENTER")
    sketch.document.layers.add("frame").freeze()
    sketch.box(100, layer="frame")
    model = sketch.model()
    assert layout(model.part_at()) == [("body", None, 400)]
    assert model.notes == (
        "Left out: 1 x dashed or centre line, 1 x hidden entity.",
        "Left out: curves that enclose nothing, at (0, -15).",
        "Layers read: '0'. Layers left out: 'frame'.",
    )
    assert layout(sketch.part(layers=["FRAME"])) == [("frame", None, 40000)]


def test_a_crossing_is_refused_with_its_place(sketch):
    sketch.space.add_lwpolyline([(0, 0), (20, 10), (20, 0), (0, 10)], close=True)
    with pytest.raises(InputError, match=r"crosses or touches itself at \(10, 5\)"):
        sketch.part()
    toml = b'[[region]]\nname = "bow"\npolygon = [[0, 0], [30, 15], [30, 0], [0, 7.5]]'
    with pytest.raises(InputError, match=r"a.toml: region 'bow': .* itself at \(10, 5\)"):
        model_from_bytes(toml, "a.toml").part_at()


def test_a_tangle_is_refused_before_its_crossings_are_sought(sketch):
    sketch.space.add_lwpolyline(np.random.default_rng(0).uniform(0, 99, (4000, 2)), close=True)
    with pytest.raises(InputError, match="too many edges run across one another"):
        sketch.part()


def test_units_are_honoured_or_asked_for(sketch):
    sketch.box(1)
    sketch.document.units = 1
    assert sketch.part().bounds_mm == pytest.approx((-25.4, -25.4, 25.4, 25.4))
    assert sketch.part(units="cm").bounds_mm[2] == 10
    sketch.document.units = 0
    with pytest.raises(UnitsQuestion, match=r"states no unit.* --units mm\|"):
        sketch.part()
    sketch.box(20)
    assert "read as 40 mm" in sketch.model().notes[0]
    sketch.document.units = 6
    with pytest.raises(UnitsQuestion, match="would be 40000 mm"):
        sketch.part()


@pytest.mark.parametrize(
    ("x", "axis", "left_mm"),
    [(4, None, -6), (10, None, -10), (500, None, -10), (500, "origin", 490), (4, (-6, 0), 0)],
)
def test_the_axis_is_the_origin_unless_that_is_far_from_the_middle(sketch, x, axis, left_mm):
    sketch.box(10, x)
    assert sketch.part(axis=axis).bounds_mm[0] == pytest.approx(left_mm)


def test_every_way_of_saving_gives_the_same_part():
    sketch, binary = Sketch("R2000"), io.BytesIO()
    sketch.space.add_spline([(-20, 0), (0, 9), (20, 0)], dxfattribs={"layer": "Geh\xe4use"})
    sketch.lines((-20, 0), (20, 0), layer="Geh\xe4use")
    text, expected = sketch.text(), sketch.part()
    sketch.document.write(binary, fmt="bin")
    old_style = re.sub(r"100\nAcDb(Spline|Entity)\n", "", text)
    forms = [text.replace("\n", " \r\n").encode(code) for code in ("cp1252", "utf-8-sig", "utf-16")]
    for data in (*forms, binary.getvalue(), old_style.encode()):
        assert model_from_bytes(data, "A.DXF").part_at() == expected
    assert expected.regions[0].name == "Geh\xe4use"
    assert part_from_toml(part_to_toml(expected)) == expected


def test_drawings_that_give_no_part_say_why(sketch):
    with pytest.raises(InputError, match=r"a.dxf: the drawing is empty"):
        sketch.part()
    sketch.box(10)
    with pytest.raises(InputError, match="nothing is drawn on layer 'lid'; the layers are '0'"):
        sketch.part(layers=["lid"])
    with pytest.raises(InputError, match="cut short"):
        model_from_bytes(
            sketch.text().partition("OBJECTS")[0].encode() + b"OBJECTS\n", "a.dxf"
        ).part_at()
    circle = sketch.space.add_circle((0, 0), 5, {"extrusion": (1, 0, 0)})
    with pytest.raises(InputError, match="does not lie flat"):
        sketch.part()
    circle.destroy()
    sketch.document.blocks.new("ring").add_blockref("ring", (1, 0))
    sketch.space.add_blockref("ring", (0, 0))
    with pytest.raises(InputError, match="the block 'ring' holds itself"):
        sketch.part()
