"""The notebook's cells, run in order. A server on loopback stands in for the two publishers."""

import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import numpy as np
import pandas
import pytest

ROOT = Path(__file__).parents[2]
CELLS = json.loads((ROOT / "docs/hedge_a_book.ipynb").read_text(encoding="utf-8"))["cells"]
DOWNLOADS = ROOT.parent / "shared" / "data" / "rates"


def made_up():
    """In the publishers' layouts. Rates rise in September, as they did."""
    weeks = pandas.date_range("2015-01-01", "2023-12-28", freq="7D")
    rates = np.interp(weeks.year + weeks.day_of_year / 366, [2015, 2021, 2024], [4.2, 2.9, 7.5])
    rows = "".join(f"{day:%Y-%m-%d},{rate:.2f}\n" for day, rate in zip(weeks, rates, strict=True))
    curves = (
        'Date,"6 Mo","1 Yr","2 Yr","5 Yr","10 Yr","30 Yr"\n'
        "09/29/2023,5.50,5.40,5.00,4.60,4.60,4.70\n08/31/2023,5.50,5.30,4.80,4.20,4.10,4.20\n"
    )
    return curves.encode(), f"observation_date,MORTGAGE30US\n{rows}".encode()


def published():
    if not DOWNLOADS.exists():
        pytest.skip("needs the publishers' files")
    names = "ustreasury_par_yield_2023.csv", "fred_MORTGAGE30US_observation_date.csv"
    return [(DOWNLOADS / name).read_bytes() for name in names]


@pytest.mark.parametrize("files", [made_up, published])
def test_the_notebook_goes_from_a_download_to_a_hedged_book(files, folder, monkeypatch):
    curves, history = files()

    class Publisher(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(history if "MORTGAGE30US" in self.path else curves)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    names = {}
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for cell in (cell for cell in CELLS if cell["cell_type"] == "code"):
            local = f"http://127.0.0.1:{server.server_port}/"
            exec(re.sub(r"https://[^/]+/", local, "".join(cell["source"])), names)
        server.shutdown()
    book, parts = names["book"], names["change"].attribution.change
    assert book.balance == 91e6 and book.worst_shock_change < -0.05 * book.value
    assert abs(book.worst_hedged_change) < 0.05 * abs(book.worst_shock_change)
    assert parts.idxmin() == "curve"
    assert (folder / "september.xlsx").exists() and (folder / "outputs/2023-09-29.html").exists()
