"""Positions as stages read them back: scattered, rounded, and wrapped at a full turn."""

import numpy as np
import pytest

from thztomo.recon import InputError
from thztomo.recon.files.scans._gridding import group_heights, place_on_grid


def listed(angles, offsets, heights=(0.0,)):
    return [axis.ravel() * 1.0 for axis in np.meshgrid(heights, angles, offsets, indexing="ij")]


@pytest.mark.parametrize("seed", range(60))
def test_random_scans_find_their_slices_and_their_grid(seed):
    random = np.random.default_rng(seed)
    first, span = [(0, 180), (0, 360), (-180, 360)][seed % 3]
    angles = first + np.linspace(0, span, random.integers(3, 40), endpoint=False)
    offsets = np.arange(random.integers(5, 30)) * random.choice([0.5, 1, 2]) - 7
    heights = 12 + np.arange(random.integers(1, 4)) * random.choice([0.1, 0.5, 4])
    true = listed(angles, offsets, heights)
    kept = random.permutation(true[0].size)[: int(true[0].size * random.choice([1, 0.97]))]
    true = [axis[kept] for axis in true]
    height, angle, offset = (
        (axis + random.normal(0, random.choice([0, 0.0003, 0.003]), axis.size)).round(digits)
        for axis, digits in zip(true, random.choice([2, 3, 9], 3), strict=True)
    )
    angle = (angle - first) % 360 + first
    slices = group_heights(height, angle, offset)
    assert slices.centers[slices.index] == pytest.approx(true[0], abs=0.01)
    assert slices.centers.size == heights.size
    own = slices.index == 0
    grid = place_on_grid(angle[own], offset[own])
    assert (grid.angle_deg.size, grid.offset_mm.size) == (angles.size, offsets.size)
    assert grid.angle_deg[grid.projection] == pytest.approx(true[1][own], abs=0.01)
    assert grid.offset_mm[grid.column] == pytest.approx(true[2][own], abs=0.01)


@pytest.mark.parametrize(
    ("angles", "offsets"),
    [
        (np.arange(0, 361, 30), np.arange(5)),
        (np.arange(0, 720, 30), np.arange(5)),
        ([0, 0.1, 0.2, 90, 90.1, 90.2], [-50, -1, -0.9, 0, 0.9, 1, 50]),
    ],
)
@pytest.mark.parametrize("scatter", [0, 0.001])
def test_grids_that_are_uneven_or_pass_a_full_turn_stay_as_they_are(angles, offsets, scatter):
    _, angle, offset = (axis[1:] for axis in listed(angles, offsets))
    noise = np.random.default_rng(0).normal(0, scatter, (2, angle.size))
    grid = place_on_grid(angle + noise[0], offset + noise[1])
    assert grid.angle_deg == pytest.approx(angles, abs=0.01)
    assert grid.offset_mm == pytest.approx(offsets, abs=0.01)


def test_backlash_and_a_lone_angle_are_gathered():
    _, angle, offset = listed(np.arange(6) * 30, np.arange(9))
    assert place_on_grid(angle, offset + 0.05 * (angle % 60 > 0)).offset_mm.size == 9
    lone = place_on_grid(np.array([0.001, 359.998, 0.002, 0]), np.arange(4.0))
    assert lone.angle_deg == pytest.approx([0], abs=0.001)


def test_whole_slices_stay_apart_however_close_and_a_helix_is_refused():
    height, angle, offset = listed(np.arange(20), np.arange(9), [1, 1.001, 1.002])
    assert group_heights(height, angle, offset).centers.size == 3
    with pytest.raises(InputError, match="the heights form no slices"):
        group_heights(np.linspace(0, 10, angle.size), angle, offset)
