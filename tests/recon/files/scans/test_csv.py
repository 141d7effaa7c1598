import re

import numpy as np
import pytest

from thztomo.recon import InputError
from thztomo.recon.files.formats import UnitsQuestion
from thztomo.recon.files.scans import count_rows, read_scan, write_scan_csv
from thztomo.recon.measurement import Scan

HEADER = "angle_deg,offset_mm,tau,d_mm\n"
BODY = "0,-1.5,0.5,1.25\n0,1.5,0.25,12\n90,-1.5,1,0\n90,1.5,0.125,-0.5\n"
GERMAN = (HEADER + BODY).replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "scan.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_scan(path, **options)

    return read


def is_the_sample(scan):
    numbers = [*scan.angle_deg, *scan.offset_mm, *scan.tau.flat, *scan.d_mm.flat]
    return numbers == pytest.approx([0, 90, -1.5, 1.5, 0.5, 0.25, 1, 0.125, 1.25, 12, 0, -0.5])


FORMS = {
    "plain": HEADER + BODY,
    "semicolons and decimal commas": "sep=;\n" + GERMAN,
    "UTF-16 with tabs": (HEADER + BODY).replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": (HEADER + BODY).encode("utf-8-sig"),
    "title and blank rows": "Scan of a lid, 3 May\n,,,\n\n" + HEADER + "\n" + BODY + ",,,\n",
    "titles for people": ("Angle (\xb0),Offset [mm],Transmission,d / mm\n" + BODY).encode("cp1252"),
    "row of units": "ANGLE,OFFSET,TAU,D\ndeg,mm,-,mm\n" + BODY,
    "row of some units": "angle_deg,offset,tau,d_mm\n-,mm,1,\n" + BODY,
    "numpy.savetxt": "# " + (HEADER + BODY).replace(",", "   "),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "typographic minus": HEADER + BODY.replace("-", "\N{MINUS SIGN}"),
    "header again": HEADER + BODY.replace("90,-1.5", HEADER + "90,-1.5"),
    "any order": "d_mm,note,Offset_MM,tau,angle_deg\n"
    '-0.5,"a,\nb",1.5,0.125,90\n12,,1.5,0.25,0\n0,,-1.5,1,90\n1.25,,-1.5,0.5,0',
    "thousands and per cent": "angle_deg;offset_cm;tau;d_um\n"
    "0;-0,15;50%;1.250\n0;0,15;25 %;12.000,0\n90;-0,15;100%;0\n90;0,15;12,5%;-500",
    "words around the names": "Rotation angle (deg),Stage position (mm),Transmittance,OPD (mm)\n"
    + BODY,
    "positions by their units": "Position (deg),Position (mm),Transmission (a.u.),d_mm\n" + BODY,
    "amplitudes": "theta_deg,x_mm,|S21|,d_mm\n"
    "0,-1.5,0.70710678,1.25\n0,1.5,0.5,12\n90,-1.5,1,0\n90,1.5,0.35355339,-0.5",
    "amplitudes in per cent": "Angle,Offset,Amplitude,d\ndeg,mm,%,mm\n"
    "0,-1.5,70.710678,1.25\n0,1.5,50,12\n90,-1.5,100,0\n90,1.5,35.355339,-0.5",
    "losses": "Angle\tOffset\tInsertion loss\tGroup delay\n(deg)\t(mm)\t(dB)\t(ns)\n"
    "0\t-1.5\t3.0103\t0.00416955119\n0\t1.5\t6.0206\t0.0400276914\n90\t-1.5\t0\t0\n"
    "90\t1.5\t9.0309\t-0.00166782048",
    "set and read back": "Angle set (deg),Angle actual (deg),offset_mm,tau,d_mm\n"
    + BODY.replace("\n0,", "\n0,359.99,").replace("\n90,", "\n90,90.01,").replace("0,", "0,0,", 1),
    "units in the cells": "angle,offset,tau,d_mm\n0\xb0,-1.5 mm,0.5,1.25mm\n"
    "0\xb0,1.5 mm,0.25,12mm\n90\xb0,-1.5 mm,1,0mm\n90\xb0,1.5 mm,0.125,-0.5mm",
    "a stage with three axes": "Theta [deg],Y [mm],X [mm],tau,Optical delay [mm]\n"
    + re.sub(r"(?m)^(\d+),", r"\1,7,", BODY),
    "an empty column": HEADER.replace("\n", ",Comment\n") + BODY,
    "titles and units again": "Run 1\nStarted,10:02,3 May\nangle,offset,tau,d\ndeg,mm,,mm\n"
    + BODY.replace(
        "90,-1.5", "\nRun 2\nStarted,10:07,3 May\nangle,offset,tau,d\ndeg,mm,,mm\n90,-1.5"
    ),
}
WITH_OTHER_COLUMNS = ("any order", "set and read back", "a stage with three axes")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_scan(read, form):
    scan = read(FORMS[form])
    assert is_the_sample(scan)
    assert len(scan.notes) == (form in WITH_OTHER_COLUMNS)


