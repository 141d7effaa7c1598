import numpy as np
import pytest

from thztomo.recon import InputError
from thztomo.recon.files.formats import UnitsQuestion
from thztomo.recon.files.scans import count_rows, read_scan

BAND_GHZ = np.linspace(75, 110, 36)
POSITIONS = [(angle, offset) for angle in (0, 22.5) for offset in (-1.5, 2)]


def write_sweep(path, tau=1.0, d_mm=0.0, *, comment="", decibels=False, band_ghz=BAND_GHZ):
    """Behind 500 mm of lossy waveguide. S12 differs from S21, so that a mix-up shows."""
    s21 = 0.3 * np.sqrt(tau) * np.exp(-2j * np.pi * band_ghz * (500 + d_mm) / 299.792458)
    lines = [f"! {comment}", "# Hz S DB R 50" if decibels else "# GHz S RI R 50"]
    for ghz, value in zip(band_ghz, s21, strict=True):
        if decibels:
            lines.append(f"{ghz * 1e9} -40 0 {20 * np.log10(abs(value))} {np.angle(value, True)}")
        else:
            lines.append(f"{ghz} 0 0 {value.real} {value.imag}")
        lines[-1] += " 1 0 0 0"
    path.write_text("\n".join(lines), encoding="utf-16" if decibels else "ascii")


def check(scan):
    assert (scan.angle_deg.tolist(), scan.offset_mm.tolist()) == ([0, 22.5], [-1.5, 2])
    assert scan.tau == pytest.approx(np.full((2, 2), 0.64), abs=1e-5)
    assert scan.d_mm == pytest.approx(np.array([[8.5, 12], [31, 34.5]]), abs=1e-3)
    assert scan.s21.shape == (2, 2, 36)


def write_scan(folder, name, comment=""):
    for number, (angle, offset) in enumerate(POSITIONS):
        fields = {"a": angle, "s": offset, "i": number}
        path, d_mm = folder / name.format(**fields), 10 + angle + offset
        write_sweep(path, 0.64, d_mm, comment=comment.format(**fields), decibels=number == 1)


@pytest.mark.parametrize(
    ("name", "comment"),
    [
        ("angle{a}deg_offset{s}mm.s2p", ""),
        ("Lid_A1_wall3mm_{a}deg_{s}mm.S2P", "waveguide a = 2.54 mm"),
        ("air duct offset_mm={s} angle_deg={a}.s2p", ""),
        ("sweep{i}.s2p", "angle_deg = {a}, offset_mm = {s}"),
    ],
)
def test_positions_come_from_names_or_comments(tmp_path, name, comment):
    write_scan(tmp_path, name, comment)
    write_sweep(tmp_path / "Reference.s2p")
    check(read_scan(tmp_path))


def test_reference_and_units_are_asked_for(tmp_path):
    write_scan(tmp_path, "a{a}_s{s}.s2p")
    write_sweep(tmp_path / "nothing.s2p")
    with pytest.raises(InputError, match=r"no sweep of the empty beam.* --reference"):
        read_scan(tmp_path)
    with pytest.raises(UnitsQuestion, match="the angle has no unit"):
        read_scan(tmp_path, reference=tmp_path / "nothing.s2p")
    units = {"angle": "deg", "offset": "mm"}
    check(read_scan(tmp_path, reference=tmp_path / "nothing.s2p", units=units))


def test_a_faulty_sweep_is_named(tmp_path):
    write_scan(tmp_path, "{a}deg_{s}mm.s2p")
    write_sweep(tmp_path / "ref.s2p")
    write_sweep(tmp_path / "extra.s2p")
    with pytest.raises(InputError, match=r"extra\.s2p: no angle and offset"):
        read_scan(tmp_path)
    write_sweep(tmp_path / "extra.s2p", band_ghz=BAND_GHZ[:-1])
    with pytest.raises(InputError, match=r"extra\.s2p: has 35 points .* the reference has 36"):
        read_scan(tmp_path)
    (tmp_path / "extra.s2p").write_text("# GHz S RI R 50\n75 0 0 one")
    with pytest.raises(InputError, match=r"extra\.s2p: not a readable Touchstone file"):
        read_scan(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# GHz S RI R 50\n75 0 0 one", "line 2: 'one' is not a number"),
        ("# GHz S RI R 50\n75 0 0 1 0 0 0 0 0\n76 0 0 1", "too few or too many numbers"),
        ("# GHz S XY R 50\n75 0 0 1 0 0 0 0 0", "its option line"),
        ("# GHz S RI R 50\n76 0 0 1 0 0 0 0 0\n75 0 0 1 0 0 0 0 0", "must ascend"),
    ],
)
def test_a_fault_in_a_sweep_is_put_in_our_own_words(tmp_path, text, message):
    write_scan(tmp_path, "{a}deg_{s}mm.s2p")
    (tmp_path / "ref.s2p").write_text(text)
    with pytest.raises(InputError, match=rf"ref\.s2p: .*{message}"):
        read_scan(tmp_path)


@pytest.mark.parametrize(("point", "gap"), [(",", "\t"), (",", ";"), (".", ","), (".", ", ")])
def test_commas_may_be_decimal_or_separate_the_numbers(tmp_path, point, gap):
    write_scan(tmp_path, "{a}deg_{s}mm.s2p")
    write_sweep(tmp_path / "ref.s2p", comment="Saved 3.5.2026, 10:00")
    *head, numbers = (tmp_path / "ref.s2p").read_text().split("\n", 2)
    numbers = numbers.replace(".", point).replace(" ", gap)
    (tmp_path / "ref.s2p").write_text("\n".join([*head, numbers]))
    check(read_scan(tmp_path))


def test_heights_in_names_make_rows_and_what_is_left_out_is_named(tmp_path):
    for height in (4, 8):
        write_scan(tmp_path, f"lid7_{{a}}deg_{{s}}mm_z{height}mm.s2p")
    write_sweep(tmp_path / "ref.s2p")
    (tmp_path / "log.txt").touch()
    scan = read_scan(tmp_path, row=0)
    check(scan)
    assert (scan.height_mm, count_rows(tmp_path)) == (4, 2)
    assert "'log.txt'" in scan.notes[0] and "'lid7' left out" in scan.notes[1]
