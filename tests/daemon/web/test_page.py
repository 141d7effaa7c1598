"""The page in real Chromium, in front of a real daemon and simulator."""

import re
import socket

import ezdxf
import numpy as np
import pytest
import trimesh
from playwright.sync_api import expect

from testbed.lab import PART_FILE, PART_TOML, Lab, small_request
from tests.daemon.web.browser import (
    LAPTOP,
    PATIENCE_MS,
    WebProcess,
    chromium,
    downloaded,
    fill,
    pixels_of_color,
    press,
    watched_page,
)
from thztomo.daemon.web import serving_page
from thztomo.recon.files.results import read_reconstruction, read_volume
from thztomo.simulator import AxisSettings, Fault, SimulatorSettings

pytestmark = pytest.mark.slow

expect.set_options(timeout=PATIENCE_MS)

MARKUP = '<img src=x onerror="document.title=1">&amp;'
VOID = '\n[[region]]\nname = "void"\ncircle = { center = [11, -4], radius = 3 }\nmaterial = "air"\n'
ENDLESS = {"angles": 1440, "motion": "stepping"}
TOKEN = "a token of our own: é&="
COUNT_LINES = """cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    return range.getClientRects().length;
}"""


@pytest.fixture(scope="module")
def tab():
    """One for all tests, since each new one costs seconds."""
    with chromium() as browser, watched_page(browser) as page:
        yield page


@pytest.fixture(scope="module")
def lab(tab, tmp_path_factory):
    rig = SimulatorSettings(part=str(PART_FILE), clock_rate=200, height=AxisSettings())
    with Lab(tmp_path_factory.mktemp("lab"), rig) as lab:
        yield lab


@pytest.fixture(scope="module")
def web(lab):
    with WebProcess("--address", lab.address) as web:
        yield web


@pytest.fixture
def page(tab, lab, web):
    tab.set_viewport_size(LAPTOP)
    tab.goto(web.url)
    expect(tab.locator("#rig-state")).to_have_text("Ready")
    yield tab
    # Off the page first, so that its scripts cannot store the form again.
    tab.goto(f"{web.url}static/icon.svg")
    tab.evaluate("sessionStorage.clear()")
    lab.simulator.control.clear()
    lab.empty_the_queue()


def plan_by_hand(page, **values):
    page.select_option("[name=plan]", "own")
    fill(page, **values)


def start(page, lab):
    """Gives the request as the daemon got it."""
    with page.expect_response(
        lambda answer: answer.request.method == "POST" and "/scans" in answer.url
    ) as sent:
        press(page, "Start scan")
    press(page, "Part is loaded")
    return lab.client.snapshot(sent.value.json()["id"])


def reading(page, plot, *keys):
    """What the cursor reads once the keys have moved it from the middle."""
    page.locator(f"#plot-{plot} canvas").focus()
    for key in ("Escape", *keys):
        page.keyboard.press(key)
    output = page.locator(f"#plot-{plot} output")
    expect(output).not_to_be_empty()
    return output.inner_text()


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)]