def test_open_units_are_asked_for_and_stated_ones_yield_only_to_an_override(read):
    content = "angle_deg,offset,tau,d_mm\n" + BODY.replace("1.5", "0.15")
    with pytest.raises(UnitsQuestion, match=r"'offset' does not state .* --scan-units offset=mm"):
        read(content)
    assert is_the_sample(read(content, units={"offset": "cm", "angle": "Degrees"}))
    with pytest.raises(InputError, match=r"states angle in deg.* --override-units angle=rad"):
        read(content, units={"offset": "cm", "angle": "rad"})
    scan = read(content, override_units={"offset": "cm", "angle": "rad"})
    assert scan.angle_deg == pytest.approx([0, 90 * 180 / np.pi])


@pytest.mark.parametrize(("values", "unit"), [((100, 10), "%"), ((0, -10), "dB")])
def test_tau_that_is_no_ratio_is_asked_about(read, values, unit):
    content = "angle_deg,offset_mm,tau\n0,0,{}\n0,1,{}".format(*values)
    with pytest.raises(UnitsQuestion, match="does not look like a ratio"):
        read(content)
    assert read(content, units={"tau": unit}).tau[0] == pytest.approx([1, 0.1])


def test_losses_written_as_positive_db_are_not_read_as_gains(read):
    with pytest.raises(InputError, match=r"'tau \(dB\)': positive dB would be a gain"):
        read("angle_deg,offset_mm,tau (dB)\n0,0,0\n0,1,10\n0,2,8")


def test_missing_readings_are_nan_and_repeats_are_further_projections(read):
    scan = read(HEADER + "0,0,#N/A,1\n0,1,0.5,\n9,0,1,2\n0,0,0.7,3\n0,1,0.8,4\n")
    assert scan.angle_deg.tolist() == [0, 0, 9]
    np.testing.assert_array_equal(scan.tau, [[np.nan, 0.5], [0.7, 0.8], [1, np.nan]])
    np.testing.assert_array_equal(scan.d_mm, [[1, np.nan], [3, 4], [2, np.nan]])


def test_a_loss_that_is_negative_is_asked_about(read):
    content = "angle_deg,offset_mm,Loss (dB)\n0,0,0\n0,1,-1\n0,2,0"
    with pytest.raises(UnitsQuestion, match="a negative loss in dB would be a gain"):
        read(content)
    assert read(content, units={"tau": "dB"}).tau[0, 1] == pytest.approx(10**-0.1)


def test_columns_of_any_name_can_be_chosen_and_the_others_are_named(read):
    content = "Winkel (deg),Weg [mm],Signal,Laufweg,Temp\n" + BODY.replace("\n", ",21\n")
    columns = {"angle": "winkel (deg)", "offset": "Weg [mm]", "tau": "Signal", "d": "Laufweg"}
    scan = read(content, columns=columns, units={"d": "mm"})
    assert is_the_sample(scan)
    assert "left out: 'Temp'. Read were angle from 'Winkel (deg)'" in scan.notes[0]
    assert read(HEADER + BODY, columns={"d": "none"}).d_mm is None
    with pytest.raises(InputError, match="no column for d with the title 'Delay'"):
        read(HEADER + BODY, columns={"d": "Delay"})


