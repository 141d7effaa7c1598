"""NPZ, MATLAB and Data Exchange files, and tau and d from sweeps."""

import io
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from testbed.reference import REFERENCE, reference_scan
from thztomo.recon import InputError
from thztomo.recon.files.formats import UnitsQuestion
from thztomo.recon.files.scans import count_rows, read_scan
from thztomo.recon.measurement import readings_from_sweeps

BAND_GHZ = np.linspace(70, 110, 49)
ANGLES, OFFSETS = np.array([0.0, 60, 120]), np.array([-3.0, -1, 1, 3])
D_MM = np.arange(12.0).reshape(3, 4) * 7.3
AXES = {"angle_deg": ANGLES, "offset_mm": OFFSETS}


def arrival(d_mm, frequency_ghz=BAND_GHZ):
    return np.exp(-2j * np.pi * np.multiply.outer(d_mm, frequency_ghz) / 299.792458)


def saved(tmp_path, **arrays):
    np.savez(tmp_path / "scan.npz", **arrays)
    return tmp_path / "scan.npz"


def test_sweeps_give_the_readings_of_the_reference_solver():
    swept, expected = read_scan(REFERENCE / "block-sweeps.npz"), reference_scan("block-beam")
    lit = swept.tau > 0.05
    assert swept.tau == pytest.approx(expected.tau[::4, ::2], abs=2e-4)
    assert swept.d_mm[lit] == pytest.approx(expected.d_mm[::4, ::2][lit], abs=0.002)
    assert (swept.beam_waist_mm, swept.notes) == (3.8, ())


@pytest.mark.parametrize("band", [BAND_GHZ, BAND_GHZ[::-1], np.delete(BAND_GHZ, [5, 6, 30])])
def test_any_delay_up_to_the_unambiguous_range_is_found_beside_an_echo(band):
    d_mm = np.linspace(-5, 350, 400)
    sweeps = 0.5 * arrival(d_mm, band) + 0.02 * arrival(d_mm + 80, band)
    tau, found_mm = readings_from_sweeps(sweeps.astype(np.complex64), band)
    assert found_mm == pytest.approx(d_mm, abs=0.03)
    assert tau == pytest.approx(0.25, abs=0.004)


def test_dead_sweeps_have_no_delay():
    sweeps = arrival(np.full(4, 10.0)).astype(np.complex64)
    sweeps[0], sweeps[1, 3], sweeps[2, 3] = 0, np.nan, np.inf
    tau, d_mm = readings_from_sweeps(sweeps, BAND_GHZ)
    assert tau == pytest.approx([0, np.nan, np.nan, 1], nan_ok=True)
    assert d_mm == pytest.approx([np.nan, np.nan, np.nan, 10], nan_ok=True, abs=1e-3)


def test_sweeps_that_cannot_give_a_sure_delay_say_so(tmp_path):
    one = read_scan(saved(tmp_path, **AXES, s21=arrival(D_MM, [90.0]), frequency_ghz=[90]))
    assert one.d_mm is None and "One frequency" in one.notes[0]
    band = BAND_GHZ[::12]
    wide = AXES | {"offset_mm": 20 * OFFSETS}
    few = read_scan(saved(tmp_path, **wide, s21=arrival(D_MM, band), frequency_ghz=band))
    assert "only up to 26 mm" in few.notes[0]


def test_one_channel_in_any_case_and_either_orientation(tmp_path):
    scan = read_scan(saved(tmp_path, **AXES, D_mm=D_MM.T, remark="ignored"))
    assert scan.tau is None and (scan.d_mm == D_MM).all()
    assert "Arrays left out: 'remark'" in scan.notes[0]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({}, "tau or d_mm or s21: missing; the file holds angle_deg, offset_mm"),
        ({"tau": D_MM[:2]}, r"tau: has shape \(2, 4\), but angle_deg x offset_mm is \(3, 4\)"),
        ({"tau": D_MM * 1j}, "tau: expected real numbers"),
        ({"tau": D_MM.astype(object)}, "not a readable NPZ file"),
        ({"s21": arrival(D_MM)}, "frequency_ghz: missing"),
        ({"s21": arrival(D_MM), "frequency_ghz": BAND_GHZ * 1e9}, r"in GHz \(not Hz\)"),
        ({"tau": D_MM, "angle_deg": [0, np.nan, 1]}, "angle_deg: expected .* finite"),
        ({"tau": D_MM, "beam_waist_mm": -1}, "beam_waist_mm: must be positive"),
    ],
)
def test_faulty_arrays_are_named(tmp_path, arrays, message):
    with pytest.raises(InputError, match=f"scan.npz: .*{message}"):
        read_scan(saved(tmp_path, **AXES | arrays))


