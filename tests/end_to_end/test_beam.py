"""Scans from Maxwell's equations, replayed through the serial drivers to a daemon that has not
been told the waist."""

import re

import httpx
import numpy as np
import pytest
from msgspec import structs

from testbed.lab import Lab, small_request
from testbed.reference import MAXWELL
from thztomo.daemon import Verdict
from thztomo.daemon.web import serving_page
from thztomo.recon import Settings, read_beam, read_scan
from thztomo.simulator import SimulatorSettings

pytestmark = pytest.mark.slow

# Angles, offsets and frequencies that were recorded, and clear of the recording's ends.
BRICK = small_request(
    part_toml=(MAXWELL / "brick.part.toml").read_text(),
    plan={"angles": 15, "offsets": 47, "step_mm": 1.5, "sweeps": 4, "frequencies": 12},
    settings=Settings(method="wave"),
)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    replay = SimulatorSettings(replay=str(MAXWELL / "gauge-lab.npz"), clock_rate=200)
    unknown = {"beam_waist_mm": None, "beam_waist_z_mm": None, "polarization": "perpendicular"}
    rig = {"beam_waist_mm": None, "front_end": unknown}
    with Lab(tmp_path_factory.mktemp("lab"), replay, rig=rig) as lab:
        lab.gauge = lab.run("gauge", "-o", "beam.toml")
        assert lab.gauge.returncode == 0, lab.gauge.stderr
        yield lab


def test_the_gauge_says_what_to_adjust_and_the_page_draws_the_beam(lab):
    assert re.search(r"The receiver is 0\.[5-7] mm to the right", lab.gauge.stdout)
    with serving_page(lab.address) as url:
        assert httpx.get(f"{url}beams/1/picture", timeout=60).content.startswith(b"\x89PNG")


def test_the_brick_streams_live_images_and_ends_with_n_to_a_thousandth(lab):
    lab.simulator.control.place(MAXWELL / "brick-lab.npz")
    with lab.client.subscribe(["image"]) as images:
        scan = lab.scan(BRICK)
        live = [image for image in images.drain() if not image.final]
    assert live[-1].summary["regions"][0]["n"] == pytest.approx(1.53, abs=0.02)
    found = lab.client.image(scan.id).summary
    assert [region["n"] for region in found["regions"]] == pytest.approx([1.53, 1.73], abs=1e-3)
    assert found["method"] == "wave" and found["diagnostics"]["beam_mismatch"] < 1
    stored, written = read_scan(lab.file_of(scan.id)), read_beam(lab.folder / "beam.toml")
    assert stored.polarization == "perpendicular"
    np.testing.assert_allclose(stored.measured_beam.departure, written.departure)


def test_angles_are_added_while_they_are_too_few_and_one_verdict_follows(lab):
    lab.simulator.control.place(MAXWELL / "gauge-lab.npz")
    rod = structs.replace(
        BRICK,
        part_toml=(MAXWELL / "gauge.truth.toml").read_text(),
        plan=structs.replace(BRICK.plan, angles=20, span_deg=180.0),
        settings=Settings(method="wave", smallest_defect_mm=1.7),
        first_angles=10,
    )
    with lab.client.subscribe(["progress", "verdict"]) as events:
        scan = lab.scan(rod)
        heard = [event for event in events.drain() if event.scan_id == scan.id]
    rounds = dict.fromkeys(e.scan.measured for e in heard if e.scan.state == "inspecting")
    assert list(rounds) == [10, 20], scan.reasons
    assert sum(isinstance(event, Verdict) for event in heard) == 1
    assert read_scan(lab.file_of(scan.id)).angle_deg.tolist() == list(range(0, 180, 9))
    assert lab.client.image(scan.id).projections == 20
