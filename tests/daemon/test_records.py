"""Lots, tables and recipe files."""

import csv
import io
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thztomo.daemon.acquisition import ScanPlan
from thztomo.daemon.protocol import ScanInfo, ScanRequest, ScanState, Slice, Value
from thztomo.daemon.records import export_recipe, import_recipe, scans_to_csv, summarize_lot
from thztomo.recon import InputError
from thztomo.recon.pipeline import Settings

FORMAT_1 = Path(__file__).parents[1] / "data" / "formats" / "recipe-1.toml"


def scan(scan_id, serial, verdict, n=1.5, state="done", **fields):
    value = Value(
        region="body",
        quantity="n",
        value=n,
        uncertainty=0.001,
        nominal=1.5,
        limits=(1.4, 1.6),
        outcome=verdict,
        text="",
        nominal_text="",
    )
    plain = {"name": "", "planned": 1, "expected_s": 1.0, "created_at": 86_400.0}
    return ScanInfo(
        **plain | fields,
        id=scan_id,
        serial=serial,
        verdict=verdict,
        values=(value,),
        state=ScanState(state),
    )


def test_each_part_counts_once_with_the_verdict_that_holds():
    lot = summarize_lot(
        [
            scan(1, "A", "pass"),
            scan(2, "B", "inconclusive"),
            scan(3, "b", "pass"),
            scan(4, "C", "pass"),
            scan(5, "C", "fail", second_look_of=4),
            scan(6, "A", "inconclusive", state="aborted"),
            scan(7, "D", "inconclusive", state="aborted"),
            scan(8, "E", None, state="aborted"),
            scan(9, "B", "fail", second_look_of=2),
        ]
    )
    counts = lot.parts, lot.passed, lot.failed, lot.inconclusive, lot.passed_at_once
    assert counts == (4, 2, 1, 1, 1)
    assert [point.scan_id for point in lot.charts[0].points] == [1, 3, 5]
    assert lot.charts[0].control_limits is None


def test_control_limits_are_those_of_the_individuals_chart():
    """Eight moving ranges of 1 and one of 9 have the mean 17/9, and sigma is that over 1.128."""
    values = [0, 1, 0, 1, 0, 1, 0, 1, 0, 9]
    [chart] = summarize_lot([scan(i, str(i), "pass", n) for i, n in enumerate(values, 1)]).charts
    reach = 3 * 17 / 9 / 1.128
    assert chart.control_limits == pytest.approx((1.3 - reach, 1.3 + reach), abs=0.002)
    assert [point.scan_id for point in chart.points if point.out_of_control] == [10]


def test_a_table_keeps_text_as_text_and_numbers_as_numbers():
    note = 'two\nlines, "quoted", ö'
    data = scans_to_csv([scan(2, "=cmd()", "fail", -0.25, note=note), scan(1, "@A", "pass")])
    first, second = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    assert (first["serial"], first["time_utc"]) == ("'@A", "1970-01-02 00:00:00")
    assert (second["serial"], second["note"], second["body n"]) == ("'=cmd()", note, "-0.25")


def station(request=None, files=("a.h5",)):
    return SimpleNamespace(
        recipe=lambda name, version: SimpleNamespace(name=name, version=3, request=request),
        scan=lambda _: SimpleNamespace(files=files),
        save_recipe=lambda name, request: (name, request),
    )


TEXT = st.text(st.sampled_from("'\"\\\n\r\t\x7f\0 aö#"), min_size=1, max_size=12)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(TEXT.filter(str.strip), TEXT)
def test_a_recipe_comes_back_from_its_file_unchanged(name, drawing):
    request = ScanRequest(
        part_toml=drawing,
        plan=ScanPlan(angles=48, span_deg=180.0, step_mm=1e-2),
        settings=Settings(align=True, pixel_mm=0.5),
        compare_with=7,
        first_angles=12,
        slices=(Slice(height_mm=2.5), Slice(height_mm=4.0, part_toml=f"{drawing}\n")),
    )
    text = export_recipe(station(request), name)
    assert import_recipe(station(), text, "r.toml") == (name, request)


def test_another_stations_scan_of_the_same_id_is_not_taken_for_the_good_part():
    text = export_recipe(station(ScanRequest(compare_with=7)), "clip")
    elsewhere = station(files=("b.h5",))
    with pytest.raises(InputError, match=r"r\.toml: good_part: its scan 7 was not made at this"):
        import_recipe(elsewhere, text, "r.toml")
    assert import_recipe(elsewhere, text, "r.toml", good_part=2)[1].compare_with == 2


def test_a_recipe_of_format_1_is_read_and_a_newer_one_refused():
    name, request = import_recipe(station(), text := FORMAT_1.read_text(), "r.toml")
    assert name == "rod" and request.propose_plan and request.settings.method == "wave"
    with pytest.raises(InputError, match="format_version: 2 needs a newer"):
        import_recipe(station(), text.replace("version = 1", "version = 2\nnew = 1"), "r.toml")