def test_oversized_arrays_are_refused_from_their_headers(tmp_path):
    path, header = saved(tmp_path, **AXES), io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("tau.npy", header.getvalue())
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.update(AXES)
        file.create_dataset("tau", (10**5, 10**5), "f8", chunks=(10, 10), compression="gzip")
    for big in (path, tmp_path / "scan.h5"):
        with pytest.raises(InputError, match=r"tau: 100000 x 100000 .* the limit is 128 MiB"):
            read_scan(big)


def test_links_to_other_files_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["tau"] = D_MM
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.update(AXES, tau=h5py.ExternalLink(tmp_path / "other.h5", "tau"))
    with pytest.raises(InputError, match="tau: is stored in another file"):
        read_scan(tmp_path / "scan.h5")


def save_v73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            if isinstance(values, str):
                file[name] = np.array([[ord(letter)] for letter in values], "u2")
                file[name].attrs["MATLAB_class"] = np.bytes_("char")
                continue
            values = np.ascontiguousarray(np.atleast_2d(values).T)
            if np.iscomplexobj(values):
                values = values.view([("real", "f8"), ("imag", "f8")])
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_matlab_keeps_the_order_of_a_square_scan(tmp_path, save):
    square = {"angle_deg": ANGLES, "offset_mm": OFFSETS[:3, None], "beam_waist_mm": 4.0}
    save(tmp_path / "a.mat", square | {"s21": arrival(D_MM[:, :3]), "frequency_ghz": BAND_GHZ})
    scan = read_scan(tmp_path / "a.mat")
    assert scan.d_mm == pytest.approx(D_MM[:, :3], abs=1e-3)
    assert scan.beam_waist_mm == 4


