"""The whole path in the band of the 2piSENSE, 126 to 182 GHz."""

import numpy as np
import pytest

from testbed.lab import Lab, small_request
from testbed.reference import REFERENCE
from thztomo.recon import read_reconstruction, read_scan
from thztomo.simulator import SimulatorSettings

SCALE = 90 / 154
"""A wave equation's solution holds if all lengths shrink as the frequencies grow."""
OUTLINES = {"body": (-28, -21, 32, 19), "insert": (-20, -4, 0, 10)}


def small_block(folder):
    with np.load(REFERENCE / "block-sweeps.npz") as file:
        arrays = {name: file[name] * (SCALE if name.endswith("_mm") else 1) for name in file}
    np.savez(folder / "small.npz", **arrays | {"frequency_ghz": arrays["frequency_ghz"] / SCALE})
    drawing = ""
    for name, corners in OUTLINES.items():
        left, bottom, right, top = (SCALE * each for each in corners)
        polygon = [[left, bottom], [right, bottom], [right, top], [left, top]]
        drawing += f'[[region]]\nname = "{name}"\npolygon = {polygon}\n'
    return str(folder / "small.npz"), drawing


def test_a_part_is_scanned_and_reconstructed(tmp_path):
    recording, drawing = small_block(tmp_path)
    quirks = frozenset(["fmcw_float_samples", "fmcw_supplemental_data", "fmcw_slow_retrace"])
    simulator = SimulatorSettings(replay=recording, clock_rate=100, quirks=quirks)
    front_end = {"start_ghz": 126, "stop_ghz": 182, "points": 512, "gate_mm": [-15, 120]}
    plan = {"angles": 18, "offsets": 55, "step_mm": 2 * SCALE, "frequencies": 7}
    with Lab(tmp_path, simulator, rig={"front_end": front_end}) as lab:
        file = lab.file_of(lab.scan(small_request(part_toml=drawing, plan=plan)).id)
    assert read_scan(file).frequency_ghz == pytest.approx(np.arange(130, 182, 8))
    body, insert = read_reconstruction(file).regions
    assert (body.n, insert.n) == pytest.approx((1.53, 1.73), abs=0.01)
    assert insert.alpha_per_cm == pytest.approx(0.4 / SCALE, rel=0.25)
