"""Reports in a real browser. The page holds seven digits, which sets the tolerance."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

from pipeline.cube.view import open_view
from pipeline.report.file import ReportFile
from pipeline.studies import STUDIES, load

FEW = "simulation.paths=2000"
# For each study: a job of two cells, and the second one's label.
JOBS = {
    "market": ("curve.compounding=[continuous,annual]", "annual"),
    "premium": ("fees.penalty=[0,1%]", "1%", FEW),
    "valuation": ("rates.r0=[3%,5%]", "5%"),
    "equilibrium": ("fees.cost=[3%,1%]", "1%"),
    "flexible": ("fees.penalty=[0,1%]", "1%", "mortgage.years=3", FEW),
    "endogenous": ("behaviour.hurdle=[1%,2%]", "200bp"),
    "threshold": ("study.month=[1,121]", "121", FEW),
    "calibration": ("history.start=[1980,1990]", "1990"),
    "backtest": ("fees.penalty=[0,1%]", "1%", "history.start=2020"),
    "prepayment": ("performance.until=[2020-12,2022-12]", "2022-12"),
    "book": ("fees.penalty=[0,1%]", "1%", FEW),
    "portfolio": ("fees.penalty=[0,1%]", "1%", "study.hedge=swaps"),
}
MARKUP = '</script><img src=x onerror="alert(1)"><a href="x">%{x}</a>&amp;'
PHONE, FAULTS = 375, Path(__file__).with_name("faults.js").read_text()


def traces(page, figure):
    return page.evaluate("id => document.querySelector(`#${id} .plot`).data", figure)


def choose(page, figure, **labels):
    for name, label in labels.items():
        page.select_option(f"#{figure} select[name={name}]", label=label)


def shown(variable):
    return pytest.approx(variable.values * variable.display_scale, rel=1e-6, abs=1e-7, nan_ok=True)


def floats(values):
    return np.array(values, float)


@pytest.mark.parametrize("study", STUDIES)
def test_every_studys_report_plots_its_cube(run, opened, study):
    sweep, label, *others = JOBS[study]
    dim = sweep.partition("=")[0].replace(".", "_")
    cube = run(f"study={study}", sweep, *others, "output.path=a.zarr")
    page = opened("a.html")
    assert page.inner_text("h1") == STUDIES[study] and page.evaluate(FAULTS) == []
    assert cube.answer[0] in page.inner_text("#answer")

    pictures = json.loads(page.text_content("#data"))["pictures"]
    declared = {picture.title for picture in load(study).pictures}
    assert pictures and {picture["title"] for picture in pictures} <= declared
    for number, picture in enumerate(pictures, 1):
        figure, variable = f"picture-{number}", cube[picture["results"][0]]
        titles = page.locator(f"#{figure} .xtitle, #{figure} .ytitle").all_text_contents()
        assert len(titles) == 2 and all(titles)
        if page.locator(f"#{figure} select[name=by]").count():
            choose(page, figure, by="nothing")
        if picture["over"] != dim:
            choose(page, figure, **{dim: label})
            variable = variable.isel({dim: 1})
        first, kind = traces(page, figure)[0], picture["kind"]
        if kind == "map":
            choose(page, figure, remaining="4")
            expected = variable.sel(remaining=4).transpose(picture["by"], picture["over"])
            assert floats(traces(page, figure)[0]["z"]) == shown(expected)
        elif kind == "largest":
            largest = variable.sortby(variable, ascending=False)[:20]
            assert floats(first["x"]) == shown(largest)
            assert page.locator(f"#{figure} .ytick").all_text_contents() == list(
                largest.loan.values
            )
        else:
            curve = variable.isel({picture["by"]: 0}) if picture["by"] else variable
            assert floats(first["x" if kind == "tail" else "y"]) == shown(curve)


@pytest.mark.parametrize("study", STUDIES)
def test_a_report_of_one_cell_fits_a_phone(run, opened, study):
    cube = run(f"study={study}", *JOBS[study][2:], "output.path=a.zarr")
    page = opened("a.html", PHONE)
    assert page.evaluate(FAULTS) == []
    assert page.locator("#loan").count() == (study not in ("market", "calibration", "prepayment"))
    assert cube.answer[0] in page.inner_text("#answer")
    assert page.locator("#picture-1 .main-svg").count()


def test_a_wide_sweep_fits_a_phone_and_prints_from_it(run, opened):
    sweeps = "rates.r0=[2.5%,3%]", "rates.sigma=[1.5%,3%]", "behaviour.differential=[30bp,60bp]"
    run("study=book", *sweeps, "simulation.paths=400", "output.path=a.zarr")
    page = opened("a.html", PHONE)
    assert page.evaluate(FAULTS) == []

    def figures(table):
        return sorted(page.locator(f"#answer {table} td.number").all_text_contents())

    assert page.locator("#answer table:visible").count() > 1
    assert figures("table:visible") == figures("table:not(.part)")

    page.evaluate("""addEventListener("beforeprint", () => {
        window.printed = [...document.querySelectorAll(".plot")].map((plot) => plot.layout.width);
    })""")
    pages = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
    assert {*page.evaluate("printed")} == {976} and 4 <= pages <= 5
    assert page.evaluate(FAULTS) == []  # and is a phone's again
    page.emulate_media(media="print")
    shown = page.locator("select:visible, .modebar:visible, .part:visible").count()
    unbroken = page.eval_on_selector("figure", "figure => getComputedStyle(figure).breakInside")
    page.emulate_media(media="null")
    assert not shown and unbroken == "avoid"


def test_long_labels_stay_whole_on_a_phone_and_a_short_loan_fills_its_plot(run, opened):
    names = [f"the_board_s_{word}_scenario_of_december" for word in ("adverse", "severe")]
    scenarios = {names[0]: {"mortgage.years": 1}, names[1]: {"mortgage.years": 5}}
    run(f"scenarios={json.dumps(scenarios)}", FEW, "output.path=a.zarr")
    page = opened("a.html", PHONE)
    assert page.evaluate(FAULTS) == []
    assert page.locator("#explore .xtick").all_text_contents() == names
    assert page.evaluate("document.querySelector('#picture-3 .plot').layout.xaxis.range[1]") < 2


def test_the_plots_start_at_the_chosen_cell(run, opened):
    words = "behaviour.bias=0..90bp/10bp", "fees.penalty=[0,1%]", "behaviour.differential=60bp"
    lead = "output.lead={behaviour.bias:20bp,fees.penalty:1%}"
    cube = run(*words, lead, FEW, "output.path=a.zarr")
    page, at = opened("a.html"), cube.sel(fees_penalty=0.01)
    choose(page, "explore", over="behaviour.bias", by="nothing")
    assert floats(traces(page, "explore")[0]["y"]) == shown(at.premium)
    at = at.sel(behaviour_bias=0.002)
    assert floats(traces(page, "picture-1")[0]["x"]) == shown(at.profit_quantile)
    choose(page, "picture-2", by="behaviour.bias")  # eight even steps of the ten would miss it
    (line,) = (trace for trace in traces(page, "picture-2") if trace["name"] == "20bp")
    assert floats(line["y"]) == shown(at.threshold)


def test_the_committees_page_has_its_tables(run, opened, folder):
    (folder / "tape.csv").write_text(
        "id,balance,rate,rate type,type,months_left,age\nA,300000,6.25%,fixed,annuity,300,60\n"
        "B,200000,3%,fixed,linear,100,20\nC,77000,5%,floating,linear,100,20\n"
    )
    (folder / "curve.csv").write_text("date,1Y,10Y\n2024-06-28,3%,4%\n")
    words = "book.path=tape.csv", "book.as_of=2024-06-30", "rates.curve=curve.csv"
    words += "mortgage.offer=6%", "study.hedge=swaps", "output.path=a.zarr"
    with pytest.warns(UserWarning, match="no burnout"):
        cube = run("study=portfolio", *words)
    page = opened("a.html")

    def rows(where):
        return [row.split("\t") for row in page.locator(f"{where} tbody tr").all_inner_texts()]

    assert page.locator("#dates span").all_inner_texts() == ["Curve: 2024-06-28", "Loans: 2024-06"]
    assert page.inner_text("#loan").startswith(
        "A book of 2 loans that owes 500,000 at a mean rate of 4.95%."
    )
    assert "Cost of the hedge" not in page.inner_text("#table-1")  # swaps at par cost nothing
    assert ["Option's cost to the lender", f"{cube.option_value.item():,.0f}"] in rows("#table-1")
    worst = [f"{cube[name].min().item():,.0f}" for name in ("shock_change", "hedged_shock_change")]
    assert page.locator("#table-2 .worst").all_inner_texts() == worst
    assert rows("#table-3")[-1][1] == f"{cube.key_rate_duration.sum().item():.4f}"
    first_year = cube.sel(month=slice(1, 12))
    assert rows("#table-4")[0][:2] == ["1 to 12", f"{first_year.interest.sum().item():,.0f}"]
    assert rows("#table-4")[0][-1] == f"{first_year.remaining_balance[-1].item():,.0f}"
    by_coupon = [["3%", "1", "200,000"], ["6%", "1", "300,000"], ["Total", "2", "500,000"]]
    assert [row[:3] for row in rows("#table-5")] == by_coupon
    assert rows("#left-out") == [["With a floating rate", "1", "77,000", "C"]]
    assert page.locator("#table-2 #picture-1 .main-svg").count()
    assert rows("#table-2")[1][:3] == ["parallel_down", "-200.00", "-200.00"]


def test_the_end_of_a_fit_is_marked(run, opened):
    run("study=prepayment", "performance.until=[2020-06,2024]", "output.path=a.zarr")
    page, marks = opened("a.html"), "document.querySelector('#picture-1 .plot').layout.shapes"
    assert [trace["name"] for trace in traces(page, "picture-1")] == ["Observed CPR", "Fitted CPR"]
    assert {shape["x0"][:7] for shape in page.evaluate(marks)} == {"2020-07"}
    choose(page, "picture-1", performance_until="2024")
    assert not page.evaluate(marks)


def test_any_result_is_drawn_over_any_two_parameters(run, opened):
    sweeps = "rates.theta=[4%,0,2%]", "mortgage.type=[linear,annuity]", "fees.penalty=[0,1%]"
    cube = run(*sweeps, FEW, "output.path=a.zarr").sortby("rates_theta")
    page = opened("a.html")
    choose(page, "explore", result="Expected shortfall", over="rates.theta", by="mortgage.type")
    choose(page, "explore", fees_penalty="1%")
    at = cube.sel(fees_penalty=0.01)
    for trace in traces(page, "explore"):
        line = at.sel(mortgage_type=trace["name"])
        assert trace["x"] == [0, 2, 4] and floats(trace["y"]) == shown(line.expected_shortfall)
        assert floats(trace["error_y"]["array"]) == shown(line.expected_shortfall_stderr)
    assert page.text_content("#explore .ytitle") == "Expected shortfall (%)"
    choose(page, "explore", kind="heat map")
    assert floats(traces(page, "explore")[0]["z"]) == shown(at.expected_shortfall.T)

    swings = [float((cube.premium.max(d) - cube.premium.min(d)).mean()) for d in cube.status.dims]
    assert traces(page, "influence")[0]["x"] == pytest.approx(1e4 * np.sort(swings)[::-1])

    for index in range(page.locator("#explore [name=result] option").count()):
        page.select_option("#explore [name=result]", index=index)
        assert traces(page, "explore")


def test_users_text_stays_text(run, opened, folder):
    scenarios = {MARKUP: {"rates.r0": 0.03}, "<b>/* plotly.js */": {"rates.r0": 0.02}}
    quoted = MARKUP.replace('"', '""')
    (folder / "<i>.csv").write_text(
        f'id,balance,rate,type,months_left\n"{quoted}",1000,3%,linear,120\n'
    )
    words = f"scenarios={json.dumps(scenarios)}", "book.path=<i>.csv", "output.path=<u>.zarr"
    run("study=book", *words, FEW)
    page = opened("<u>.html")
    assert not page.locator("img, i, u, svg a").count()
    assert page.locator("#explore .xtick").all_text_contents() == list(scenarios)
    assert page.text_content("#picture-1 .ytick") == MARKUP
    assert MARKUP in page.inner_text("#answer table")


@pytest.mark.parametrize("pending", [1, 2])
def test_an_unfinished_cube_says_so_and_shows_no_value_that_it_does_not_vouch_for(
    run, opened, pending
):
    cube = run("rates.theta=[2%,4%]", FEW, "output.path=a.zarr")
    shutil.rmtree("a.zarr/status/checksums")  # as in 0.1.0, killed before it stored the status
    status = zarr.open_array("a.zarr/status")
    status.with_config({"write_empty_chunks": True})[-pending:] = 0
    ReportFile("a.zarr").write(open_view("a.zarr"))
    page = opened("a.html")
    assert f"{pending} of 2 scenarios have no result" in page.inner_text("#answer")
    assert "rates.theta\xa0=\xa04%" in page.inner_text("#missing")
    assert cube.answer[0] not in page.inner_text("#answer")
    if pending == 1:
        assert traces(page, "explore")[0]["y"] == [
            pytest.approx(1e4 * cube.premium[0].item()),
            None,
        ]


def test_a_selection_plots_the_values_of_the_labels_that_it_keeps(run, opened, monkeypatch):
    monkeypatch.setattr("pipeline.report.selection.MOST_VALUES", 3000)
    sweeps = "behaviour.bias=-50bp..100bp/5bp", "fees.penalty=0..1%/50bp"
    cube = run(*sweeps, "behaviour.differential=60bp", FEW, "output.path=a.zarr")
    page = opened("a.html")
    assert "of the 31 values of behaviour.bias" in page.inner_text("#selection")
    choose(page, "explore", over="behaviour.bias", by="nothing")
    (line,) = traces(page, "explore")
    assert {-50, 0, 100} <= {*line["x"]} and len(line["x"]) < 31
    kept = cube.premium.sel(behaviour_bias=floats(line["x"]) / 1e4, method="nearest")
    assert floats(line["y"]) == shown(kept.sel(fees_penalty=0))
    base = cube.threshold.sel(behaviour_bias=0, fees_penalty=0)
    (curve,) = traces(page, "picture-2")
    assert floats(curve["y"]) == shown(base.sel(month=curve["x"]))
