import numpy as np
import pytest
import shapely

from testbed.reference import REFERENCE, reference_part
from thztomo.recon import InputError
from thztomo.recon.files import part_from_toml, part_to_toml
from thztomo.recon.geometry import Outline, Part, Region, closed_spline, ellipse

SQUARE = '[[region]]\nname = "a"\npolygon = [[0, 0], [9, 0], [9, 9], [0, 9]]\n'


def random_outline(rng):
    """On a coarse lattice, so that outlines often touch, share edges and graze."""
    x, y = rng.integers(-3, 4, 2) * 5.0
    width, height = rng.integers(1, 5, 2) * 5.0
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    match rng.integers(4):
        case 0:
            return Outline.circle((x, y), width)
        case 1:
            return Outline.polygon(corners[:: rng.choice([-1, 1])])
        case 2:
            return Outline(tuple((*corner, rng.choice([0, 0.3, 1])) for corner in corners))
    return ellipse((x, y), (width, height), rng.uniform(0, 180))


def random_part(seed):
    rng = np.random.default_rng(seed)
    part = Part(tuple(Region(str(number), random_outline(rng)) for number in range(4)))
    return part.moved(turn_deg=rng.choice([0, rng.uniform(0, 360)]))


def as_shapely(region):
    return shapely.Polygon(region.outline.polyline(step_deg=0.1))


@pytest.mark.parametrize("seed", range(20))
def test_labels_agree_with_shapely(seed):
    part = random_part(seed)
    x, y = np.meshgrid(np.arange(-40.0, 41, 2.5), np.arange(-40.0, 41, 2.5))
    expected, clear = np.zeros(x.shape, int), np.ones(x.shape, bool)
    for label, region in enumerate(part.regions, 1):
        polygon = as_shapely(region)
        expected[shapely.contains_xy(polygon, x, y)] = label
        clear &= ~shapely.contains_xy(polygon.exterior.buffer(0.01), x, y)
    assert np.array_equal(part.labels(x, y)[clear], expected[clear])


@pytest.mark.parametrize("seed", range(60))
def test_interfaces_close_around_the_visible_area_of_each_region(seed):
    part = random_part(seed)
    interfaces = part.interfaces
    pieces = interfaces.edges.divided(np.where(interfaces.edges.bulge == 0, 1, 200))
    swept = (np.conj(pieces.start) * pieces.end).imag / 2
    swept = np.add.reduceat(swept, np.cumsum([0, *np.where(interfaces.edges.bulge, 200, 1)])[:-1])
    shapes = [as_shapely(region) for region in part.regions]
    for label, shape in enumerate(shapes, 1):
        visible = shape.difference(shapely.union_all(shapes[label:]))
        on_left, on_right = interfaces.left == label, interfaces.right == label
        assert swept[on_left].sum() - swept[on_right].sum() == pytest.approx(visible.area, abs=0.05)


def test_glued_faces_are_one_interface_each():
    interfaces = reference_part("glued.part").interfaces
    inner = (interfaces.left > 0) & (interfaces.right > 0)
    assert interfaces.edges.length_mm[inner].sum() == pytest.approx(50 + 50 + 25 + 25)
    assert interfaces.edges.length_mm[~inner].sum() == pytest.approx(2 * (70 + 50))


def test_an_ellipse_has_its_area_and_normals_without_jumps():
    outline = ellipse((0, 0), (30, 10))
    assert outline.area_mm2 == pytest.approx(np.pi * 300, rel=1e-5)
    assert np.allclose(outline.edges.tangent(1), np.roll(outline.edges.tangent(0), -1))
    point = outline.edges.point(0.3)
    normal = point.real / 30**2 + 1j * point.imag / 10**2
    assert np.abs(np.angle(outline.edges.tangent(0.3) / (1j * normal), deg=True)).max() < 0.1


def test_a_spline_through_points_of_a_circle_is_that_circle():
    points = 20 * np.exp(2j * np.pi * np.arange(16) / 16)
    outline = closed_spline(np.stack([points.real, points.imag], 1))
    assert np.abs(outline.edges.point(0.5)) == pytest.approx(20, abs=0.002)


