from dataclasses import replace

import numpy as np
import pytest

from testbed.reference import reference_part
from testbed.synthetic import thin_scan
from thztomo.recon.measurement import DELAY, LOSS, prepare

ANGLES = np.arange(0.0, 360, 4)


def block_scan(reach_mm=70, noise=0.0005):
    return thin_scan(
        reference_part("block.truth"), ANGLES, np.arange(-reach_mm, reach_mm + 1.0), noise=noise
    )


def test_the_noise_is_found_from_the_data():
    clean, random = block_scan(noise=0), np.random.default_rng(0)
    d_mm, tau = (
        clean.d_mm + random.normal(0, 0.2, clean.shape),
        clean.tau * random.lognormal(0, 0.01, clean.shape),
    )
    np.testing.assert_allclose(
        prepare(replace(clean, d_mm=d_mm, tau=tau)).noise, [0.2, 0.01], rtol=0.08
    )


@pytest.mark.parametrize("reach_mm", [70, 42])
def test_drift_is_taken_out_of_each_projection(reach_mm):
    steady, (gain, path_mm) = (
        block_scan(reach_mm),
        np.random.default_rng(1).uniform(-0.1, 0.1, (2, 90, 1)),
    )
    drifted = replace(steady, tau=steady.tau * (1 + gain), d_mm=steady.d_mm + 3 * path_mm)
    left = prepare(drifted).values - prepare(steady, remove_drift=False).values
    assert np.abs(left[:, DELAY]).max() < 0.02
    assert np.abs(left[:, LOSS]).max() < 0.002


def test_noise_in_air_is_not_mistaken_for_drift():
    scan = block_scan(noise=0.05)
    change = prepare(scan).values - prepare(scan, remove_drift=False).values
    assert (np.abs(change).max(0) < 0.15 * prepare(scan).noise).all()


def test_a_part_that_fills_the_scan_is_not_mistaken_for_air():
    scan = block_scan(reach_mm=15)
    readings = prepare(scan)
    assert readings.air_count == 0
    np.testing.assert_array_equal(readings.values[:, DELAY], scan.d_mm.ravel())


def test_a_delay_of_zero_is_air_outside_the_part_and_a_lost_reading_inside():
    scan = block_scan(noise=0)
    scan.d_mm[5, [70, 71, 80]] = 0, -3, 0
    assert np.flatnonzero(~prepare(scan).known[:, DELAY]).tolist() == [775, 776, 785]
