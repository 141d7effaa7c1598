import errno
import json
import shutil
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from nexusformat.nexus import nxload

from testbed.reference import REFERENCE
from tests.recon.files.results.samples import NAME, OUTLINE, PART, RAMP, RESULT, RESULT_2, SCAN
from thztomo.recon import InputError
from thztomo.recon.files.cad import read_part
from thztomo.recon.files.formats import check_writable
from thztomo.recon.files.results import (
    file_contents,
    read_metadata,
    read_reconstruction,
    read_volume,
    summary,
    write_file,
    write_volume,
)
from thztomo.recon.files.scans import read_scan

FORMATS = REFERENCE.parent / "formats"


def assert_same(found, expected):
    if is_dataclass(expected):
        for field in fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, strict=True)
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        assert found == expected


def assert_holds_the_scan(file):
    known = {"file_name": file.name, "drawing": PART, "verdict": "inconclusive"}
    assert_same(read_scan(file), replace(SCAN, **known))


@pytest.fixture
def path(tmp_path):
    write_file(tmp_path / "a.h5", scan=SCAN, part=PART, reconstruction=RESULT)
    return tmp_path / "a.h5"


def test_everything_comes_back_from_a_new_file_and_from_version_1(path):
    for file in (path, FORMATS / "result-1.h5"):
        assert_holds_the_scan(file)
        assert_same(read_reconstruction(file), RESULT)
        assert read_part(file) == PART
        assert read_metadata(file) == SCAN.metadata
        assert file_contents(file) == {"scan", "part", "reconstruction"}
    assert_same(read_volume(FORMATS / "volume-1.h5")[0], RESULT)


def test_all_that_version_2_adds_comes_back(tmp_path):
    write_file(tmp_path / "a.h5", reconstruction=RESULT_2)
    for file in (tmp_path / "a.h5", FORMATS / "result-2.h5"):
        assert_same(read_reconstruction(file), RESULT_2)
    assert_same(read_volume(FORMATS / "volume-2.h5"), (RESULT_2, replace(RESULT_2, height_mm=6.0)))


def test_a_region_that_version_1_warned_of_is_not_uniform(path):
    warning = f"Region {NAME!r}: not uniform in alpha; the part is misplaced."
    shutil.copy(FORMATS / "result-1.h5", path)
    with h5py.File(path, "r+") as file:
        stored = file["entry/process/findings/data"]
        stored[()] = json.dumps(json.loads(stored[()]) | {"warnings": [warning]})
    assert not read_reconstruction(path).regions[0].is_uniform


def test_the_summary_keeps_all_that_the_first_release_gave():
    def within(old, new):
        if isinstance(old, dict):
            return all(within(value, new[key]) for key, value in old.items())
        if isinstance(old, list):
            return all(within(*pair) for pair in zip(old, new, strict=True))
        return old == new

    assert within(json.loads((FORMATS / "summary-1.json").read_text()), summary(RESULT))


def test_measured_outlines_are_summarised():
    assert_same(
        (result := read_reconstruction(FORMATS / "result-1-outlines.h5")).outlines, (OUTLINE,)
    )
    assert {"wall_mm", "wall_uncertainty_mm", "visible"} < summary(result)["outlines"][0].keys()
    assert summary(replace(result, fits_drawing=False))["outlines"] == [
        {
            "name": NAME,
            "points_mm": [[0, 0], [0.4, 0], [0, 0.3]],
            "deviation_mm": [0.1, 0, -0.1],
            "uncertainty_mm": [0.1, 0.02, 0],
        }
    ]


def test_nexus_tools_find_the_default_plot(path, tmp_path):
    write_file(tmp_path / "scan.h5", scan=SCAN)
    write_file(
        tmp_path / "tau.h5", reconstruction=replace(RESULT, n=RAMP * np.nan, scale_known=False)
    )
    write_volume(tmp_path / "volume.h5", [RESULT, replace(RESULT, height_mm=3.0)])
    for name, signal, axes in (
        ("a.h5", "n", {"y": "mm", "x": "mm"}),
        ("scan.h5", "d", {"angle": "degree", "offset": "mm"}),
        ("tau.h5", "alpha", {"y": "pixel", "x": "pixel"}),
        ("volume.h5", "n", {"z": "mm", "y": "mm", "x": "mm"}),
    ):
        plot = nxload(tmp_path / name).plottable_data
        assert plot.nxsignal.nxname == signal
        assert [(axis.nxname, axis.units) for axis in plot.nxaxes] == list(axes.items())
        assert plot.nxsignal.shape == tuple(map(len, plot.nxaxes))


