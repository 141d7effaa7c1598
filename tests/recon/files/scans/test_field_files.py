"""One rod in files as other programs write them, and the options that mend their conventions."""

import gzip
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pytest

from testbed.reference import REFERENCE
from thztomo.recon import InputError, Part, read_part, read_scan, reconstruct, write_file

FIELD = REFERENCE.with_name("field")


def is_the_rod(scan):
    """Of radius 12 mm, n = 1.5 and alpha = 0.2/cm, by Snell and Fresnel."""
    sine = np.minimum(np.abs(scan.offset_mm) / 12, 1)
    outside, inside = np.sqrt(1 - sine**2), np.sqrt(1 - (sine / 1.5) ** 2)
    passed = (1 - ((outside - 1.5 * inside) / (outside + 1.5 * inside)) ** 2) ** 2
    chord_mm = np.where(sine < 1, 24 * inside, 0)
    tau = np.where(sine < 1, passed, 1) * np.exp(-0.02 * chord_mm)
    return (
        scan.shape in ((12, 21), (4, 8))
        and np.allclose(scan.offset_mm, -scan.offset_mm[::-1])
        and np.allclose(scan.tau, tau, atol=2e-4)
        and np.allclose(scan.d_mm, 0.5 * chord_mm, atol=2e-3)
    )


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("rod-good.csv", {}, None),
        ("column-dropped.csv", {}, None),
        ("repeated-header.lvm", {}, None),
        ("height-readback.csv", {}, "heights scatter"),
        ("angle-readback-wraps.csv", {}, "angles scatter"),
        ("sweep-comma", {}, None),
        ("sweep-names", {}, None),
        ("sweep-underscores", {}, "offset -12.5 mm"),
        ("sweep-from-dc", {}, "0 Hz was left out"),
        ("amplitude.csv", {"units": {"tau": "amplitude"}}, None),
        ("loss-db.csv", {"units": {"tau": "loss-dB"}}, None),
        ("phase-sign.npz", {"reverse": ["phase"]}, None),
        ("phase-sign.npz", {"reverse": "d", "sweeps": False}, None),
        ("units-ignored.mat", {"override_units": {"d": "ps"}}, None),
        ("rival-column.csv", {"columns": {"d": "Delay (ps)"}}, "left out: 'd (mm)'"),
    ],
)
def test_each_file_gives_the_rod(name, options, note):
    scan = read_scan(FIELD / name, **options)
    assert is_the_rod(scan)
    assert [note in text for text in scan.notes] == [True] * (note is not None)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("loss-db.csv", {}, "positive dB .* --scan-units tau=loss-db"),
        ("rival-column.csv", {}, r"Which is meant\? .* --column 'd=Delay \(ps\)'"),
        ("units-ignored.mat", {"units": {"d": "ps"}}, "states d in mm.* --override-units d=ps"),
        ("sweep-names", {"units": {"d": "ps"}}, "no d is read"),
        ("sweep-names", {"units": {"offset": "cm"}}, "states offset in mm"),
        ("sweep-names", {"columns": {"d": "x"}}, "--column does not apply"),
        ("phase-sign.npz", {"units": {"tau": "amplitude"}}, "no tau is read"),
        ("rod-good.csv", {"override_units": {"height": "cm"}}, "no height is read"),
        ("rod-good.csv", {"reference": "thru.s2p"}, "--reference does not apply"),
        ("rod-good.csv", {"name_pattern": "{angle}_{offset}"}, "--name-pattern does not apply"),
        ("rod-good.csv", {"beam_waist_z_mm": 4}, "give --waist too"),
        ("rod-good.csv", {"columns": {"d": "none"}, "reverse": ["d"]}, "no path differences"),
    ],
)
def test_questions_are_asked_and_options_that_do_not_apply_are_refused(name, options, message):
    with pytest.raises(InputError, match=f"{name}.*: .*{message}"):
        read_scan(FIELD / name, **options)


def test_the_record_says_where_each_quantity_came_from():
    scan = read_scan(FIELD / "sweep-names")
    assert scan.height_mm == 12
    assert scan.metadata["reading"]["sources"] == {
        "angle": "0deg",
        "offset": "-12.5mm",
        "height": "z12mm",
        "reference": "reference.s2p",
    }


def test_our_own_file_takes_the_same_options(tmp_path):
    rod = read_scan(FIELD / "rod-good.csv")
    ramp = np.arange(21.0)
    other = replace(
        rod, angle_deg=-np.radians(rod.angle_deg), tau=rod.tau**0.5, d_mm=-2 * ramp + 0 * rod.d_mm
    )
    write_file(tmp_path / "a.h5", scan=other)
    scan = read_scan(
        tmp_path / "a.h5",
        units={"tau": "amplitude"},
        override_units={"angle": "rad"},
        reverse=["angle", "offset", "d"],
        d_factor=0.5,
    )
    assert scan.angle_deg == pytest.approx(rod.angle_deg) and scan.tau == pytest.approx(rod.tau)
    assert (scan.offset_mm == rod.offset_mm).all() and (scan.d_mm == ramp[::-1]).all()
    with pytest.raises(InputError, match="states d in mm"):
        read_scan(tmp_path / "a.h5", units={"d": "ps"})


def test_our_own_file_brings_its_drawing_and_verdict_and_survives_their_loss(tmp_path):
    scan, path = read_scan(FIELD / "rod-good.csv"), tmp_path / "a.h5"
    [rod] = read_part(FIELD / "rod.toml").regions
    for n, verdict in ((None, "unchecked"), (1.5, "pass"), (1.6, "fail")):
        part = Part((replace(rod, n=n, n_tolerance=n and 0.01),))
        write_file(path, scan=scan, part=part, reconstruction=reconstruct(scan, part))
        stored = read_scan(path)
        assert (stored.file_name, stored.drawing, stored.verdict) == ("a.h5", part, verdict)
    with h5py.File(path, "r+") as file:
        del file["entry/part/data"], file["entry/reconstruction/n"]
    stored = read_scan(path)
    assert is_the_rod(stored) and (stored.drawing, stored.verdict) == (None, "inconclusive")


@pytest.mark.parametrize("name", ["waveforms.thz", "renamed.h5"])
def test_a_dotthz_file_is_named(tmp_path, name):
    with h5py.File(tmp_path / name, "w") as file:
        file["Measurement 1/ds1"] = np.zeros((100, 2))
        file["Measurement 1"].attrs.update(thzVer="1.00", dsDescription="Sample")
    with pytest.raises(InputError, match=r"this is a dotTHz file.* CSV or NPZ"):
        read_scan(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"ISO-10303-21;\nHEADER;", "a STEP drawing"),
        (b"TDSm\x0e\0\0\0", "a LabVIEW TDMS file"),
        (gzip.compress(b"angle_deg", mtime=0), "unpack it"),
        (b"\x89HDF\r\n\x1a\n...", r"HDF5 file \(it is damaged, cut short or of another format\)$"),
    ],
)
def test_other_formats_are_named(tmp_path, content, message):
    (tmp_path / "scan.dat").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_scan(tmp_path / "scan.dat")


def test_a_zipped_folder_is_to_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "scan.zip", "w") as archive:
        archive.writestr("0deg_0mm.s2p", "")
    with pytest.raises(InputError, match=r"unpack it\. It holds '0deg_0mm\.s2p'"):
        read_scan(tmp_path / "scan.zip")
