"""Real Chromium, and a real `thztomo web`."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

PATIENCE_MS = 180_000
LAPTOP = {"width": 1440, "height": 900}
COUNT_PIXELS_ONCE_DRAWN = """async (canvas, color) => {
    for (let frame = 0; frame < 600; frame++) {
        await new Promise(requestAnimationFrame);
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const count = new Uint32Array(data.buffer).filter((pixel) => pixel === color).length;
        if (count) return count;
    }
    return 0;
}"""
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("the web page is NOT tested: no chromium on PATH (apt-get install chromium)")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser):
    """Fails on a script error, a breach of the content policy, or a request to anywhere else."""
    context = browser.new_context(viewport=LAPTOP, locale="en-GB")
    context.set_default_timeout(PATIENCE_MS)
    complaints, requested = [], []
    context.on("weberror", lambda error: complaints.append(error.error.stack))
    context.on("console", lambda line: "Policy" in line.text and complaints.append(line.text))
    context.on("request", lambda request: requested.append(request.url))
    try:
        yield context.new_page()
    finally:
        context.close()
    assert complaints == []
    assert [url for url in requested if not url.startswith(("http://127.0.0.1:", "data:"))] == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill(page, **values):
    for name, value in values.items():
        page.fill(f"[name={name}]:visible", str(value))


def pixels_of_color(page, plot, color):
    pixel = int.from_bytes(bytes.fromhex(f"{color}ff"), "little")
    return page.locator(f"#plot-{plot} canvas").evaluate(COUNT_PIXELS_ONCE_DRAWN, pixel)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


class WebProcess:
    """Comes back on the same port after a stop."""

    def __init__(self, *options):
        self._options, self._port = list(map(str, options)), "0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [sys.executable, "-P", "-m", "thztomo.daemon.cli", "web", "--port", self._port]
        self._process = subprocess.Popen(command + self._options, stdout=subprocess.PIPE, text=True)
        announced = re.search(r"http://127.0.0.1:(\d+)/", self._process.stdout.readline())
        self.url, self._port = announced[0], announced[1]

    def stop(self):
        """SIGTERM; gives the exit status."""
        self._process.terminate()
        self._process.stdout.close()
        return self._process.wait(60)
