"""Headless Chromium: the one that $CHROMIUM names, or one on the PATH."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
PLOTLY_LINE = 10_000


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if not program:
        pytest.skip("no Chromium, so no report is opened: install it, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, so that plotly is compiled once. It notes whatever the page logs, and
    each request."""
    page, events = browser.new_page(offline=True), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error.stack))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: events.append(request.url))
    return page, events


@pytest.fixture
def opened(tab, tmp_path_factory):
    """Opens a report. The test fails if the page logs anything, or asks for anything but itself.

    Chromium keeps a compiled script only for the same address and line. So it gets a copy at one
    address, with blank lines before plotly.
    """
    (page, events), copy = tab, tmp_path_factory.getbasetemp() / "report.html"
    events.clear()

    def open_file(path, width=1280):
        before, tag, scripts = Path(path).read_bytes().partition(b"<script>")
        copy.write_bytes(before + b"\n" * (PLOTLY_LINE - before.count(b"\n")) + tag + scripts)
        if page.viewport_size["width"] != width:
            page.goto("about:blank")  # or the last report would be drawn again
            page.set_viewport_size({"width": width, "height": 720})
        page.goto(copy.as_uri())
        return page

    yield open_file
    assert {*events} <= {copy.as_uri()}