def test_a_thickness_is_not_taken_for_the_path_difference(read):
    rows = "".join(f"{a},{s},0.5,24\n" for a in range(5) for s in range(5))
    with pytest.raises(InputError, match=r"'d_mm' is the same in every line.* --column d=none"):
        read(HEADER + rows)


def test_a_table_past_the_limit_is_refused_from_a_sample_but_a_stack_is_not(read, monkeypatch):
    monkeypatch.setattr("thztomo.recon.files.scans._csv.MAX_RAYS", 2000)
    rows = [f"{a},{s},1,{z}" for z in (0, 5, 10) for a in range(30) for s in range(50)]
    assert read("\n".join(["angle_deg,offset_mm,tau,z_mm", *rows])).shape == (30, 50)
    rows[7] = "this line,is never parsed,,,,,,1"
    with pytest.raises(InputError, match="about 4,500 rays; the limit is 2,000"):
        read("\n".join(["angle_deg,offset_mm,tau,count", *rows]))


def test_heights_make_rows(read, tmp_path):
    scan = read("angle_deg,offset_mm,tau,height_cm\n0,0,1,1\n0,0,0.5,2\n0,0,0.2,3", row=2)
    assert (scan.tau.item(), scan.height_mm, count_rows(tmp_path / "scan.csv")) == (0.2, 30, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + BODY.replace("0.25", "o.25"), "line 3, tau: 'o.25' is not a number"),
        (HEADER + "0,-1,5,0,5,1\n", "line 2: has more cells .* decimal commas"),
        (HEADER + "0,0,1,1\n,1,1,1\n", "line 3: angle_deg is missing"),
        (HEADER + BODY + "tau,offset_mm,angle_deg,d_mm\n", "line 6: a second table begins"),
        (HEADER + '0,0,1,"1\n' + BODY, "line 2"),
        (HEADER, "no readings follow the header on line 1"),
        ("title\nangle_deg,tau\n0,1", "line 2: no column for offset"),
        (BODY, "no header"),
        ("angle_deg,offset_mm,d_mm,D (um)\n0,0,1,1", "'d_mm' and 'D .um.' both give d"),
        ("angle_deg,x_mm,y_mm,tau\n0,0,1,1", "'x_mm' and 'y_mm' both give offset"),
        ("angle_deg,offset_mm,d (mm),Time delay (ps)\n0,0,9,1", "Which is meant"),
        ("angle_deg,offset_mm,Loss (%)\n0,0,9", "unknown unit 'loss %'"),
        ("angle_deg,offset_mm,tau\n0,0,1\nrad,mm,\n1,0,1", "'rad' contradicts"),
        (HEADER[:-1] + ",polarization\n0,0,1,1,parallel\n0,1,1,1,H", "one word"),
        (HEADER + "0,1 cm,1,1\n0,2 cm,1,1", "the cells: the unit 'cm' contradicts 'offset_mm'"),
        ("angle (gon),offset_mm,d_mm\n0,0,1", "angle: unknown unit 'gon'"),
        (GERMAN + "3;0.5;1;1,234", "line 6, d_mm: '1,234' is ambiguous"),
        ("angle_deg,offset_mm,tau,frequency_ghz\n0,0,1,70\n0,0,1,80", "must be the same"),
        (HEADER + "".join(f"{i},{i},1,1\n" for i in range(30)), "do not lie on a grid"),
    ],
)
def test_faults_are_named_with_their_place(read, content, message):
    with pytest.raises(InputError, match=f"scan.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize("scale_known", [True, False])
def test_an_exported_scan_reads_back(tmp_path, scale_known):
    tau = np.array([[1, np.nan], [0.123456789, 0.5]])
    axes = {"angle_deg": np.array([0.0, 0.0]), "offset_mm": np.array([-1e-4, 1e-4])}
    beam = {"beam_waist_mm": 4, "beam_waist_z_mm": np.inf, "polarization": "parallel"}
    write_scan_csv(tmp_path / "a.csv", Scan(**axes, **beam, tau=tau, scale_known=scale_known))
    scan = read_scan(tmp_path / "a.csv")
    np.testing.assert_array_equal(scan.tau, tau)
    assert (scan.scale_known, scan.d_mm) == (scale_known, None)
    assert {name: getattr(scan, name) for name in beam} == beam
