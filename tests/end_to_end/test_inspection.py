"""What follows measuring: inspections, stacks, and reconstructions that fail."""

import os
import signal

import numpy as np
import pytest
import trimesh

from testbed.lab import Lab, small_request
from thztomo.daemon.protocol import RefusedError
from thztomo.recon.files.results import file_contents, read_reconstruction, read_volume
from thztomo.recon.files.scans import read_scan
from thztomo.recon.pipeline import Settings
from thztomo.simulator import AxisSettings, SimulatorSettings

pytestmark = pytest.mark.slow

ROD_TOML = """
[[region]]
name = "rod"
circle = { center = [0, 0], radius = 15 }
material = "PE"
"""
VOID_TOML = """
[[region]]
name = "void"
circle = { center = [5, -4], radius = 2 }
material = "air"
defect = true
"""
PLAN = {"angles": 30, "offsets": 41, "step_mm": 1.5, "frequencies": 9}


def assert_void_found(summary):
    defect = summary["defects"][0]
    assert np.hypot(defect["x_mm"] - 5, defect["y_mm"] + 4) < 3


def test_inspections_hold_up_nothing_and_survive_a_restart(tmp_path):
    (with_void := tmp_path / "void.toml").write_text(ROD_TOML + VOID_TOML)
    (sound := tmp_path / "rod.toml").write_text(ROD_TOML)
    # The void is a channel, so a sheet of a beam will do, and is solved ten times sooner.
    simulator = SimulatorSettings(
        part=str(sound), physics="wave", beam_waist_z_mm=np.inf, clock_rate=200
    )
    with Lab(tmp_path, simulator, service={"worker_stall_s": 600}) as lab:
        good = lab.scan(small_request(part_toml=ROD_TOML, plan=PLAN | {"frequencies": 0}))
        lab.simulator.control.place(with_void)
        waved = lab.client.start(
            small_request(part_toml=ROD_TOML, plan=PLAN, settings=Settings(method="wave"))
        )
        os.kill(lab.worker_pid("inspection"), signal.SIGSTOP)

        with lab.client.subscribe(["image"]) as images:
            compared = lab.client.start(
                small_request(part_toml=ROD_TOML, plan=PLAN, compare_with=good.id)
            )
            lab.wait(compared.id, lambda scan: scan.state == "inspecting")
            assert any(image.scan_id == compared.id and not image.final for image in images.drain())
        assert lab.client.scan(waved.id).state == "inspecting"

        lab.kill()
        lab.start()
        for scan, method in ((waved, "wave"), (compared, "compare")):
            assert lab.wait(scan.id).state == "done"
            image = lab.client.image(scan.id)
            assert_void_found(image.summary)
            stored = read_reconstruction(lab.file_of(scan.id)).inspection
            assert method[:5] in stored.method
            np.testing.assert_array_equal(stored.score, image.defect_score)
            assert read_scan(lab.file_of(scan.id)).s21.shape == (30, 41, 9)


def test_a_stack_of_an_stl_ends_as_one_volume(tmp_path):
    frustum = [
        (x * half, y * half, z) for z, half in ((0, 15), (20, 5)) for x in (-1, 1) for y in (-1, 1)
    ]
    faces = [(0, 1, 3), (0, 3, 2), (4, 7, 5), (4, 6, 7), (0, 4, 5), (0, 5, 1)]
    faces += [(2, 3, 7), (2, 7, 6), (0, 2, 6), (0, 6, 4), (1, 5, 7), (1, 7, 3)]
    trimesh.Trimesh(frustum, faces).export(model := tmp_path / "frustum.stl")
    simulator = SimulatorSettings(
        part=str(model), material="PE", height=AxisSettings(), clock_rate=200
    )
    with Lab(tmp_path, simulator) as lab:
        plan = ["--angles=20", "--motion=continuous", "--sweeps=1", "--frequencies=0", "--trim"]
        done = lab.run("scan", model, "--units=mm", "--heights=10:2:-8", *plan, "-o", "volume.h5")
        assert done.returncode == 0, done.stderr
        [scan] = lab.client.scans()
        assert (scan.measured, scan.slices, len(scan.files)) == (40, 2, 3)
        assert lab.client.image(scan.id, slice_index=1).height_mm == 2
        first = read_scan(lab.client.download(scan.id, tmp_path, name=scan.files[0]))
        with pytest.raises(RefusedError, match="other heights"):
            lab.client.start(small_request(compare_with=scan.id))
    assert first.height_mm == 10 and first.center_frequency_ghz == 90
    low, high = read_volume(tmp_path / "volume.h5")
    for result, height_mm, half_width_mm in ((low, 2, 14), (high, 10, 10)):
        assert result.height_mm == height_mm
        assert result.part.bounds_mm[2] == pytest.approx(half_width_mm)
        assert result.regions[0].n == pytest.approx(1.519, abs=0.015)


def test_measurements_reach_their_file_though_nothing_can_be_reconstructed(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('numba is broken')")
    empty_beam = SimulatorSettings(clock_rate=200)
    with Lab(tmp_path, empty_beam, environment={"PYTHONPATH": str(tmp_path)}) as lab:
        scan = lab.wait(lab.client.start(small_request()).id)
        file = lab.file_of(scan.id)
    assert scan.state == "failed" and scan.fault.message == "reconstruction failed: numba is broken"
    assert file_contents(file) == {"scan", "part"}
    np.testing.assert_allclose(read_scan(file).tau, np.ones((12, 37)), atol=0.05)