def test_from_a_cad_file_to_a_report(page, lab, tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.CM)
    for layer, (x0, y0, x1, y1) in {"body": (-22, -15, 22, 15), "insert": (-16, -7, 0, 8)}.items():
        corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]) / 10
        drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    drawing.modelspace().add_line((-3, -2), (3, -2), dxfattribs={"layer": "frame"})
    drawing.saveas(tmp_path / "bracket.dxf")

    page.get_by_role("link", name="New scan").click()
    page.set_input_files("#file", tmp_path / "bracket.dxf")
    page.get_by_label("Layers").fill("Body, insert")
    page.keyboard.press("Enter")
    page.get_by_label("Material of body").select_option("PP")
    page.get_by_label("Material of insert").select_option("PA")
    expect(page.get_by_label("Nominal n of insert")).to_have_attribute("placeholder", "1.727")
    plan_by_hand(page, width_mm=900)
    expect(page.locator("#estimate")).to_contain_text("leave the travel")
    expect(page.locator("#start")).to_be_disabled()
    fill(page, title=MARKUP, width_mm="", angles=30, step_mm=2, sweeps=1, n_tolerance=0.05)
    page.reload()
    expect(page.locator("#estimate")).to_contain_text(re.compile(r"Takes about \d+ s30 angles"))
    started = start(page, lab)
    assert started.request.settings.align

    expect(page.locator("#verdict strong")).to_have_text("pass")
    assert page.inner_text("#scan-name") == MARKUP
    assert page.locator("main img:visible, aside img").count() == 0
    insert = page.locator("#findings tr", has_text="insert").inner_text()
    assert numbers(insert)[0] == pytest.approx(1.727, abs=0.02)

    result = read_reconstruction(downloaded(page, "Save data"))
    n, x, y = numbers(reading(page, "n", "Shift+ArrowLeft", "ArrowUp"))
    assert (x, y) == pytest.approx((-10 * result.pixel_mm, result.pixel_mm), abs=result.pixel_mm)
    pixel = np.abs(result.y_mm - y).argmin(), np.abs(result.x_mm - x).argmin()
    assert n == pytest.approx(result.n[pixel], abs=6e-4)
    assert numbers(page.inner_text("#plot-alpha output"))[0] == pytest.approx(
        result.alpha_per_cm[pixel], abs=6e-4
    )

    # Measured interlaced, shown in order of angle.
    d_mm, angle, offset = numbers(reading(page, "d", "Shift+ArrowRight", *["ArrowDown"] * 3))
    taken = lab.client.snapshot(started.scan.id)
    row, column = (
        np.abs(taken.angle_deg - angle).argmin(),
        np.abs(taken.offset_mm - offset).argmin(),
    )
    assert d_mm == pytest.approx(taken.d_mm[row, column], abs=0.006)

    with page.expect_popup() as popup:
        page.get_by_role("link", name="Open report").click()
    report = popup.value
    expect(report.locator("#outcome")).to_have_text("pass")
    assert report.inner_text("h1") == MARKUP
    report.wait_for_load_state()
    assert report.locator("img").evaluate("image => image.naturalWidth") > 1000
    assert len(re.findall(rb"/Type /Page\b", report.pdf(prefer_css_page_size=True))) <= 3
    report.close()


def test_it_recovers_from_reloads_and_restarts_and_never_shows_stale_as_live(page, lab, web):
    # Or the scan could end while the kernels are still being compiled.
    lab.wait_for_status(lambda status: status.worker == "ready")
    scan = lab.client.start(small_request(plan=ENDLESS))
    freshness, results = page.locator("#freshness"), page.locator("#scan")
    expect(freshness).to_have_text("Live")
    page.reload()
    expect(freshness).to_have_text("Live")
    expect(page.locator("#findings")).to_contain_text("insert")
    expect(page.locator("#verdict")).to_be_empty()

    assert web.stop() == 0
    expect(page.locator("#banners")).to_contain_text("No connection to the web service")
    expect(freshness).to_have_text("Not live")
    web.start()
    expect(freshness).to_have_text("Live")

    lab.kill()
    expect(freshness).to_have_text("Not live")
    expect(results).to_have_class(re.compile("stale"))
    expect(page.locator("#abort")).to_be_disabled()
    expect(page.locator("#pause")).to_be_enabled()
    lab.start()
    expect(freshness).to_have_text("Interrupted")
    expect(results).not_to_have_class(re.compile("stale"))
    before = lab.client.scan(scan.id).measured
    press(page, "Resume")
    lab.wait_for_status(lambda status: not status.held)
    lab.wait_for_projections(scan.id, before + 2)

    press(page, "Pause")
    expect(freshness).to_have_text("Paused")
    measured = lab.client.scan(scan.id).measured
    expect(page.locator("#image-basis")).to_contain_text(f"of the {measured} angles")
    assert lab.simulator.control.wait_for_rest().at_rest


def test_the_queue_a_fault_and_aborting(page, lab):
    first = lab.client.start(small_request(name="first", plan=ENDLESS))
    second = lab.client.start(small_request(name="second"))
    press(page, "Remove second")
    press(page, "Remove scan")
    assert lab.wait(second.id).state == "aborted"

    lab.wait_for_projections(first.id, 2)
    lab.simulator.control.inject(Fault(kind="stall", device="translation", count=None))
    fault = lab.wait_for_status(lambda status: status.fault).fault
    expect(page.locator("#banners")).to_contain_text(fault.message, ignore_case=True)
    expect(page.locator("#rig-state")).to_have_text("Fault")

    press(page, "Abort")
    page.keyboard.press("Enter")  # The dialog opens on Cancel.
    expect(page.locator("dialog")).to_be_hidden()
    assert lab.client.scan(first.id).state == "interrupted"
    press(page, "Abort")
    press(page, "Abort scan")
    expect(page.locator("#freshness")).to_have_text("Aborted")
    expect(page.locator("#past")).to_contain_text("first")
    expect(page.locator("#verdict")).to_contain_text("inconclusiveThe scan is incomplete")


