"""Drawings as people and their CAD programs write them."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from trimesh import creation

from tests.recon.files.cad.shapes import layout
from tests.recon.files.cad.sketch import Sketch, square
from thztomo.recon import InputError
from thztomo.recon.files.cad import OutlineError, model_from_bytes, read_model
from thztomo.recon.files.formats import UnitsQuestion

DRAWINGS = Path(__file__).parents[3] / "data" / "drawings"


def disc(radius_mm):
    return np.pi * radius_mm**2


def is_solid(part, *points):
    x, y = np.array(points, float).T
    return part.solid_labels[part.labels(x, y)].tolist()


def said(model):
    return " ".join(model.notes + model.notes_at())


@pytest.mark.parametrize(
    ("name", "material_mm2", "air_mm2", "note"),
    [
        ("flat-faces-bent.stl", [1998.8], [], "largest change of an outline is 0.00"),
        ("flat-faces-bent.dxf", [1658.9], [], ""),
        ("thin-wall.stl", [disc(55)], [disc(54.7)], "largest change of an outline is 0.034 mm"),
        ("thin-wall.dxf", [disc(55)], [disc(54.9)], ""),
        ("bore-filled.dxf", [(disc(30) - disc(20)) / 2] * 2, [disc(20)], "Read as holes"),
        ("wide-polyline.dxf", [disc(30)], [disc(20)], "width of 10 mm are read as walls"),
        ("hole-layer.dxf", [disc(30), disc(20)], [], "'IV_INTERIOR_PROFILES'. To make one a hole"),
        ("far-line.dxf", [2400], [disc(1)], "far from the part, at (40000, 40000)"),
        ("comma.dxf", [disc(30.75)], [], "decimal points, as in 30,75"),
        ("comma.stl", [60.5 * 40], [], "decimal points, as in -30,25"),
        ("paper-space.dxf", [disc(30)], [], "paper space is read"),
        ("hairline-crack.stl", [60.5 * 40], [], "states no unit"),
    ],
)
def test_files_that_are_easily_misread(name, material_mm2, air_mm2, note):
    model = read_model(DRAWINGS / name)
    regions = model.part_at().regions
    assert [r.is_air for r in regions] == [False] * len(material_mm2) + [True] * len(air_mm2)
    assert [r.outline.area_mm2 for r in regions] == pytest.approx(material_mm2 + air_mm2, abs=0.05)
    assert note in said(model) if note else not said(model)


@pytest.mark.parametrize("bore_mm", [8, 27])
@pytest.mark.parametrize("parting", ["radial", "diameter", "split arcs", "own layer", "hatched"])
def test_parting_lines_leave_a_bore_empty(sketch, parting, bore_mm):
    for radius in (30, bore_mm):
        if parting == "split arcs":
            for start in (0, 180):
                sketch.space.add_arc((0, 0), radius, start, start + 180)
        else:
            sketch.space.add_circle((0, 0), radius)
    for way in (1, -1):
        inner = 0 if parting == "diameter" else way * bore_mm
        sketch.lines((inner, 0), (way * 30, 0), layer="seam" if parting == "own layer" else "0")
    if parting == "hatched":
        paths = sketch.space.add_hatch().paths
        for radius in (30, bore_mm):
            paths.add_polyline_path([(radius, 0, 1), (-radius, 0, 1)])
    probes = (0, 29), (0, -29), (0, 5), (0, -5)
    assert is_solid(sketch.part(), *probes) == [True, True, False, False]


def test_a_mitred_frame_is_hollow_but_a_grid_is_solid(sketch):
    sketch.box(30)
    sketch.box(20)
    sketch.space.add_circle((0, 0), 19)
    for ends in zip(square(30), square(20), strict=True):
        sketch.lines(*ends)
    assert is_solid(sketch.part(), (0, 25), (18, 18), (0, 0)) == [True, False, True]
    grid = Sketch()
    grid.box(30)
    for at in (-10, 10):
        grid.lines((at, -30), (at, 30))
        grid.lines((-30, at), (30, at))
    assert [area for _, material, area in layout(grid.part()) if not material] == [400] * 9


@pytest.mark.parametrize(("layer", "material"), [("PMMA", "PMMA"), ("holes", "air")])
def test_a_bore_between_parting_lines_follows_its_layer(sketch, layer, material):
    sketch.space.add_circle((0, 0), 30)
    sketch.space.add_circle((0, 0), 20, {"layer": layer})
    for way in (1, -1):
        sketch.lines((way * 20, 0), (way * 30, 0))
    assert layout(sketch.part())[2] == (layer, material, 1256.6)


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("old_style", [True, False])
def test_a_wide_polyline_is_the_band_that_it_covers(sketch, closed, old_style):
    vertices = [(-20, -10, 0), (20, -10, 0.4), (20, 10, 0), (0, 16, 0), (-20, 10, 0)]
    if old_style:
        widths = {"default_start_width": 3, "default_end_width": 3}
        sketch.space.add_polyline2d(vertices, "xyb", close=closed, dxfattribs=widths)
    else:
        sketch.space.add_lwpolyline(vertices, "xyb", close=closed, dxfattribs={"const_width": 3})
    thin = Sketch()
    thin.space.add_lwpolyline(vertices, "xyb", close=True)
    middle = thin.part().regions[0].outline.polyline(0.2)
    line = shapely.LinearRing(middle) if closed else shapely.LineString(middle[:-1])
    expected = line.buffer(1.5, cap_style="flat", join_style="mitre")
    outer, *inner = (region.outline.polyline(1) for region in sketch.part().regions)
    assert shapely.Polygon(outer, inner).symmetric_difference(expected).area < 0.1


def test_pens_dots_and_tapers(sketch):
    sketch.box(20, const_width=1)
    sketch.space.add_lwpolyline([(28, 0, 1), (32, 0, 1)], "xyb", close=True).dxf.const_width = 4
    model = sketch.model()
    assert layout(model.part_at()) == [("body", None, 1600), ("body 2", None, 50.3)]
    assert "width of 1 mm are read as plain lines" in said(model)
    sketch.space.add_lwpolyline([(0, 0, 1, 3), (9, 0, 3, 1), (0, 9, 1, 1)], "xyse", close=True)
    with pytest.raises(InputError, match="is 3 mm wide, but its width varies; draw both sides"):
        sketch.part()


def test_a_hatch_repeats_the_nearest_side_of_a_thin_wall(sketch):
    paths = sketch.space.add_hatch().paths
    for radius in (54.9, 55):
        sketch.space.add_circle((0, 0), radius)
        chords = radius * np.exp(2j * np.pi * np.arange(90) / 90)
        paths.add_polyline_path(np.c_[chords.real, chords.imag].tolist())
    assert layout(sketch.part()) == [("body", None, 9503.3), ("hole", "air", 9468.8)]


def test_far_strays_change_nothing_and_a_divider_may_stop_short(sketch):
    sketch.box(10)
    sketch.lines((2, -9.985), (2, 9.985))
    sketch.space.add_circle((5, 5), 0.2)
    near = sketch.part()
    assert [area for _, _, area in layout(near)] == pytest.approx([240, 160, 0.1], abs=0.2)
    sketch.space.add_circle((40000, 0), 3)
    sketch.lines((0, 9000), (5, 9000), (5, 9005))
    sketch.lines((-1e7, 1e7), (1e7, 1e7))
    assert sketch.part() == near


def test_bodies_may_mesh_their_shared_face_differently():
    both = creation.annulus(10, 20, 10, sections=48) + creation.cylinder(10, 10, sections=36)
    part = model_from_bytes(both.export(file_type="stl"), "a.stl").part_at(3)
    assert layout(part) == [("body", None, 1256.6), ("body 2", None, 314.2)]


def test_what_is_chosen_or_left_out_is_said(sketch):
    sketch.space.add_lwpolyline([(-143, -100), (134, -100), (134, 90), (-143, 90)], close=True)
    sketch.box(20, layer="PE", elevation=5)
    sketch.box(20.005, layer="PE")
    sketch.box(2, x=200, layer="holes")
    sketch.document.layout("Layout1").add_circle((0, 0), 9)
    for words in (
        "sheet of paper",
        "z = 0 to 5",
        "taken as one",
        "hole that lies in air",
        "paper space",
    ):
        assert words in said(sketch.model())
    assert "Layers read: 'PE'. Layers left out: '0', 'holes'." in sketch.model(layers=["pe"]).notes


def test_paper_space_is_read_only_where_nothing_else_can_be_meant(sketch):
    sketch.document.layout("Layout1").add_circle((0, 0), 9)
    sketch.document.layouts.new("Sheet 2").add_circle((0, 0), 19)
    with pytest.raises(InputError, match="several drawings, on 'Layout1', 'Sheet 2'"):
        sketch.part()
    sketch.space.add_3dface([(0, 0, 0), (9, 0, 0), (0, 9, 9)])
    with pytest.raises(InputError, match=r"empty.*3DFACE \(not read\).*the solid as STL"):
        sketch.part()


@pytest.mark.parametrize(("half", "unit_code", "units"), [(20, 6, "mm"), (0.004, 0, "m")])
def test_a_wrong_unit_is_asked_about_before_the_outline_is_blamed(sketch, half, unit_code, units):
    sketch.document.units = unit_code
    sketch.lines(*square(half), (-half, -0.9999 * half))
    with pytest.raises(UnitsQuestion):
        sketch.part()
    assert len(sketch.part(units=units).regions) == 1


def test_a_refusal_carries_the_curves_and_the_place(sketch):
    sketch.lines((0.5, -10), *square(10)[1:], (-10, -10), (0, -10))
    sketch.lines((9000, 0), (9000, 5))
    with pytest.raises(OutlineError, match=r"^a\.dxf: the outline .* --skip-open$") as caught:
        sketch.part()
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.marks == ((0.5, -10), (0, -10)) and error.box == (-12, -12, 12, 12)
    assert error.lines.shape == (6, 4) and error.lines[0].tolist() == [0.5, -10, 10, -10]


def test_options_are_applied_or_refused():
    box, flap = creation.box((20, 20, 20)), creation.box(bounds=[(12, 0, -10), (14, 2, 10)])
    flap.update_faces(flap.face_normals[:, 0] < 0.5)
    data = (box + flap).export(file_type="stl")
    with pytest.raises(OutlineError, match="the mesh has a hole"):
        model_from_bytes(data, "a.stl").part_at()
    model = model_from_bytes(data, "a.stl", skip_open=True)
    assert layout(model.part_at()) == [("body", None, 400)] and "enclose nothing" in said(model)
    for name, content in (("a.stl", data), ("a.toml", b"[[region]]")):
        with pytest.raises(InputError, match="--layer chooses the layers of a DXF"):
            model_from_bytes(content, name, layers=["lid"])


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.STP", b"anything", "a STEP file.*section as DXF or the solid as STL"),
        ("a.dxf", b"ISO-10303-21;\nHEADER;", "a STEP file"),
        ("upload", b" " * 72 + b"S      1\n", "an IGES file"),
        ("a.dxf", b"AC1032\0\0\0", "a DWG file"),
        ("a.3mf", b"PK\x03\x04", "a 3MF file.*mesh as STL"),
        ("a.stl", b"PK\x03\x04", "an archive.*unpack"),
        ("a.toml", "[[region]]\nn =\xa01.5".encode(), "line 2.*no-break space"),
        ("a.toml", b"[[region]]\nn = 1,5", "line 2.*decimal point, not a comma"),
        ("a.dxf", b"0\nSECTION\ntwo\nHEADER\n", "line 3 must be a group code, not 'two'"),
        ("a.dxf", b"AutoCAD Binary DXF\r\n\x1a\0\0\0SEC", "DXF file: it is damaged"),
        (
            "a.stl",
            b"solid\nvertex 1 2 3\nvertex 1.234,5 0 0\nendloop\nendsolid",
            "line 3: a vertex",
        ),
        ("a.stl", b"solid\nfacet normal\nvertex 1 2 3\nendfacet\nendsolid", "each must have three"),
    ],
)
def test_other_and_damaged_files_are_named_as_such(name, data, words):
    with pytest.raises(InputError, match=f"^{name}: .*{words}"):
        model_from_bytes(data, name)


def test_a_faulty_number_or_entity_is_never_guessed_at(sketch):
    sketch.space.add_circle((0, 0), 30.75)
    for spelling in ("30.75mm", "1.030,75", "30 75", ""):
        data = sketch.text().replace("\n30.75\n", f"\n{spelling}\n").encode()
        with pytest.raises(InputError, match=rf"line \d+: '{re.escape(spelling)}' in a CIRCLE"):
            model_from_bytes(data, "a.dxf")
    sketch.space.add_open_spline(square(5), knots=[0, 0, 0, 0, 1, 1, 1, 1]).knots[5] = -1
    with pytest.raises(InputError, match="a SPLINE on layer '0' is damaged"):
        sketch.part()


def test_text_stl_may_have_any_name_and_layout():
    text = creation.box((30, 20, 10)).export(file_type="stl_ascii")
    for form in (
        text.replace("solid", "solid vertex holder, facet 2"),
        " ".join(text.split()),
        text.replace("-", "\N{MINUS SIGN}").replace(" ", "\t"),
    ):
        assert layout(model_from_bytes(form.encode(), "a.stl").part_at()) == [("body", None, 600)]
