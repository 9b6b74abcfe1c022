"""The top of the report of `+sweep=premium_grid`. It needs playwright, and Chromium on the PATH."""

import shutil
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import reficube
from docs.figures._style import save_image

with TemporaryDirectory() as folder, sync_playwright() as playwright:
    cube = reficube.run({"sweep": "premium_grid", "output.path": f"{folder}/premium_grid.zarr"})
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1000, "height": 1500}, offline=True)
    page.goto(Path(reficube.report(cube)).as_uri())
    page.wait_for_selector(".main-svg")
    save_image(BytesIO(page.screenshot()), __file__)
