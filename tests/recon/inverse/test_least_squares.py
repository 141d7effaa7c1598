import numpy as np
import pytest
from scipy.optimize import lsq_linear

from thztomo.recon.inverse import Equations, robust_least_squares, solve_within, squares

RANDOM = np.random.default_rng(0)
SLOPES, TRUTH = RANDOM.normal(size=(3, 400)), np.array([1.0, -2.0, 0.5])
READINGS = TRUTH @ SLOPES + RANDOM.normal(0, 0.1, 400)


def test_priors_and_bounds_act_as_in_scipy():
    found = robust_least_squares(
        Equations(SLOPES, READINGS, 0.1),
        losses=[squares],
        prior_mean=0.3,
        prior_sigma=0.01,
        lowest=-1.0,
    )
    rows, right = np.vstack([SLOPES.T / 0.1, np.eye(3) / 0.01]), np.r_[READINGS / 0.1, [30] * 3]
    np.testing.assert_allclose(found.x, lsq_linear(rows, right, (-1, np.inf)).x, atol=1e-6)
    np.testing.assert_allclose(found.hessian, rows.T @ rows)


def test_wild_readings_get_no_weight_and_the_scale_is_found():
    wild = READINGS + 30 * (np.arange(400) < 40)
    found = robust_least_squares(Equations(SLOPES, wild), least_scale=1e-3)
    np.testing.assert_allclose(found.x, TRUTH, atol=0.02)
    assert not found.weights[0][:40].any()
    assert found.scales[0] == pytest.approx(0.1, rel=0.25)


def test_a_block_moves_only_the_unknowns_that_it_decides():
    first = Equations(np.ones((1, 5)), np.full(5, 2.0), columns=np.array([0]))
    second = Equations(np.ones((2, 5)), np.full(5, 7.0), decided=np.array([1]))
    np.testing.assert_allclose(robust_least_squares(first, second).x, [2, 5])


@pytest.mark.parametrize("seed", range(20))
def test_a_step_within_a_box_gains_what_scipys_does(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(40, 12)) + 2 * rng.normal(size=(40, 1))
    right, lowest, highest = 8 * rng.normal(size=40), -rng.random(12), rng.random(12)
    x = solve_within(rows.T @ rows, rows.T @ right, lowest, highest)
    best = lsq_linear(rows, right, (lowest, highest), method="bvls").x
    assert (lowest <= x).all() and (x <= highest).all()
    assert np.sum((rows @ x - right) ** 2) == pytest.approx(np.sum((rows @ best - right) ** 2))


def test_a_step_that_is_no_number_ends():
    assert np.isnan(solve_within(np.eye(2), np.array([np.nan, 5]), np.zeros(2), 1.0)[0])
