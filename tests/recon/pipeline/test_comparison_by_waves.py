"""On a bench with echoes between the part and the lenses, which the wave model does not know."""

import numpy as np
import pytest

from testbed.benches import measured
from thztomo.recon import Beam, Outline, Part, Region, Settings, WaveModel, reconstruct
from thztomo.recon.forward.helmholtz import Sphere

ANGLE_DEG, OFFSET_MM = np.arange(0.0, 360, 10), np.arange(-18.0, 19, 2)
FREQUENCY_GHZ = np.linspace(70, 80, 2)
WEDGE = Outline.polygon([(-6, -4), (7, -3), (-2, 6)])
PART = Part((Region("wedge", WEDGE, n=1.5, alpha_per_cm=0.1),))
VOID = Sphere(-1.0, 0.0, 1.2)
ECHO = 0.06


def scanned(part, seed, *spheres, echo=ECHO):
    model = WaveModel(part, FREQUENCY_GHZ, beam=Beam(waist_mm=4), spheres=spheres)

    def with_echo(*_):
        s21 = model.sweeps(ANGLE_DEG, OFFSET_MM)
        return s21 + echo * s21 * (s21**2 - 1)

    rng = np.random.default_rng(seed)
    return measured(with_echo, rng, ANGLE_DEG, OFFSET_MM, FREQUENCY_GHZ, beam_waist_mm=4)


@pytest.fixture(scope="module")
def good():
    return scanned(PART.moved((0.7, -0.5), 4), 1)


def test_misfit_that_the_good_part_shares_is_no_reason_for_doubt(good):
    # So few readings do not rule out the thinnest gaps.
    result = reconstruct(scanned(PART, 2), PART, Settings(smallest_defect_mm=3), compare_with=good)
    found = result.inspection
    assert (result.method, found.method) == ("auto", "compare")
    assert found.conclusive and not found.defects
    assert result.diagnostics["wave_unexplained_share"] < ECHO / 8


def test_a_sphere_has_its_true_place_and_diameter(good):
    result = reconstruct(scanned(PART, 3, VOID), PART, Settings(method="wave"), compare_with=good)
    (void,) = result.inspection.defects
    assert (result.method, void.kind) == ("wave", "void")
    assert (void.x_mm, void.y_mm, void.size_mm) == pytest.approx((-1, 0, 1.2), abs=0.2)


def test_a_void_in_the_good_part_does_not_excuse_the_same_one_here():
    scan, good = (scanned(PART, seed, VOID, echo=0) for seed in (4, 5))
    found = reconstruct(scan, PART, compare_with=good).inspection
    assert not found.conclusive
    assert "shows a defect itself" in found.reasons[0]
