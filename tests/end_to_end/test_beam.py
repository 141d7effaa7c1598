"""Scans from Maxwell's equations, replayed through the serial drivers to a daemon that has not
been told the waist."""

import re

import httpx
import numpy as np
import pytest

from testbed.lab import Lab, small_request
from testbed.reference import MAXWELL
from thztomo.daemon import RefusedError
from thztomo.daemon.web import serving_page
from thztomo.recon import Settings, read_beam, read_scan
from thztomo.simulator import SimulatorSettings

# Angles, offsets and frequencies that were recorded, and clear of the recording's ends.
BRICK = small_request(
    part_toml=(MAXWELL / "brick.part.toml").read_text(),
    plan={"angles": 15, "offsets": 47, "step_mm": 1.5, "sweeps": 4, "frequencies": 12},
    settings=Settings(method="wave"),
)


def test_the_service_measures_its_beam_and_then_n_to_a_thousandth(tmp_path):
    replay = SimulatorSettings(replay=str(MAXWELL / "gauge-lab.npz"), clock_rate=200)
    unknown = {"beam_waist_mm": None, "beam_waist_z_mm": None, "polarization": "perpendicular"}
    with Lab(tmp_path, replay, rig={"beam_waist_mm": None, "front_end": unknown}) as lab:
        with pytest.raises(RefusedError, match="thztomo gauge"):
            lab.client.start(BRICK)
        gauge = lab.run("gauge", "-o", "beam.toml")
        assert gauge.returncode == 0, gauge.stderr
        assert re.search(r"The receiver is 0\.[5-7] mm to the right", gauge.stdout)
        with serving_page(lab.address) as url:
            assert httpx.get(f"{url}beams/1/picture", timeout=60).content.startswith(b"\x89PNG")

        lab.simulator.control.place(MAXWELL / "brick-lab.npz")
        with lab.client.subscribe(["image"]) as images:
            scan = lab.scan(BRICK)
            live = [image for image in images.drain() if not image.final]
        assert live[-1].summary["regions"][0]["n"] == pytest.approx(1.53, abs=0.02)
        found = lab.client.image(scan.id).summary
        assert [region["n"] for region in found["regions"]] == pytest.approx([1.53, 1.73], abs=1e-3)
        assert found["method"] == "wave" and found["diagnostics"]["beam_mismatch"] < 1
        stored = read_scan(lab.file_of(scan.id))
        assert stored.polarization == "perpendicular"
        np.testing.assert_allclose(
            stored.measured_beam.departure, read_beam(tmp_path / "beam.toml").departure
        )

        lab.stop()
        lab.tables["rig"]["front_end"]["stop_ghz"] = 100.0
        lab.start()
        beam = lab.client.status().beam
        assert not beam.in_use and "band has changed from 70-110 GHz to 70-100" in beam.problem
