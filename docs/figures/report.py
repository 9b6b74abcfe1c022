"""The answer and the first plot of `+sweep=premium_grid`. It needs Chromium on the PATH."""

import shutil
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import reficube
from docs.figures._style import save_image

HIDDEN = "#answer .note, #answer .wide"  # so that the first plot fits in

with TemporaryDirectory() as folder, sync_playwright() as playwright:
    cube = reficube.run({"sweep": "premium_grid", "output.path": f"{folder}/premium_grid.zarr"})
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(
        viewport={"width": 1000, "height": 1500}, device_scale_factor=0.75, offline=True
    )
    page.goto(Path(reficube.report(cube)).as_uri())
    page.wait_for_selector(".main-svg")
    page.add_style_tag(content=f"{HIDDEN} {{ display: none }}")
    plot = page.locator(".js-plotly-plot").first.bounding_box()
    top = {"x": 0, "y": 0, "width": 1000, "height": plot["y"] + plot["height"]}
    save_image(BytesIO(page.screenshot(clip=top)), __file__)