def test_kappa_is_stored_in_its_units(path):
    with h5py.File(path) as file:
        kappa = file["entry/reconstruction/kappa"][:]
    assert kappa == pytest.approx(RAMP / 64 * 100 * 299792458 / (4 * np.pi * 95e9))


def test_a_newer_version_is_refused_by_every_reader(path):
    with h5py.File(path, "r+") as file:
        file.attrs["thztomo_format_version"] = 3
    for read in (read_scan, read_part, read_reconstruction, read_volume):
        with pytest.raises(InputError, match=r"a\.h5: has format version 3.* upgrade"):
            read(path)


def test_what_is_absent_or_damaged_is_named(path):
    with pytest.raises(InputError, match="holds no volume, only: scan, part, reconstruction"):
        read_volume(path)
    data = path.read_bytes()
    path.write_bytes(data.replace(RESULT.n.tobytes(), RESULT.n[::-1].tobytes()))
    with pytest.raises(InputError, match=r"a\.h5: not a readable HDF5 file"):
        read_reconstruction(path)


def test_a_full_disk_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def run_full(self, data):
        self.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_full)
    with pytest.raises(OSError, match="No space"):
        write_file(path, part=PART)
    assert list(path.parent.iterdir()) == [path]
    assert_holds_the_scan(path)


def test_a_file_that_a_viewer_holds_open_is_replaced(path):
    with h5py.File(path) as viewed:
        write_file(path, part=PART)
        assert "scan" in viewed["entry"]
    assert file_contents(path) == {"part"}


def test_outputs_that_are_inputs_under_another_name_are_refused(path, tmp_path):
    (tmp_path / "soft.h5").symlink_to(path)
    (tmp_path / "hard.h5").hardlink_to(path)
    for outputs, message in (
        (["soft.h5"], "would overwrite the input"),
        (["hard.h5"], "would overwrite the input"),
        (["no/b.h5"], "its folder does not exist"),
        (["."], "not an ordinary file"),
        (["b.h5", "./b.h5"], "two outputs"),
    ):
        with pytest.raises(InputError, match=message):
            check_writable([tmp_path / name for name in outputs], [path])
    check_writable([shutil.copy(path, tmp_path / "copy.h5")], [path])


def test_a_volume_sorts_its_slices_and_shows_them_on_one_grid(tmp_path):
    lower = replace(RESULT, height_mm=-1.0, x_mm=RESULT.x_mm + 0.5, inspection=None)
    write_volume(tmp_path / "v.h5", [RESULT, lower], metadata={"complete": False})
    for found, expected in zip(read_volume(tmp_path / "v.h5"), (lower, RESULT), strict=True):
        assert_same(found, expected)
    with h5py.File(tmp_path / "v.h5") as file:
        volume = {name: values[:] for name, values in file["entry/volume"].items()}
    assert volume["z"].tolist() == [-1, 2]
    assert (volume["n"][0, :, 1:] == RESULT.n).all() and (volume["n"][1, :, :4] == RESULT.n).all()
    assert not volume["coverage"][0, :, 0].any()
    assert read_metadata(tmp_path / "v.h5") == {"complete": False}


def test_the_summary_is_strict_json():
    region = replace(RESULT.regions[0], n=np.float32(1.5), alpha_uncertainty_per_cm=np.nan)
    found = json.loads(json.dumps(summary(replace(RESULT, regions=(region,))), allow_nan=False))
    assert found["regions"][0]["materials"] == ["PP"]
    assert found["diagnostics"] == {"misfit": None, "noise": 0.5}
    assert found["defects"][0].items() >= {"x_mm": 1, "y_mm": 2, "score": 3, "size_mm": 4}.items()
    doubted = summary(replace(RESULT, inspection=None, fits_drawing=False))
    assert "defects" not in doubted and doubted["regions"][0]["materials"] == []