@pytest.mark.parametrize("seed", range(10))
def test_toml_round_trip(seed):
    outlines = [region.outline for region in random_part(seed).regions]
    names = ['quote " and \\', "line\nbreak\x7f", "Gehäuse 部品 🙂", "[[region]]"]
    part = Part(tuple(Region(*pair, "PE", 1.5) for pair in zip(names, outlines, strict=True)))
    again = part_from_toml(part_to_toml(part))
    assert [(r.name, r.material, r.n) for r in again.regions] == [(n, "PE", 1.5) for n in names]
    x, y = np.random.default_rng(seed).uniform(-40, 40, (2, 2000))
    assert np.array_equal(again.labels(x, y), part.labels(x, y))


def test_keys_are_read_in_any_letter_case():
    assert part_from_toml(SQUARE.replace("name", "Name").replace("region", "REGION")) == (
        part_from_toml(SQUARE)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "missing key `region`"),
        (SQUARE + "colour = 1", r"region\[1\]: unknown key `colour`"),
        (SQUARE + "n = 0.5", r"region\[1\].n: .* >= 1"),
        (SQUARE + "n = nan", r"region\[1\].n"),
        (SQUARE + "n = 1,5", "not valid TOML.*line 4"),
        (SQUARE + SQUARE, "2 regions are named 'a'"),
        (SQUARE + "circle = { center = [0, 0], radius = 1 }", "region 'a': give exactly one"),
        (SQUARE + 'material = "Air"\nn = 1.5', "fixed at n = 1"),
        ('[[region]]\nname = "a"\npolygon = [[0, 0], [1, 1], [2, 2]]', "encloses no area"),
        ("format_version = 3\n" + SQUARE, "format_version"),
    ],
)
def test_errors_name_file_field_and_cause(text, message):
    with pytest.raises(InputError, match=f"^my.toml: .*{message}"):
        part_from_toml(text, "my.toml")


def test_a_tangle_is_refused_before_it_is_cut_up():
    points = np.random.default_rng(0).uniform(-50, 50, (4000, 2)).tolist()
    with pytest.raises(InputError, match=r"my\.toml: too many edges run across"):
        part_from_toml(f'[[region]]\nname = "a"\npolygon = {points}', "my.toml")


def test_a_file_of_format_version_1_opens_whole():
    part = part_from_toml((REFERENCE.parent / "formats" / "part-1.toml").read_text())
    x_mm, y_mm = np.array([(40, 0), (6, 0), (-20, 4), (0, 7), (20, 9), (20, -10)], float).T
    assert part.labels(x_mm, y_mm).tolist() == [0, 1, 2, 3, 4, 5]
    body, bore, *_, void = part.regions
    assert body == Region("body", body.outline, "PE", 1.52, 0.01, 0.01, 0.05)
    assert bore.is_air
    assert void not in part.as_drawn().regions


def test_only_material_counts_in_a_parts_reach():
    rod = Region("rod", Outline.circle((0, 0), 10))
    grooved = Part((rod, Region("groove", Outline.circle((60, 0), 55), "air")))
    assert grooved.radius_mm == pytest.approx(10)
    rim_x_mm = (60**2 + 10**2 - 55**2) / (2 * 60)
    assert grooved.bounds_mm == pytest.approx((-10, -10, rim_x_mm, 10))
    assert Part((Region("nothing", rod.outline, "air"),)).radius_mm == pytest.approx(10)


def test_version_2_is_written_only_for_limits_of_shape():
    text = (REFERENCE.parent / "formats" / "part-2.toml").read_text()
    wall, bore = (part := part_from_toml(text)).regions
    assert (wall.profile_tolerance_mm, wall.least_wall_mm) == (0.4, 3.5)
    assert part_to_toml(part) == text
    assert part_to_toml(Part((bore,))).startswith("format_version = 1\n")
    with pytest.raises(InputError, match="'bore': least_wall_mm: air has no wall"):
        part_from_toml(text + "least_wall_mm = 1")
