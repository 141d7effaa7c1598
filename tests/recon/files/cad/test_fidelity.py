"""Geometry stays what was drawn: within a tolerance that the file's size has no part in."""

import re

import numpy as np
import pytest
import shapely

from tests.recon.files.cad import random_parts
from tests.recon.files.cad.random_parts import as_dxf, as_stl, circle, faceted, filleted
from tests.recon.files.cad.shapes import kinks_deg, layout
from thztomo.recon import InputError
from thztomo.recon.files.cad import model_from_bytes
from thztomo.recon.files.cad._distances import distances
from thztomo.recon.files.cad._tolerance import last_digit
from thztomo.recon.geometry import Edges


def read(data, **options):
    model = model_from_bytes(data, "upload", axis="origin", **options)
    return model.part_at(3.7), model.notes + model.notes_at(3.7)


def rings(part):
    return [shapely.LinearRing(region.outline.polyline(2)) for region in part.regions]


def rows(points):
    return np.c_[points.real, points.imag]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", ["polylines", "exploded", "chords", 6, 20])
def test_random_parts_come_back_with_their_area_and_walls(seed, form):
    loops = random_parts.random_part(seed)
    is_dxf = isinstance(form, str)
    part, _ = read(
        as_dxf(loops, form, seed) if is_dxf else as_stl([faceted(loop, form) for loop in loops])
    )
    true = random_parts.polygon(loops, 1)
    body, *holes = part.regions
    assert [region.is_air for region in part.regions] == [False] + [True] * len(true.interiors)
    area = body.outline.area_mm2 - sum(hole.outline.area_mm2 for hole in holes)
    assert area == pytest.approx(true.area, rel=5e-4)
    outer, *inner = rings(part)
    assert outer.hausdorff_distance(true.exterior) < 0.002
    walls_mm = [true.exterior.distance(ring) for ring in true.interiors]
    assert [outer.distance(ring) for ring in inner] == pytest.approx(walls_mm, abs=0.002)


