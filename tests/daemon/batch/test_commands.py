"""`thztomo reconstruct`, `export` and `part`, as their users run them."""

import os
import pty
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
import tifffile
import trimesh

from tests.daemon.batch.scans import (
    COMMAND,
    PATIENCE_S,
    strict_json,
    thztomo,
    write_disc_drawing,
    write_disc_scan,
)
from tests.recon.made_up import made_up
from thztomo.daemon.cli import main
from thztomo.recon.files.cad import read_part
from thztomo.recon.files.results import read_metadata, read_volume, write_file
from thztomo.recon.files.scans import read_scan, write_scan_csv


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_disc_scan(tmp_path / "a.npz")
    write_disc_drawing(tmp_path / "disc.toml")
    return tmp_path


@pytest.fixture
def run(monkeypatch, capsys):
    """In this process, which is quicker. Gives the exit code and all that was printed."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["thztomo", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, "".join(capsys.readouterr())

    return run


def test_one_scan_gives_its_file_and_nothing_but_json(run):
    done = thztomo("reconstruct", "a.npz", "--part", "disc.toml", "-o", "out.h5", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    [region] = strict_json(done.stdout)["regions"]
    assert (region["name"], region["materials"][0]) == ("disc", "PP")
    assert (region["n"], region["alpha_per_cm"]) == pytest.approx((1.5, 0), abs=0.003)
    with h5py.File("out.h5") as file:
        assert set(file["entry/reconstruction"]) == {"n", "alpha", "kappa", "coverage", "x", "y"}

    assert run("export out.h5 -o n.tif")[0] == 0
    image = tifffile.imread("n.tif")
    assert image[len(image) // 2, len(image) // 2] == pytest.approx(1.5, abs=0.01)
    assert run("export out.h5 --what scan -o again.csv")[0] == 0
    assert read_scan("again.csv").d_mm == pytest.approx(read_scan("a.npz").d_mm)


def test_a_stored_drawing_is_used_on_request_and_a_picture_drawn(run, folder):
    write_file("scan.h5", scan=read_scan("a.npz"), part=read_part("disc.toml"))
    code, printed = run("reconstruct scan.h5 -o out.h5")
    assert code == 0 and "straight" in printed and "--stored-part" in printed
    code, printed = run("reconstruct scan.h5 -o out.h5 --stored-part --png out.png")
    assert code == 0 and "disc" in printed
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reconstruct scan.h5 -o ./scan.h5", "would overwrite the input"),
        ("reconstruct a.npz --compare-with scan.h5 -o scan.h5", "would overwrite the input"),
        ("reconstruct scan.h5 a.npz -o .", "would overwrite the input"),
        ("reconstruct a.npz -o scan.h5", "holds a measured scan"),
        ("reconstruct a.npz -o scan.dat", "not an earlier result"),
        ("reconstruct a.npz -o torn.h5", "not an earlier result"),
        ("export result.h5 -o scan.csv", "holds a measured scan"),
        ("report result.h5 -o scan.h5", "ends in .html"),
        ("reconstruct scan.h5 -o a.npz", "the output is HDF5"),
        ("reconstruct missing.npz -o no/out.h5", "its folder does not exist"),
        ("reconstruct a.npz -o out.h5 --png out.jpg", "ends in .png"),
        ("reconstruct a.npz scan.h5 -o out.h5", "--volume"),
        ("reconstruct a.npz -o out.h5 --method best", "'best' is not one of auto"),
        ("reconstruct a.npz -o out.h5 --volume --heights 1,2", "2 heights for 1 slices"),
        ("reconstruct disc.toml -o out.h5", "this is a drawing"),
        ("reconstruct a.npz -o out.h5 --scan-units d=ps", "--override-units d=ps"),
        ("reconstruct a.npz -o out.h5 --units cm", "given with --scan-units"),
        ("reconstruct a.npz -o out.h5 --reverse time", "'time' is not one of angle"),
        ("export result.h5 -o n.tif --reverse angle", "do not apply to images"),
        ("export result.h5 -o rivals.csv", "holds a measured scan"),
        ("export scan.h5 -o scan.h5", "would overwrite the input"),
        ("export a.npz -o a.tif --what n", "holds no reconstruction"),
        ("part disc.toml -o disc.toml", "would overwrite the input"),
    ],
)
def test_mistakes_are_refused_and_change_no_file(run, folder, line, message):
    write_file("scan.h5", scan=read_scan("a.npz"))
    write_file("result.h5", reconstruction=made_up())
    write_scan_csv("scan.csv", read_scan("a.npz"))
    write_scan_csv("scan.dat", read_scan("a.npz"))
    (folder / "rivals.csv").write_text("angle_deg,offset_mm,d_mm,Delay (ps)\n0,0,24,1")
    (folder / "torn.h5").write_bytes((folder / "scan.h5").read_bytes()[:2000])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, printed = run(line)
    assert code == 2 and message in printed
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_scan_is_exported_with_its_conventions_mended_and_its_beam(run):
    beam = "--waist 4 --waist-z inf --polarization Parallel"
    code, printed = run(f"export a.npz -o a.csv --reverse angle --d-factor 0.5 {beam}")
    assert code == 0 and "d (mm) from 'd_mm', angle reversed, d times 0.5" in printed
    assert run("export a.csv -o a.h5")[0] == 0
    scan = read_scan("a.h5")
    assert (scan.beam_waist_z_mm, scan.polarization) == (np.inf, "parallel")
    assert (scan.angle_deg.min(), scan.d_mm.max()) == pytest.approx((-345, 6))


def test_an_answer_for_one_scan_leaves_the_stated_units_of_another_alone(run, folder):
    scan = read_scan("a.npz")
    write_scan_csv("open.csv", replace(scan, angle_deg=np.radians(scan.angle_deg)))
    (folder / "open.csv").write_text((folder / "open.csv").read_text().replace("_deg", ""))
    code, printed = run(
        "reconstruct open.csv --compare-with a.npz --scan-units angle=rad -o o.h5 --json"
    )
    report = strict_json(printed)
    assert code == 0 and report["defects"] == [] and report["reading"]["units"]["angle"] == "rad"
    assert "good scan: --scan-units angle=rad does not apply" in report["warnings"][-1]


def test_an_open_unit_is_asked_at_a_terminal_and_an_error_elsewhere(run, folder):
    trimesh.creation.box((2, 1, 1)).export("box.stl")
    code, printed = run("part box.stl -o box.toml")
    assert code == 2 and "--units mm|cm|m|in" in printed
    keyboard, terminal = pty.openpty()
    try:
        os.write(keyboard, b"furlong\nIN\n")
        streams = {"stdin": terminal, "stderr": terminal, "stdout": subprocess.PIPE}
        done = subprocess.run(
            [*COMMAND, "part", "box.stl", "-o", "box.toml"], **streams, timeout=PATIENCE_S
        )
    finally:
        os.close(keyboard)
        os.close(terminal)
    assert b"50.8 x 25.4 mm" in done.stdout
    assert read_part("box.toml").bounds_mm == pytest.approx((-25.4, -12.7, 25.4, 12.7))


def test_one_bad_file_does_not_stop_a_batch(folder):
    (folder / "night").mkdir()
    write_disc_scan(folder / "night" / "a.npz", n=1.6)
    (folder / "bad.npz").write_bytes((folder / "a.npz").read_bytes()[:500])
    write_scan_csv("open.csv", read_scan("a.npz"))
    (folder / "open.csv").write_text((folder / "open.csv").read_text().replace("_deg", ""))
    scans = ["bad.npz", "a.npz", "open.csv", "night/a.npz"]
    done = thztomo("reconstruct", *scans, "--part", "disc.toml", "-o", "out", "--json", "--jobs", 2)
    report = strict_json(done.stdout)
    assert done.returncode == 1 and "4 of 4" in done.stderr
    assert [failure["scan"] for failure in report["failures"]] == ["bad.npz", "open.csv"]
    assert "--scan-units angle=" in report["failures"][1]["error"]
    found = [result["regions"][0]["n"] for result in report["results"]]
    assert found == pytest.approx([1.5, 1.6], abs=0.003)
    assert {path.name for path in (folder / "out").iterdir()} == {
        f"{folder.name}-a.h5",
        "night-a.h5",
    }


def test_slices_get_their_own_cut_of_an_stl_and_make_one_volume(folder):
    trimesh.creation.cone(15, 30, sections=48).export("cone.stl")
    write_disc_scan("high.npz", radius_mm=8.5, height_mm=13)
    write_disc_scan("low.npz", radius_mm=12.5, height_mm=5)
    scans = ["high.npz", "a.npz", "low.npz"]
    done = thztomo(
        "reconstruct", *scans, "--part", "cone.stl", "--volume", "-o", "v.h5", "--jobs", 1
    )
    assert done.returncode == 1 and "a.npz: does not say at which height" in done.stderr
    slices = read_volume("v.h5")
    assert [result.height_mm for result in slices] == [5, 13]
    assert [result.part.radius_mm for result in slices] == pytest.approx([12.5, 8.5], abs=1e-3)
    assert [result.regions[0].n for result in slices] == pytest.approx([1.5, 1.5], abs=0.003)
    assert read_metadata("v.h5")["complete"] is False


def test_data_exchange_is_aligned_by_default_and_stays_in_pixels(run):
    theta = np.arange(0, 180, 3.0)
    from_center = np.arange(64) - 28.25 - 8 * np.cos(np.radians(theta))[:, None]
    with h5py.File("x.h5", "w") as file:
        chord = 2 * np.sqrt(np.maximum(12**2 - from_center**2, 0))
        file.update({"exchange/data": np.exp(-0.02 * chord)[:, None], "exchange/theta": theta})
    code, printed = run("reconstruct x.h5 -o out.h5 --json")
    report = strict_json(printed)
    assert code == 0 and not report["scale_known"] and "no pixel size" in report["warnings"][0]
    assert report["diagnostics"]["axis_column"] == pytest.approx(28.25, abs=0.2)
