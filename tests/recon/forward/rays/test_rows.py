import numpy as np
import pytest
import shapely

from testbed.reference import reference_part
from testbed.synthetic import true_values
from thztomo.recon.forward.rays import PixelRows, trace
from thztomo.recon.geometry import Grid

GRIDS = [Grid(91, 1.0), Grid(40, 2.5), Grid(400, 0.25), Grid(30, 1.5)]
"""The third needs long jumps between pixels, and the last is smaller than the part."""


def some_rays(count=200):
    truth, random = reference_part("glued.truth"), np.random.default_rng(0)
    angle_deg = np.r_[0, 90, 45, random.uniform(0, 360, count - 3)]
    return trace(
        truth,
        true_values(truth)[0],
        angle_deg,
        np.r_[0.6, 7.1, 0, random.uniform(-40, 40, count - 3)],
    )


@pytest.mark.parametrize("grid", GRIDS)
def test_lengths_agree_with_shapely(grid):
    rays = some_rays(12)
    rows, half = PixelRows(rays, grid), grid.pixel_mm / 2
    circle = shapely.Point(0, 0).buffer(grid.radius_mm, quad_segs=1024)
    for ray in np.flatnonzero(rays.hit_count):
        hits = rays.hits["point_mm"][rays.first_hit[ray] : rays.first_hit[ray + 1]]
        path = np.r_[
            hits[0] - 200 * rays.direction[ray], hits, hits[-1] + 200 * rays.exit_direction[ray]
        ]
        line = shapely.LineString(np.c_[path.real, path.imag]).intersection(circle)
        lengths = rows.back(np.ones((1, 2), np.float32), np.array([ray]))[..., 0]
        y, x = (grid.axis_mm[index] for index in np.nonzero(lengths))
        expected = shapely.length(
            shapely.intersection(shapely.box(x - half, y - half, x + half, y + half), line)
        )
        np.testing.assert_allclose(lengths[lengths != 0], expected, atol=1e-3)
        assert lengths.sum() == pytest.approx(line.length, abs=0.01)
        assert rows.squared_norm_mm2[ray] == pytest.approx((lengths**2).sum(), rel=0.02)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("outside", [True, False])
def test_back_is_the_adjoint_of_forward(grid, outside):
    rows, random = PixelRows(some_rays(), grid, outside=outside), np.random.default_rng(1)
    image = random.random((grid.size, grid.size, 2), np.float32)
    values = random.random((len(rows), 2), np.float32)
    np.testing.assert_allclose(
        (rows.forward(image) * values).sum(0),
        (rows.back(values) * image).sum((0, 1), float),
        rtol=1e-4,
    )


def test_kaczmarz_is_the_textbook_iteration_on_each_channel():
    rows, random = PixelRows(some_rays(60), Grid(20, 5.0)), np.random.default_rng(2)
    one = np.ones((1, 2), np.float32)
    matrix = np.array([rows.back(one, np.array([ray]))[..., 0].ravel() for ray in range(60)])
    data, order = random.random((60, 2), np.float32), random.permutation(60)
    gains = (np.array([0.5, 0.1]) / (matrix**2).sum(1)[:, None]).astype(np.float32)
    expected, image = np.zeros((400, 2)), rows.new_image()
    for ray in order:
        expected += np.outer(matrix[ray], gains[ray] * (data[ray] - matrix[ray] @ expected))
    rows.kaczmarz(image, data, gains, order)
    np.testing.assert_allclose(image.reshape(-1, 2), expected, atol=1e-6)


def test_arrays_of_the_wrong_size_never_reach_the_kernels():
    rows = PixelRows(some_rays(), Grid(20, 5.0))
    with pytest.raises(ValueError, match="400 contiguous pairs"):
        rows.forward(np.zeros((10, 10, 2), np.float32))
    with pytest.raises(IndexError):
        rows.forward(rows.new_image(), np.array([200]))