def save_npz(path, arrays):
    with path.open("wb") as stream:
        np.savez(stream, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_with_attributes(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            (file if np.ndim(values) else file.attrs)[name] = values


def save_in_a_group(path, arrays):
    save_hdf5(path, {f"run1/{name}": values for name, values in arrays.items()})


SAVERS = [save_npz, savemat, save_v73, save_hdf5, save_with_attributes, save_in_a_group]


@pytest.mark.parametrize("save", SAVERS)
def test_every_container_carries_the_beam(tmp_path, save):
    beam = {"beam_waist_mm": 4.0, "beam_waist_z_mm": np.inf, "polarization": "Parallel"}
    save(tmp_path / "a.mat", AXES | beam | {"d_mm": D_MM})
    scan = read_scan(tmp_path / "a.mat")
    assert (scan.beam_waist_mm, scan.beam_waist_z_mm, scan.polarization) == (4, np.inf, "parallel")
    assert scan.notes == ()


@pytest.mark.parametrize("save", SAVERS)
def test_arrays_of_other_names_and_units_can_be_chosen(tmp_path, save):
    save(tmp_path / "a.mat", {"phi_rad": np.radians(ANGLES), "x": OFFSETS / 10, "E": D_MM / 100})
    columns = {"angle": "phi_rad", "offset": "x", "tau": "E"}
    with pytest.raises(InputError, match=r"angle_deg: missing.* --column angle=NAME"):
        read_scan(tmp_path / "a.mat")
    with pytest.raises(UnitsQuestion, match="'x' does not state its unit"):
        read_scan(tmp_path / "a.mat", columns=columns)
    scan = read_scan(
        tmp_path / "a.mat", columns=columns, units={"offset": "cm", "tau": "amplitude"}
    )
    assert [*scan.angle_deg, *scan.offset_mm] == pytest.approx([*ANGLES, *OFFSETS])
    assert scan.tau == pytest.approx((D_MM / 100) ** 2)


def test_a_label_that_contradicts_its_key_is_asked_about(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(AXES, d_mm=D_MM)
        file["d_mm"].attrs["units"] = "um"
    with pytest.raises(UnitsQuestion, match="'d_mm' is labelled as 'um'"):
        read_scan(tmp_path / "a.h5")
    assert read_scan(tmp_path / "a.h5", units={"d": "um"}).d_mm == pytest.approx(D_MM / 1000)


@pytest.mark.parametrize("form", ["tables", "lists", "angles only"])
def test_arrays_may_hold_each_reading_s_own_position(tmp_path, form):
    scatter = np.random.default_rng(0).normal(0, 0.003, (3, 3, 4))
    arrays = {
        "angle_deg": (ANGLES[:, None] + scatter[0]) % 360,
        "offset_mm": OFFSETS if form == "angles only" else OFFSETS + scatter[1],
        "height_mm": 12 + scatter[2],
        "d_mm": D_MM,
    }
    scan = read_scan(
        saved(tmp_path, **{k: v.ravel() if form == "lists" else v for k, v in arrays.items()})
    )
    assert (scan.d_mm == D_MM).all() and scan.height_mm == pytest.approx(12, abs=0.01)
    assert scan.angle_deg == pytest.approx(ANGLES, abs=0.01)


def test_a_point_at_0_hz_is_dropped_with_a_note(tmp_path):
    band = np.linspace(0, 110, 56)
    scan = read_scan(saved(tmp_path, **AXES, s21=arrival(D_MM, band), frequency_ghz=band))
    assert scan.d_mm == pytest.approx(D_MM, abs=1e-3) and "0 Hz" in scan.notes[0]


def test_an_unknown_polarization_is_left_out_and_named(tmp_path):
    scan = read_scan(saved(tmp_path, **AXES, d_mm=D_MM, polarization="H"))
    assert scan.polarization is None and "'h' is neither" in scan.notes[0]


def test_matlab_struct_gets_advice(tmp_path):
    savemat(tmp_path / "a.mat", {"run": AXES})
    with pytest.raises(InputError, match=r"save.file, '-struct', 'run'"):
        read_scan(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["scan.npz", "scan.mat", "scan.h5"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    saved(tmp_path, **AXES, tau=D_MM)
    savemat(tmp_path / "scan.mat", AXES | {"tau": D_MM})
    save_v73(tmp_path / "scan.h5", AXES | {"tau": D_MM})
    path = tmp_path / name
    whole = path.read_bytes()
    for length in (0, 10, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            read_scan(path)


@pytest.fixture
def exchange(tmp_path):
    tau = np.stack([np.exp(-D_MM / 100), np.exp(-D_MM / 50)], 1)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["exchange/data"] = 100 + 900 * tau
        file["exchange/data_white"] = np.full((2, 2, 4), 1000, "u2")
        file["exchange/data_dark"] = np.full((2, 2, 4), 100, "u2")
        file["exchange/theta"] = ANGLES
    return tmp_path / "x.h5"


def test_data_exchange_is_normalised_and_owns_up_to_its_missing_pixel_size(exchange):
    scan = read_scan(exchange)
    assert scan.tau == pytest.approx(np.exp(-D_MM / 50))
    assert (scan.d_mm, scan.scale_known, count_rows(exchange)) == (None, False, 2)
    assert "this is row 1" in scan.notes[0] and "no pixel size" in scan.notes[1]
    scaled = read_scan(exchange, row=0, pitch_mm=2)
    assert scaled.tau == pytest.approx(np.exp(-D_MM / 100))
    assert (scaled.offset_mm.tolist(), scaled.scale_known) == (OFFSETS.tolist(), True)
    assert scaled.notes == ()
    with pytest.raises(InputError, match="no row 2: the rows are 0 to 1"):
        read_scan(exchange, row=2)


def test_data_exchange_units_are_read_or_asked_for(exchange):
    with h5py.File(exchange, "r+") as file:
        file["exchange/theta"][:] = np.radians(ANGLES)
        name = "measurement/instrument/detector/actual_pixel_size_x"
        file[name] = 2000.0
        file[name].attrs["units"] = "microns"
    with pytest.raises(UnitsQuestion, match=r"--scan-units angle=deg\|rad"):
        read_scan(exchange)
    scan = read_scan(exchange, units={"angle": "rad"})
    assert scan.angle_deg == pytest.approx(ANGLES)
    assert scan.offset_mm == pytest.approx(OFFSETS)
