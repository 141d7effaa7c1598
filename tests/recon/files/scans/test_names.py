"""Positions in the names of sweeps, as labs write them."""

import numpy as np
import pytest

from thztomo.recon import InputError
from thztomo.recon.files.scans._names import positions_in_names

PLACES = [(angle, offset) for angle in np.arange(0, 180, 22.5) for offset in np.arange(-5, 6, 2.5)]


def names_like(form, point=".", minus="-", plus="", style="g"):
    def spelled(value, plus=""):
        return (minus if value < 0 else plus) + format(abs(value), style).replace(".", point)

    return [
        form.format(a=spelled(angle), s=spelled(offset, plus), i=index, k=index // 5)
        for index, (angle, offset) in enumerate(PLACES)
    ]


def places(names, pattern=None):
    found = positions_in_names(names, pattern)
    return [(words["angle"].value, words["offset"].value) for words in found]


@pytest.mark.parametrize(
    "form",
    [
        "{a}deg_{s}mm",
        "{s}mm_{a}deg",
        "{a}deg{s}mm",
        "{a}\N{DEGREE SIGN} {s} mm",
        "angle{a}deg_offset{s}mm",
        "angle_deg={a} offset_mm={s}",
        "a{a}_x{s}",
        "{a}deg_{s}mm_z12mm",
        "{a}deg_{s}mm_12mm",
        "{a}deg_{s}mm_wall3mm_25degC",
        "Lid_{a}deg_y{s}mm",
        "2026-05-03_rod24mm_{a}deg_{s}mm_{i:04}",
        "{a}deg_z{s}mm",
    ],
)
@pytest.mark.parametrize("point", [".", ",", "p", "_"])
def test_forms_and_decimal_marks(form, point):
    assert places(names_like(form, point)) == PLACES


@pytest.mark.parametrize("minus", ["\N{MINUS SIGN}", "\N{EN DASH}", "m", "n", "neg", "minus_", "M"])
@pytest.mark.parametrize("form", ["{a}deg_{s}mm", "a{a}deg_x{s}mm", "{a}deg_y{s}mm", "{a}deg{s}mm"])
@pytest.mark.parametrize(("point", "plus"), [(".", ""), ("p", "p"), ("_", "+")])
def test_spellings_of_a_minus(form, minus, point, plus):
    assert places(names_like(form, point, minus, plus)) == PLACES


@pytest.mark.parametrize(
    "form",
    [
        "lid_2_{a}deg_{s}mm",
        "{i:04}_{a}deg_{s}mm",
        "run1_{a}deg_{s}mm",
        "A1_{a}deg_{s}mm",
        "lid-{a}deg-{s}mm",
    ],
)
def test_counts_and_separators_are_no_part_of_a_position(form):
    assert places(names_like(form)) == PLACES
    whole = [form.format(a=a, s=s, i=3 * a // 45 + s // 2 + 1) for a in (0, 45) for s in (-2, 0, 2)]
    assert places(whole) == [(a, s) for a in (0, 45) for s in (-2, 0, 2)]


def test_fixed_decimals_after_an_underscore():
    assert places(names_like("{a}deg_{s}mm", "_", style="06.2f")) == PLACES


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (names_like("{a}deg_{s}mm", minus="L", plus="R"), "would be the same position"),
        (["0deg_2mm", "0deg_2mm-", "0deg_0mm"], "would be the same position"),
        (["0deg_2mm_90GHz_H", "0deg_2mm_90GHz_V"], "would be the same position"),
        (["0deg_2mm_4mm", "0deg_3mm_8mm"], "both '2mm' and '4mm' may be the offset"),
        ([f"{k}_{10 * k}deg_{s}mm" for k in range(5) for s in (1, 2)], "may or may not be"),
    ],
)
def test_names_with_two_readings_are_refused(names, message):
    with pytest.raises(InputError, match=f"{message}.* --name-pattern"):
        positions_in_names(names, None)


def test_a_pattern_settles_any_doubt():
    assert places(names_like("{k}_{a}_{s}", "p", "m"), "*_{angle}_{offset}.s2p") == PLACES
    assert places(names_like("x{k}_{a}deg_{s}mm", "_"), "*_{angle}deg_{offset}mm") == PLACES
    with pytest.raises(InputError, match="once each"):
        positions_in_names(["a"], "{angle}")


def test_counted_repeats_are_accepted():
    assert places(["0deg_2mm", "0deg_2mm (2)", "0deg_2mm_rep3"]) == [(0, 2)] * 3
