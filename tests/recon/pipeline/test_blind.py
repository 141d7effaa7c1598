from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import measured
from testbed.outlines import n_error, outline_error_mm
from testbed.reference import MAXWELL
from thztomo.recon import InputError, Settings, reconstruct
from thztomo.recon.files import part_from_toml, part_to_toml
from thztomo.recon.files.scans import read_scan
from thztomo.recon.forward.helmholtz import Sphere, WaveModel
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inspection import Outcome, judge
from thztomo.recon.inverse.blind import _search
from thztomo.recon.measurement import Beam

WAVE = Settings(method="wave")
ROD = Part((Region("rod", Outline.circle((1, 0), 8), n=1.5, alpha_per_cm=0.1),))


def scan_of(part, spheres=()):
    lines = np.arange(0.0, 180, 7.5), np.arange(-24.0, 25, 2), np.linspace(70, 110, 7)
    model = WaveModel(part, lines[2], beam=Beam(waist_mm=5.0), spheres=spheres)
    return measured(model.s21, np.random.default_rng(0), *lines, beam_waist_mm=5.0)


@pytest.fixture(scope="module")
def porous():
    return scan_of(ROD, [Sphere(x_mm=3, y_mm=2, diameter_mm=3)])


@pytest.mark.slow
def test_the_reference_tube_is_found_as_two_circles_and_not_passed():
    truth, shares = part_from_toml((MAXWELL / "tube.truth.toml").read_text()), []
    scan = read_scan(MAXWELL / "tube-lab.npz")
    result = reconstruct(scan, None, WAVE, progress=lambda _, share: shares.append(share))
    assert result.part_was_found and result.inspection.defects == ()
    assert outline_error_mm(result, truth) < 0.2 and n_error(result, truth) < 0.003
    text = part_to_toml(result.part)
    assert text.count("circle =") == 2 and part_from_toml(text).regions[1].is_air
    verdict = judge(result)
    assert verdict.outcome is Outcome.INCONCLUSIVE and "meant to be there" in str(verdict.reasons)
    assert shares == sorted(shares) and len(shares) > 10


@pytest.mark.slow
def test_a_void_fails_the_part_and_stays_out_of_its_drawing(porous):
    result = reconstruct(porous, None, WAVE)
    apart_mm = [np.hypot(each.x_mm - 3, each.y_mm - 2) for each in result.inspection.defects]
    assert len(result.part.regions) == 1 and outline_error_mm(result, ROD) < 0.2
    assert apart_mm and max(apart_mm) < 1.5
    assert judge(result).outcome is Outcome.FAIL


def assert_declined(result, cause):
    assert result.part is None and result.outlines == () and result.regions == ()
    assert cause in result.warnings[0] and judge(result).outcome is Outcome.INCONCLUSIVE


def test_a_scan_that_no_part_explains_shows_no_outline(porous, monkeypatch):
    monkeypatch.setattr(_search, "WORK", 8)
    turned = np.where(np.arange(24)[:, None, None] % 2, porous.s21, np.abs(porous.s21))
    assert_declined(reconstruct(replace(porous, s21=turned), None, WAVE), "unexplained")


def test_an_empty_beam_and_a_shadow_that_is_cut_off_give_no_part(porous):
    empty = replace(porous, s21=np.ones_like(porous.s21))
    cut_off = replace(porous, s21=np.where(porous.offset_mm[:, None] < 4, porous.s21, np.nan))
    for scan in (empty, cut_off):
        assert_declined(reconstruct(scan, None, WAVE), "air on both sides")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"angle_deg": np.linspace(0, 120, 24)}, "up to 60 degrees apart"),
        ({"frequency_ghz": np.full(7, 90.0)}, "3 frequencies or more, not 1"),
        ({"beam_waist_mm": None}, "beam_waist_mm"),
    ],
)
def test_a_scan_that_cannot_show_a_part_is_refused_with_its_cause(porous, changes, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct(replace(porous, **changes), None, WAVE)
