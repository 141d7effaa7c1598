"""A quality inspector's shift in real Chromium, with a different part for each serial number."""

import csv
import re

import ezdxf
import pytest
from playwright.sync_api import expect

from testbed.lab import PART_TOML, Lab, small_request
from tests.daemon.web.browser import (
    PATIENCE_MS,
    chromium,
    downloaded,
    fill,
    pixels_of_color,
    press,
    watched_page,
)
from thztomo.daemon import Client
from thztomo.daemon.web import serving_page
from thztomo.simulator import Fault

pytestmark = pytest.mark.slow

expect.set_options(timeout=PATIENCE_MS)

BODY_N = {"SN-1": 1.502, "SN-2": 1.536, "SN-3": 1.64, "SN-4": 1.468, "<b>5</b>": 1.519}
RECIPE = "Bracket & co/2"


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    with (
        chromium() as browser,
        watched_page(browser) as page,
        Lab(tmp_path_factory.mktemp("lab")) as lab,
        serving_page(lab.address) as url,
    ):
        page.goto(url)
        yield page, lab


def go(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def test_a_shift(shift, tmp_path):
    page, lab = shift
    go(page, "Recipes")
    go(page, "New recipe")
    page.select_option("[name=source]", "sample:bracket")
    page.select_option("[name=plan]", "own")
    page.get_by_label("No, only measure").check()
    page.get_by_label("Find where the part").uncheck()
    fill(page, title=RECIPE, angles=31, step_mm=2, sweeps=1, n_tolerance=0.07)
    press(page, "Save recipe")
    expect(page.locator("#recipe-list")).to_contain_text(f"{RECIPE}1")

    go(page, "Inspect")
    page.select_option("#inspect [name=recipe]", RECIPE)
    fill(page, lot="L 17", operator="Ann")
    page.locator("#inspect [name=serial]").focus()
    for serial in BODY_N:  # As a barcode reader types them.
        page.keyboard.type(f"{serial}\n\n")
    expect(page.locator("#queue li")).to_have_count(5)
    for number, (serial, n) in enumerate(BODY_N.items()):
        expect(page.locator("#loading strong")).to_have_text(f"Load {serial}.")
        assert lab.simulator.control.state().at_rest
        assert [scan.measured for scan in lab.client.scans(serial=serial)] == [0]
        (part := tmp_path / "part.toml").write_text(PART_TOML.replace("1.502", str(n)))
        lab.simulator.control.place(part)
        press(page, "Part is loaded") if number % 2 else page.keyboard.press("F2")
        expect(page.locator("#scan-name")).to_have_text(serial)
        expect(page.locator("#verdict strong")).to_have_text("fail" if n > 1.6 else "pass")
    expect(page.locator("#scan-facts")).to_contain_text(
        f"lot L 17 · recipe {RECIPE}, version 1 · by Ann"
    )

    go(page, "Records")
    fill(page, lot="l 17")
    expect(page.locator(".yield")).to_contain_text("Yield 80 %4 pass, 1 fail")
    expect(page.locator(".chart").first.locator("circle")).to_have_count(5)
    expect(page.locator(".chart").first.locator("circle.fail")).to_have_count(1)
    rows = csv.DictReader(downloaded(page, "Save as CSV").read_text("utf-8-sig").splitlines())
    assert {row["serial"]: float(row["body n"]) for row in rows} == pytest.approx(BODY_N, abs=0.014)

    # The failed part was of another grade, for which the recipe is corrected.
    go(page, "Recipes")
    exported = downloaded(page, f"Export {RECIPE}").read_text()
    go(page, f"Change {RECIPE}")
    expect(page.locator("[name=plan]")).to_have_value("kept")
    page.get_by_label("Nominal n of body").fill("1.64")
    page.keyboard.press("Tab")
    expect(page.get_by_label("Nominal n of body")).to_have_attribute("placeholder", "1.64")
    press(page, "Save recipe")
    expect(page.locator("#recipe-list")).to_contain_text(f"{RECIPE}2")
    assert (
        lab.client.recipe(RECIPE).request.plan == lab.client.recipe(RECIPE, version=1).request.plan
    )
    go(page, "Records")
    fill(page, serial="n-3")
    expect(page.locator("#found tbody tr")).to_have_count(1)
    go(page, "SN-3")
    go(page, "Second look")
    page.select_option("[name=look_recipe]", RECIPE)
    press(page, "Evaluate again")
    expect(page.locator("#verdict strong")).to_have_text("pass")
    expect(page.locator("#scan-facts")).to_contain_text("version 2")
    go(page, "scan 3")
    expect(page.locator("#verdict strong")).to_have_text("fail")
    expect(page.locator("#verdict")).to_contain_text("This verdict no longer holds")

    go(page, "Recipes")
    (file := tmp_path / "recipe.toml").write_text(exported)
    page.set_input_files("#recipe-file", file)
    expect(page.locator("#recipe-notes")).to_contain_text("as version 3")


def test_an_idle_rig_is_held_and_anothers_pause_is_not_undone_unasked(shift):
    page, lab = shift
    press(page, "Pause")
    assert "page " in lab.wait_for_status(lambda status: status.held).held_by[0]
    with Client(lab.address, name="Bob") as bob:
        bob.pause()
    expect(page.locator("#banners")).to_contain_text("Bob")
    press(page, "Resume")
    expect(page.locator("dialog")).to_contain_text("paused by Bob, who may be reaching into it")
    assert lab.client.status().held
    press(page, "Resume now")
    expect(page.locator("#rig-state")).to_have_text("Ready")


def test_cancelled_scans_hide_neither_the_last_result_nor_the_good_part(shift):
    page, lab = shift
    good = lab.scan(small_request(name="golden", part_toml=None))
    lab.client.pause()
    for _ in range(31):
        lab.client.abort(lab.client.start(small_request(part_toml=None)).id)
    lab.client.resume()
    go(page, "Live")
    lab.file_of(good.id).unlink()
    page.reload()
    expect(page.locator("#scan-name")).to_have_text("golden")
    expect(page.locator("#verdict")).to_contain_text("has been moved or deleted")
    answer = page.request.get(re.sub("#.*", f"scans/{good.id}/report", page.url))
    assert answer.status == 404 and "put it back" in answer.text()
    go(page, "New scan")
    expect(page.locator("[name=compare_with]")).to_contain_text("golden")


def test_a_new_drawing_starts_afresh_and_a_refused_one_shows_its_gap(shift, tmp_path):
    page, _ = shift
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.modelspace().add_lwpolyline([(0, 3), (0, 20), (30, 20), (30, 0), (0, 0), (0, 1)])
    drawing.saveas(tmp_path / "open.dxf")
    go(page, "New scan")
    page.select_option("[name=source]", "sample:bracket")
    fill(page, serial="SN-9", n_tolerance=0.5)
    page.set_input_files("#file", tmp_path / "open.dxf")
    expect(page.locator("#plot-refused")).to_be_visible()
    assert pixels_of_color(page, "refused", "d6173c") > 20
    for name in ("serial", "n_tolerance"):
        expect(page.locator(f"#setup [name={name}]")).to_have_value("")


def test_measuring_the_beam_asks_for_the_rod(shift):
    page, lab = shift
    go(page, "Beam")
    expect(page.locator("#beam-shown")).to_contain_text("has not been measured")
    fill(page, diameter_mm=8)
    press(page, "Measure the beam")
    expect(page.locator("#loading strong")).to_have_text("Load the gauge rod.")
    request = lab.client.snapshot(lab.client.status().scan_id).request
    assert request.measure_beam and "radius = 4.0" in request.part_toml
    press(page, "Remove Beam gauge")
    press(page, "Remove scan")
    expect(page.locator("#loading")).to_be_empty()


def test_trouble_is_not_called_overcome_while_a_device_is_gone(shift):
    page, lab = shift
    scan = lab.client.start(small_request(part_toml=None, plan={"angles": 1440}))
    lab.wait_for_projections(scan.id, 1)
    lab.simulator.control.inject(Fault(kind="vanish", device="front_end"))
    expect(page.locator("#devices")).to_contain_text("Trouble: ")
    assert "overcome" not in page.inner_text("#devices")
    lab.simulator.control.clear()
    expect(page.locator("#devices")).to_contain_text("Last trouble overcome")
    lab.client.pause()
