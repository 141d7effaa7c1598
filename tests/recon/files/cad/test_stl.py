import numpy as np
import pytest
import trimesh
from trimesh import creation

from tests.recon.files.cad.shapes import kinks_deg, layout, points_and_tangents
from thztomo.recon import InputError
from thztomo.recon.files.cad import model_from_bytes
from thztomo.recon.files.formats import UnitsQuestion


def model(*meshes, **options):
    data = trimesh.util.concatenate(meshes).export(file_type="stl")
    return model_from_bytes(data, "a.stl", **options)


def prism(corners):
    """Of a convex polygon of points x + iy."""
    fan = [(0, i, i + 1) for i in range(1, len(corners) - 1)]
    return creation.extrude_triangulation(np.c_[corners.real, corners.imag], fan, 10)


@pytest.mark.parametrize("facets", [12, 50, 720])
def test_a_faceted_pipe_becomes_two_circles(facets):
    part = model(creation.annulus(15, 25, 40, sections=facets)).part_at(13)
    assert layout(part) == [("body", None, 1963.5), ("hole", "air", 706.9)]
    assert [len(region.outline.edges) for region in part.regions] == [2, 2]


def test_true_corners_stay_sharp_however_shallow():
    octagon = 20 * np.exp(2j * np.pi * np.arange(8) / 8)
    assert kinks_deg(model(prism(octagon)).part_at(3).regions[0]) == [45] * 8
    roof = np.array([-20, 20, 20 + 10j, 12j, -20 + 10j])
    assert kinks_deg(model(prism(roof)).part_at(3).regions[0]) == [11.4, 84.3, 84.3, 90, 90]


@pytest.mark.parametrize("seed", range(10))
def test_fillets_become_arcs_between_faces_that_stay_flat(seed):
    random = np.random.default_rng(seed)
    width, depth, radius = random.uniform((12, 12, 1), (40, 40, 8))
    quarter = radius * np.exp(0.5j * np.pi * np.linspace(0, 1, random.integers(4, 20)))
    centers = np.array([1, -1, -1, 1]) * width / 2 + np.array([1j, 1j, -1j, -1j]) * depth / 2
    corners = np.concatenate([center + quarter * 1j**i for i, center in enumerate(centers)])
    placed = corners * np.exp(1j * random.uniform(0, 6)) + random.uniform(-300, 300)
    [region] = model(prism(placed)).part_at(random.uniform(0, 10)).regions
    area = width * depth + 2 * radius * (width + depth) + np.pi * radius**2
    assert region.outline.area_mm2 == pytest.approx(area, rel=1e-4)
    assert (len(region.outline.edges), kinks_deg(region)) == (8, [])


def test_an_irregular_mesh_gives_smooth_normals():
    ball = model(creation.icosphere(4, 30))
    for height_mm in (17, 30, 41):
        [region] = ball.part_at(height_mm).regions
        points, tangents = points_and_tangents(region)
        assert np.abs(points) == pytest.approx(np.sqrt(30**2 - (height_mm - 30) ** 2), abs=0.05)
        assert np.abs((tangents * np.conj(points)).real / np.abs(points)).mean() < np.radians(0.6)
        assert kinks_deg(region) == []


def test_all_cuts_share_one_frame_and_heights_start_at_the_bottom():
    base = creation.box(bounds=[(100, 200, -7), (140, 220, -2)])
    tower = creation.box(bounds=[(130, 200, -2), (140, 210, 13)])
    steps = model(base, tower)
    assert steps.height_mm == 20 and "(120, 210) in the file" in steps.notes[1]
    for height_mm in (0, 2):
        assert steps.part_at(height_mm).bounds_mm == pytest.approx((-20, -10, 20, 10))
    for height_mm in (5, None, 20):
        assert steps.part_at(height_mm).bounds_mm == pytest.approx((10, -10, 20, 0))
    with pytest.raises(InputError, match=r"a.stl, cut at 21 mm: heights run from 0 .* to 20 mm"):
        steps.part_at(21)


def test_bodies_that_touch_or_fill_one_another_are_regions():
    sleeve, core = creation.annulus(10, 20, 10), creation.cylinder(10, 10)
    assert layout(model(sleeve, core).part_at(4)) == [
        ("body", None, 1256.6),
        ("body 2", None, 314.2),
    ]
    left = creation.box(bounds=[(-20, -10, 0), (0, 10, 9)])
    right = creation.box(bounds=[(0, -5, 0), (10, 10, 9)])
    assert layout(model(left, right).part_at(4)) == [("body", None, 400), ("body 2", None, 150)]


def test_text_binary_and_wrongly_facing_triangles_give_the_same_part():
    pipe = creation.annulus(15, 25, 40)
    text, binary = pipe.export(file_type="stl_ascii"), pipe.export(file_type="stl")
    pipe.faces[::3] = pipe.faces[::3, ::-1]
    for data in (
        text.upper().replace("\n", "\r\n").encode("utf-16"),
        b"solid pipe" + binary[10:],
        pipe.export(file_type="stl"),
    ):
        assert layout(model_from_bytes(data, "A.STL").part_at()) == layout(
            model_from_bytes(binary, "upload").part_at()
        )


def test_faulty_meshes_say_why():
    box = creation.box((2, 2, 2))
    with pytest.raises(UnitsQuestion, match="2 units across"):
        model(box)
    for data in (
        box.export(file_type="stl")[:-30],
        box.export(file_type="stl_ascii").encode()[:-99],
    ):
        with pytest.raises(InputError, match=r"a.stl: the STL file is cut short"):
            model_from_bytes(data, "a.stl").part_at()
    box.update_faces(box.face_normals[:, 0] < 0.5)
    with pytest.raises(InputError, match=r"mesh has a hole: .* gap of 2 between \(1, -?1\)"):
        model(box, units="in").part_at()
