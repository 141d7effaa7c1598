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
    "numpy.savetxt": "# " + (HEADER + BODY).replace(",", "   "),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "typographic minus": HEADER + BODY.replace("-", "\N{MINUS SIGN}"),
    "header again": HEADER + BODY.replace("90,-1.5", HEADER + "90,-1.5"),
    "any order": "d_mm,note,Offset_MM,tau,angle_deg\n"
    '-0.5,"a,\nb",1.5,0.125,90\n12,,1.5,0.25,0\n0,,-1.5,1,90\n1.25,,-1.5,0.5,0',
    "thousands and per cent": "angle_deg;offset_cm;tau;d_um\n"
    "0;-0,15;50%;1.250\n0;0,15;25 %;12.000,0\n90;-0,15;100%;0\n90;0,15;12,5%;-500",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_scan(read, form):
    scan = read(FORMS[form])
    assert is_the_sample(scan) and scan.notes == ()


def test_open_units_are_asked_for_and_answers_do_not_override_the_file(read):
    content = "angle_deg,offset,tau,d_mm\n" + BODY.replace("1.5", "0.15")
    with pytest.raises(UnitsQuestion, match=r"'offset' does not state .* --scan-units offset=mm"):
        read(content)
    assert is_the_sample(read(content, units={"offset": "cm", "angle": "rad"}))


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


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_positions_read_back_from_stages_find_their_grid(read, seed):
    random = np.random.default_rng(seed)
    angle, offset = np.meshgrid(np.arange(0, 360, 30), np.arange(-5, 6), indexing="ij")
    d_mm, scatter = random.random(angle.shape), random.normal(0, 0.01, (2, *angle.shape))
    rows = np.stack([angle + scatter[0], offset + scatter[1], d_mm], -1).reshape(-1, 3)
    lines = [",".join(map(str, row)) for row in random.permutation(rows)]
    scan = read("\n".join(["angle_deg,offset_mm,d_mm", *lines]))
    assert (scan.d_mm == d_mm).all() and "gathered onto a grid" in scan.notes[0]
    assert scan.offset_mm == pytest.approx(offset[0], abs=0.02)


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
    write_scan_csv(
        tmp_path / "a.csv", Scan(**axes, tau=tau, beam_waist_mm=4, scale_known=scale_known)
    )
    scan = read_scan(tmp_path / "a.csv")
    np.testing.assert_array_equal(scan.tau, tau)
    assert (scan.beam_waist_mm, scan.scale_known, scan.d_mm) == (4, scale_known, None)