@pytest.mark.parametrize("faces", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("radius_mm", [0, 2])
def test_faces_at_shallow_angles_stay_flat(faces, radius_mm):
    """Between fillets even equal faces do; between sharp corners those would be a coarse arc."""
    random = np.random.default_rng(faces)
    spread = 0 if radius_mm else 0.4
    lengths, turns = (size * random.uniform(1 - spread, 1 + spread, faces) for size in (12, 0.17))
    ridge = np.append(0, np.cumsum(lengths * np.exp(1j * (np.cumsum(turns) - turns.sum() / 2))))
    corners = np.append(ridge, ridge[[-1, 0]].real + 30j)
    loop = filleted(corners, [radius_mm, *[0] * (faces - 1), radius_mm, 0, 0])
    true = random_parts.polygon([loop], 1).exterior
    for data in (as_dxf([loop], "polylines"), as_stl([faceted(loop, 15)])):
        assert rings(read(data)[0])[0].hausdorff_distance(true) < 0.002


@pytest.mark.parametrize(("radius_mm", "wall_mm"), [(8, 0.05), (100, 0.05), (55, 0.5)])
def test_thin_walls_stay_whatever_the_size(radius_mm, wall_mm):
    outer, inner = circle(0, radius_mm), circle(0, radius_mm - wall_mm)
    quarters = [((radius_mm - wall_mm) * 1j**k, np.tan(np.pi / 8)) for k in range(4)]
    for data in (
        as_dxf([quarters, outer], "polylines"),
        as_stl([faceted(outer, 15), faceted(inner, 15)]),
    ):
        body, hole = read(data)[0].regions
        assert hole.is_air and not body.is_air
        radii_mm = np.sqrt(np.array([body.outline.area_mm2, hole.outline.area_mm2]) / np.pi)
        assert radii_mm == pytest.approx([radius_mm, radius_mm - wall_mm], abs=1e-3)


def test_the_largest_change_is_noted():
    _, notes = read(as_stl([faceted(circle(0, 25), 30)]))
    change_mm = float(re.search(r"largest change of an outline is (\S+) mm", notes[-1])[1])
    assert change_mm == pytest.approx(25 * (1 - np.cos(np.radians(15))), abs=0.005)


def test_a_coarse_ellipse_is_smooth_and_a_shallow_groove_stays():
    phase = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    [oval] = read(as_stl([np.c_[30 * np.cos(phase), 20 * np.sin(phase)]]))[0].regions
    assert kinks_deg(oval) == [] and oval.outline.area_mm2 == pytest.approx(600 * np.pi, rel=1e-3)
    grooved = rows(np.array([-50, -20, -2 - 0.5j, -0.38j, 2 - 0.5j, 20, 50, 50 + 30j, -50 + 30j]))
    assert (
        rings(read(as_stl([grooved]))[0])[0].hausdorff_distance(shapely.LinearRing(grooved)) < 0.06
    )


def test_arcs_never_break_through_a_wall():
    bore = faceted(circle(0, 30), 30)
    corners = shapely.Polygon(bore).buffer(0.3, join_style="mitre").exterior
    keyed = shapely.Polygon(corners).union(
        shapely.box(0, -3, 40, 3).union(shapely.box(-40, -3, 0, 3))
    )
    keyed = keyed.union(shapely.box(-3, -40, 3, 40)).simplify(1e-6)
    outer, inner = rings(read(as_stl([np.array(keyed.exterior.coords)[:-1], bore]))[0])
    assert shapely.Polygon(outer).contains(inner) and outer.distance(inner) > 0.29


@pytest.mark.parametrize("jitter_mm", [0.0003, 0.003])
def test_cracks_in_a_mesh_are_closed(jitter_mm):
    data = bytearray(as_stl([faceted(circle(0, 25), 10), faceted(circle(0, 24), 10)]))
    corners = np.frombuffer(data, [("", "<f4", 3), ("at", "<f4", (3, 3)), ("", "<u2")], offset=84)
    corners["at"] += np.random.default_rng(0).uniform(-jitter_mm, jitter_mm, corners["at"].shape)
    part, notes = read(bytes(data))
    assert [(r.is_air, r.outline.area_mm2) for r in part.regions] == [
        (False, pytest.approx(np.pi * 25**2, rel=1e-3)),
        (True, pytest.approx(np.pi * 24**2, rel=1e-3)),
    ]
    assert jitter_mm < 0.001 or any("Gaps of up to 0.00" in note for note in notes)


@pytest.mark.parametrize("half_mm", [7, 700])
def test_the_gap_that_is_closed_does_not_depend_on_size(half_mm):
    def with_gap(gap_mm):
        corners = [(half_mm * (1 + 1j) * 1j**k, 0) for k in range(4)]
        data = as_dxf([[*corners, (corners[0][0] - 1j * gap_mm, 0)]], "polylines")
        return read(re.sub(rb"(AcDbPolyline\n 90\n5\n 70\n)1", rb"\g<1>0", data))

    part, notes = with_gap(0.015)
    assert layout(part) == [("body", None, pytest.approx(4 * half_mm**2))]
    assert notes[0] == "Gaps of up to 0.015 mm were closed."
    with pytest.raises(InputError, match=r"gap of 0\.03 between"):
        with_gap(0.03)


def test_a_files_precision_is_read_from_its_digits():
    numbers = np.random.default_rng(0).uniform(-150, 150, 50)
    assert last_digit(numbers.round(2), 1) == pytest.approx(0.01)
    assert last_digit(np.array([float(f"{x:g}") for x in numbers]), 1) == pytest.approx(0.001)
    for exact in (numbers, numbers.round(1), np.array([30.25, 20.15])):
        assert last_digit(exact, 1) == 0


def test_distances_agree_with_shapely():
    random = np.random.default_rng(0)
    corners = np.cumsum(10 ** random.uniform(-2, 1.5, 300) * np.exp(6j * random.random(300)))
    points = corners + random.normal(0, 3, 300) + 3j * random.normal(size=300)
    expected = shapely.distance(shapely.LineString(rows(corners)), shapely.points(rows(points)))
    edges = Edges(corners[:-1], corners[1:], np.zeros(299))
    assert distances(edges, points) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_an_irregular_polygon_is_not_taken_for_a_coarse_circle(seed):
    random = np.random.default_rng(seed)
    phase = 2 * np.pi * (np.arange(16) + random.uniform(-0.35, 0.35, 16)) / 16
    corners = rows(random.uniform(29, 31, 16) * np.exp(1j * phase))
    [ring] = rings(read(as_stl([corners]))[0])
    assert ring.hausdorff_distance(shapely.LinearRing(corners)) < 0.25
