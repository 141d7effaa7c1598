"""Measuring a beam, on scans from code that shares nothing with the product."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from testbed.benches import measured, random_bench
from testbed.cylinders import cylinder_s21
from testbed.lab import thztomo
from testbed.reference import MAXWELL
from thztomo.recon import InputError, Outline, Part, Region, measure_beam, read_beam
from thztomo.recon.measurement import antennas_of

ANGLE_DEG, FREQUENCY_GHZ = np.arange(0.0, 360, 24), np.array([71.0, 90, 109])
DRAWN = Part((Region("rod", Outline.circle((12, 0), 4)),))


def rod_scan(beam, center, n, axis_mm=0.0):
    def s21_at(angle_deg, offset_mm):
        seen = center * np.exp(-1j * np.radians(angle_deg))
        place = offset_mm - axis_mm - seen.real, seen.imag
        each = [cylinder_s21([(4, n, 0.1)], beam, f, *place, axial_count=6) for f in FREQUENCY_GHZ]
        return np.stack(each, -1)

    lines = ANGLE_DEG, np.arange(-33.0, 34, 1.5), FREQUENCY_GHZ
    return measured(s21_at, np.random.default_rng(0), *lines, polarization=beam.polarization)


@pytest.mark.parametrize(
    ("waist_mm", "n", "polarization"), [(3.6, 1.44, "perpendicular"), (7.0, 1.75, "parallel")]
)
def test_neither_the_waist_nor_the_gauges_place_and_n_need_be_known(waist_mm, n, polarization):
    beam = random_bench(np.random.default_rng(5), waist_mm, polarization)
    found = measure_beam(rod_scan(beam, 13.2 + 1.5j, n, axis_mm=1.0), DRAWN)
    assert found.beam.difference(beam.shifted(-1.0)) < 0.03 and found.warnings == ()
    assert abs(found.regions[0].n - n) < 1.5 * found.regions[0].n_uncertainty < 0.005
    sender, listener = antennas_of(beam)
    told_mm, side = re.match(r"The receiver is (\S+) mm to the (\w+)", found.advice[1]).groups()
    assert side == "left"
    assert float(told_mm) == pytest.approx(sender.shift_mm - listener.shift_mm, abs=0.1)
    (told_mm,) = re.findall(r"meets the rotation axis at an offset of (\S+) mm", found.advice[2])
    assert float(told_mm) == pytest.approx(1.0 - sender.shift_mm, abs=0.1)


def test_a_gauge_that_is_not_as_drawn_gives_no_beam():
    scan = rod_scan(random_bench(np.random.default_rng(5)), 12, 1.5)
    square = Part((Region("rod", Outline.polygon([(6, -2), (18, -2), (18, 2), (6, 2)])),))
    with pytest.raises(InputError, match="unexplained, so the beam was not measured"):
        measure_beam(scan, square)
    with pytest.raises(InputError, match="check that it stands in the beam"):
        measure_beam(replace(scan, s21=np.ones_like(scan.s21)), DRAWN)


@pytest.mark.slow
def test_the_command_measures_a_bench_whose_beam_then_gives_a_tubes_values(tmp_path):
    beam = tmp_path / "beam.toml"
    done = thztomo("beam", "gauge-lab.npz", "--part", "gauge.drawn.toml", "-o", beam, cwd=MAXWELL)
    assert "The receiver is 0.6 mm to the right" in done.stdout, done.stderr
    assert "n = 1.440" in done.stdout or "n = 1.439" in done.stdout
    assert read_beam(beam).runout_mm == pytest.approx(0.02, abs=0.007)
    assert beam.with_suffix(".png").read_bytes().startswith(b"\x89PNG")

    words = "tube-lab.npz", "--part", "tube.drawn.toml", "--method", "wave", "--beam", beam
    done = thztomo("reconstruct", *words, "--align", "--json", "-o", tmp_path / "o.h5", cwd=MAXWELL)
    result = json.loads(done.stdout)
    wall = result["regions"][0]
    assert abs(wall["n"] - 1.52) < min(0.001, 1.5 * wall["n_uncertainty"])
    assert result["inspection"]["conclusive"] and result["defects"] == []
    assert result["diagnostics"]["beam_mismatch"] < 0.5
    for outline, center, radius_mm in zip(
        result["outlines"], (0.5 - 0.3j, 0.95 - 0.5j), (20.1, 15.8), strict=True
    ):
        points = np.array(outline["points_mm"]) @ [1, 1j]
        assert np.abs(np.abs(points - center) - radius_mm).max() < 0.05
