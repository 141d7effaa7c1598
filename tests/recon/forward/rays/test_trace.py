import numpy as np
import pytest

from testbed.reference import reference_part, reference_scan
from testbed.synthetic import faceted, true_values
from thztomo.recon import InputError
from thztomo.recon.forward.rays import trace, trace_in_image
from thztomo.recon.geometry import Grid, Outline, Part, Region, ellipse


def box(x0, y0, x1, y1):
    return Outline.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def part_of(*outlines):
    return Part(tuple(Region(str(number), outline) for number, outline in enumerate(outlines)))


def test_the_exact_reference_scan_is_reproduced():
    scan, truth = reference_scan("disc-rays-exact"), reference_part("disc.truth")
    n, alpha_per_cm = true_values(truth)
    rays = trace(truth, n, scan.angle_deg[:, None], scan.offset_mm + 1e-4)
    assert not rays.trapped.any()
    np.testing.assert_allclose(rays.length_mm @ (n - 1), scan.d_mm.ravel(), atol=1e-5)
    tau = rays.transmission * np.exp(-rays.integral(alpha_per_cm / 10))
    np.testing.assert_allclose(tau, scan.tau.ravel(), atol=1e-6)


@pytest.mark.parametrize("polarization", ["perpendicular", "parallel"])
def test_a_slab_shifts_and_dims_a_ray_as_snell_and_fresnel_say(polarization):
    outside = np.radians([20.0, 40.0, np.degrees(np.arctan(1.6))])
    inside = np.arcsin(np.sin(outside) / 1.6)
    rays = trace(
        part_of(box(-90, -5, 90, 5)), [1, 1.6], np.degrees(outside), 0, polarization=polarization
    )
    law = np.sin if polarization == "perpendicular" else np.tan
    reflectance = (law(outside - inside) / law(outside + inside)) ** 2
    np.testing.assert_allclose(rays.transmission, (1 - reflectance) ** 2)
    np.testing.assert_allclose(rays.length_mm[:, 1], 10 / np.cos(inside))
    np.testing.assert_allclose(rays.exit_direction, rays.direction)
    shift_mm = np.abs((rays.exit_mm * rays.direction.conj()).imag)
    np.testing.assert_allclose(shift_mm, 10 * np.sin(outside - inside) / np.cos(inside))


def test_total_reflection_turns_a_ray_and_keeps_its_power():
    prism = part_of(Outline.polygon([(-10, 0), (10, 0), (0, 10)]))
    rays = trace(prism, [1, 1.5], 0, 4)
    assert rays.reflected[0]
    assert rays.exit_mm[0] == pytest.approx(-4)
    assert rays.exit_direction[0] == pytest.approx(-1j)
    assert rays.transmission[0] == pytest.approx(0.96**2)


def test_a_corner_refracts_by_the_mean_of_its_normals():
    square = part_of(box(0, 0, 10, 10))
    diagonal, askew = trace(square, [1, 1.5], -45, 0), trace(square, [1, 1.5], -30, 0)
    assert diagonal.length_mm[0, 1] == pytest.approx(10 * np.sqrt(2))
    assert diagonal.transmission[0] == pytest.approx(0.96**2)
    heading = np.angle(askew.hits["point_mm"][1])
    assert heading == pytest.approx(np.pi / 4 + np.arcsin(np.sin(np.radians(15)) / 1.5))


def test_an_ellipse_focuses_without_aberration():
    """Descartes: at eccentricity 1 / n, parallel rays meet in the far focus."""
    lens = part_of(ellipse((0, 0), (30 * np.sqrt(1 - 1 / 1.5**2), 30), 0))
    rays = trace(lens, [1, 1.5], 0, np.linspace(-15, 15, 12))
    first, second = (rays.hits["point_mm"][rays.first_hit[:-1] + step] for step in (0, 1))
    miss_mm = ((20j - first) / (second - first)).imag * np.abs(second - first)
    assert np.abs(miss_mm).max() < 0.02


def test_a_ray_that_cannot_get_out_is_trapped():
    fibre = part_of(box(-500, -1, 500, 1))
    angle_deg = 90 + 50
    offset_mm = 500 * np.cos(np.radians(angle_deg))
    assert trace(fibre, [1, 1.5], angle_deg, [offset_mm, 0]).trapped.tolist() == [True, False]


@pytest.mark.parametrize("seed", range(6))
def test_rays_keep_track_of_their_region_through_corners_and_touching_edges(seed):
    random = np.random.default_rng(seed)
    corners = random.integers(-12, 4, (5, 2))
    outlines = [
        box(x, y, x + w, y + h)
        for (x, y), (w, h) in zip(corners, random.integers(3, 14, (5, 2)), strict=True)
    ]
    part = part_of(*outlines, Outline.circle(tuple(corners[0]), 5))
    n = np.r_[1, random.uniform(1, 1.8, 6)]
    angle_deg = np.r_[np.arange(0, 360, 45), random.uniform(0, 360, 20)]
    rays = trace(part, n, angle_deg[:, None], np.arange(-20.0, 21))
    assert rays.trapped.mean() < 0.01
    legs = np.flatnonzero(rays.hits["leg_mm"] > 1e-3)
    start, end = rays.hits["point_mm"][legs], rays.hits["point_mm"][legs + 1]
    # A leg may run exactly along an interface, so look just to either side.
    points = start + (end - start) * (0.37 + np.array([[1e-5j], [-1e-5j]]))
    assert (part.labels(points.real, points.imag) == rays.hits["label"][legs]).any(0).all()


def test_a_ray_sent_back_retraces_its_path():
    truth = reference_part("glued.truth")
    n, random = true_values(truth)[0], np.random.default_rng(1)
    there = trace(truth, n, random.uniform(0, 360, 500), random.uniform(-40, 40, 500))
    across = 1j * there.exit_direction
    back = trace(truth, n, np.degrees(np.angle(across)), (there.exit_mm * across.conj()).real)
    np.testing.assert_allclose(back.length_mm, there.length_mm, atol=1e-6)
    np.testing.assert_allclose(back.transmission, there.transmission, atol=1e-8)


def test_many_segments_act_like_the_circle_they_follow():
    disc, offset_mm = Part(reference_part("disc.part").regions[:1]), np.linspace(-45, 45, 50)
    rays = trace(faceted(disc, 2000), [1, 1.4], np.arange(0, 360, 7)[:, None], offset_mm)
    chord_mm = 2 * np.sqrt(50**2 - (offset_mm / 1.4) ** 2)
    assert np.abs(rays.length_mm[:, 1].reshape(-1, 50) - chord_mm).max() < 0.1


def test_reading_n_from_an_image_gives_the_same_rays_away_from_corners():
    disc, grid = part_of(Outline.circle((3, 0), 20)), Grid(61, 1.0)
    image = np.array([1, 1.5], np.float32)[disc.labels(grid.axis_mm, grid.axis_mm[:, None])]
    lines = np.arange(0, 360, 11)[:, None], np.arange(-25.3, 25)
    np.testing.assert_allclose(
        trace_in_image(disc, image, grid, *lines).exit_mm, trace(disc, [1, 1.5], *lines).exit_mm
    )


@pytest.mark.parametrize("n", [[1], [1, np.nan], [1, 0], [1, 1.5, 1.5]])
def test_unusable_indices_are_refused(n):
    with pytest.raises(InputError, match="n: expected 2 positive"):
        trace(part_of(box(0, 0, 1, 1)), n, 0, 0)