def test_a_solid_becomes_a_volume_to_step_through(page, lab, tmp_path):
    trimesh.creation.box((0.044, 0.030, 0.020)).export(tmp_path / "block.stl")
    page.set_viewport_size({"width": 820, "height": 1180})
    page.get_by_role("link", name="New scan").click()
    page.set_input_files("#file", tmp_path / "block.stl")
    press(page, "Metres")
    page.get_by_label("Scan several heights").check()
    page.get_by_label("Find where the part").uncheck()
    plan_by_hand(page, first_mm=4, last_mm=16, slices=3, angles=6, step_mm=3, sweeps=1)
    expect(page.locator("#estimate")).to_contain_text("3 slices")
    assert all(layer.part_toml for layer in start(page, lab).request.slices)

    expect(page.locator("#freshness")).to_have_text("Finished")
    expect(page.locator("#slice-name")).to_have_text("3 of 3, at 16 mm")
    page.locator("#slice").press("ArrowLeft")
    page.reload()
    expect(page.locator("#slice-name")).to_have_text("2 of 3, at 10 mm")
    verdicts = ["Stack: inconclusive", "This slice: inconclusive"]
    expect(page.locator("#verdict strong")).to_have_text(verdicts)
    assert [one.height_mm for one in read_volume(downloaded(page, "Save volume"))] == [4, 10, 16]
    assert read_reconstruction(downloaded(page, "Save slice")).height_mm == 10
    assert page.evaluate("document.documentElement.scrollWidth") <= 820


def test_a_defect_is_marked_and_fails_the_part(page, lab, tmp_path):
    plan = {"angles": 30}
    good = lab.scan(small_request(name="good", plan=plan))
    (tmp_path / "holed.toml").write_text(PART_TOML + VOID)
    lab.simulator.control.place(tmp_path / "holed.toml")
    try:
        page.get_by_role("link", name="New scan").click()
        page.select_option("[name=source]", f"scan:{good.id}")
        page.get_by_label("Find where the part").uncheck()
        plan_by_hand(page, angles=30, step_mm=2, width_mm=72, sweeps=1)
        page.get_by_label("Against a good part").check()
        expect(page.locator("#estimate")).to_contain_text("Choose the scan of a good part")
        page.get_by_label("Scan of the good part").select_option(str(good.id))
        request = start(page, lab).request
        assert (request.compare_with, request.name) == (good.id, "")
        expect(page.locator("#verdict strong")).to_have_text("fail")
    finally:
        lab.simulator.control.place(PART_FILE)
    found = page.locator("#verdict li", has_text="Defect 1").inner_text()
    assert numbers(found)[:2] == pytest.approx([11, -4], abs=3)
    expect(page.locator("#plot-score")).to_be_visible()
    assert page.locator("#findings th", has_text="insert").evaluate(COUNT_LINES) == 1
    assert pixels_of_color(page, "n", "d6173c") > 10

    def with_a_deviation(route):
        """Only the wave method finds them, which takes too long here."""
        view = route.fetch().json()
        view["image"]["inspection"]["deviations"] = [{"x_mm": 22, "y_mm": 15, "deviation_mm": -0.2}]
        route.fulfill(json=view)

    with page.route(re.compile(r"/api/scans/\d+(\?|$)"), with_a_deviation):
        page.reload()
        expect(page.locator("#key-deviation")).to_be_visible()
        assert pixels_of_color(page, "score", "8a2be2") > 10


def test_signing_in_and_waiting_for_a_daemon(tab):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with serving_page(f"tcp://127.0.0.1:{silent.getsockname()[1]}", token=TOKEN) as url:
            tab.goto(f"{url}#/scan/12")
            for token, answer in (("typo", "That is not the token"), (TOKEN, "Waiting for the")):
                tab.get_by_label("Token").fill(token)
                tab.keyboard.press("Enter")
                tab.get_by_text(answer).wait_for()
            assert tab.url == f"{url}#/scan/12"
            assert tab.inner_text("#rig-state") == "Disconnected"
            assert tab.evaluate("document.cookie") == ""
            assert TOKEN not in tab.context.cookies()[0]["value"]
