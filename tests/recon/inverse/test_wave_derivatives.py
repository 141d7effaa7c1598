"""Every derivative of the wave model, by reciprocity, against differences of its signal."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import random_bench
from tests.recon.wave_parts import glued_with, hole
from thztomo.recon import Scan
from thztomo.recon.forward.helmholtz import find_chains
from thztomo.recon.inverse.wave import (
    Anchor,
    Channel,
    Crack,
    Dent,
    Inclusion,
    Joint,
    PartModel,
    Solved,
    readings_at,
)

PART = glued_with(hole(-6, 3, 4, "bore"))
N = np.array([1, 1.5, 1.7, 1.6, 1])


def model_and_readings(beam):
    lines = {"angle_deg": np.arange(0.0, 360, 50), "offset_mm": np.arange(-15.0, 16, 3)}
    ones = np.ones((8, 11, 1), np.complex64)
    scan = Scan(
        **lines, tau=ones[..., 0].real, s21=ones, frequency_ghz=np.array([76.0]), beam_waist_mm=4
    )
    return PartModel(find_chains(PART), N, np.full(5, 0.2), beam), readings_at(scan, PART, 0)


def worst_error(model, readings, flaws, groups, axial_count=1):
    """Of steps that change the signal by 3e-3, relative to that."""
    rng, unknowns = np.random.default_rng(2), model.unknowns
    values = unknowns.expected + 0.02 * unknowns.spread * rng.random(len(unknowns))

    def predicted(values):
        plain = Solved(model, axial_count).predict(values, flaws, readings)
        return plain.with_scatterers(values, flaws)

    by_pattern, indices, columns = predicted(values).jacobian()
    jacobian = np.zeros((*columns.shape[:2], len(values)), complex)
    jacobian[..., indices] = columns
    jacobian[..., model.beam] = by_pattern @ model.pattern_modes(readings.frequency_ghz)
    errors = []
    for group in groups:
        step = np.zeros(len(values))
        step[group] = unknowns.spread[group] * rng.normal(size=len(group))
        step *= 3e-3 / np.abs(jacobian @ step).max()
        ahead, behind = (predicted(values + each).signal for each in (step, -step))
        errors.append(np.abs((ahead - behind) / 2 - jacobian @ step).max() / 3e-3)
    return max(errors)


@pytest.mark.parametrize(("polarization", "limit"), [("perpendicular", 0.03), ("parallel", 0.1)])
def test_materials_walls_pose_and_beam(polarization, limit):
    model, readings = model_and_readings(random_bench(np.random.default_rng(0), 4.0, polarization))
    groups = [
        model.n,
        model.alpha,
        np.append(model.n_slope, model.alpha_slope),
        model.beam,
        [model.axis],
        model.pose,
        np.concatenate([wall.places for wall in model.shape.walls]),
    ]
    assert worst_error(model, readings, (), groups) < limit


def test_corners_and_cuts():
    beam = replace(random_bench(np.random.default_rng(0), 4.0), waist_z_mm=np.inf)
    model, readings = model_and_readings(beam)
    walls = [each for each in model.curves(model.unknowns.expected) if each.wall is not None]
    inner = next(each for each in walls if each.right and np.ptp(each.breaks) > 11)
    bore = next(each for each in walls if model.period_mm(each))
    flaws = [
        Channel.near(5 + 4j, model.unknowns),
        Crack.near(4 - 4j, 4, 0.4, model.unknowns),
        Joint.on(inner, 0, 6, 5, model.unknowns),
        Dent.on(bore, model.period_mm(bore), 0.5, 4, model.unknowns),
    ]
    model.unknowns.expected[flaws[-1].size_index] = 0.2
    groups = [[corner.place for corner in model.shape.corners], *(flaw.indices for flaw in flaws)]
    assert worst_error(model, readings, flaws, groups) < 0.2


@pytest.mark.parametrize("waist_z_mm", [4.0, None], ids=["sphere", "rod"])
def test_inclusions(waist_z_mm):
    model, readings = model_and_readings(random_bench(np.random.default_rng(0), 4.0))
    flaw = Inclusion.near(4 - 3.5j, model.unknowns, 2, waist_z_mm, None)
    model.unknowns.expected[flaw.indices[3]] = 4 * bool(waist_z_mm)
    used = np.delete(flaw.indices, [] if waist_z_mm else 3)
    assert worst_error(model, readings, [flaw], [used[:2], used[2:]], axial_count=2) < 0.03


def test_an_anchor_lends_its_coupling_to_a_near_one_only_and_holds_for_other_angles():
    model, readings = model_and_readings(random_bench(np.random.default_rng(0), 4.0))
    solver, start = Solved(model, 4), model.unknowns.expected
    first, near, far = Anchor.at(solver, start, (), [readings]), start.copy(), start.copy()
    near[model.n] += 0.001
    far[model.n] += 0.02
    carried = Anchor.at(solver, near, (), [readings], first)
    assert carried.carried > 0 == Anchor.at(solver, far, (), [readings], first).carried
    turned = replace(readings, angle_deg=readings.angle_deg + 17)
    lent = carried.for_readings([turned]).predict(near, (), turned).signal
    assert np.sqrt(np.mean(np.abs(lent - solver.predict(near, (), turned).signal) ** 2)) < 3e-4
