"""What a report and a summary lead with: the loan, the chosen cell, and findings alone."""

import html
import re
import shlex

import numpy as np
import pytest

from pipeline.cube.view import open_view
from pipeline.report.cell import StoredCell
from pipeline.report.page import page
from pipeline.terminal.summary import summary

FEW = "simulation.paths=400"
SHORT = f"mortgage.years=3 {FEW}"
BACKTEST = "study=backtest history.start=2024-09 mortgage.years=2"
ONE_LOAN = "study=portfolio mortgage.years=3"
VALUATION = "study=valuation mortgage.years=3"


@pytest.fixture
def view(run):
    def made(words):
        run(*words.split(), "output.path=a.zarr", "output.report=false", "cluster=serial")
        return open_view("a.zarr")

    return made


@pytest.fixture(autouse=True)
def _without_plotly(monkeypatch):
    monkeypatch.setattr("pipeline.report.page._plotly", bytes)


def texts(cube, pattern):
    found = re.findall(pattern, page(cube, "a", "a.zarr").decode(), re.S)
    return [" ".join(html.unescape(re.sub("<.*?>", "", own)).split()) for own in found]


def paragraph(cube, name):
    return texts(cube, rf'<p id="{name}".*?>(.*?)</p>')[0]


def tiles(cube):
    return texts(cube, r'<div class="card">.*?<b>(.*?)</b>')


@pytest.mark.parametrize(
    ("words", "hidden"),
    [
        (SHORT, "expected_profit"),
        (f"{SHORT} fees.premium=10bp", "premium"),
        (f"{FEW} fees.premium=0 fees.penalty=fair", "premium expected_profit"),
        (
            "mortgage.years=3 simulation.engine=grid fees.premium=0 fees.upfront=fair",
            "premium expected_profit premium_error",
        ),
        (f"{SHORT} mortgage.lockout_months=35", "premium expected_profit expected_shortfall"),
        (f"{SHORT} fees.compensation=1", "premium expected_profit expected_shortfall"),
        (f"{SHORT} fees.compensation=1 fees.free_share=10%", "expected_profit"),
        (f"{SHORT} behaviour.inert=1 fees.upfront=1%", "expected_profit"),
        (f"{SHORT} rates.sigma=0 mortgage.discount_rule=none", "expected_profit"),  # zero by chance
        (f"{VALUATION} study.spread=par", "value par_rate"),
        (f"{VALUATION} study.spread=par mortgage.age_months=12", ""),
        (f"{VALUATION} mortgage.window_months=36", "option_value"),
        (f"{ONE_LOAN} study.hedge=swaps", "value price"),
        (f"{ONE_LOAN} mortgage.price=98% fees.penalty=1%", "value price"),
        (f"{ONE_LOAN} study.spread=0 behaviour.attention=0", "oas option_value"),
        (f"{ONE_LOAN} mortgage.rate=7%", ""),
        (
            f"study=book {FEW} behaviour.inert=1",
            "book_expected_loss book_expected_shortfall premium",
        ),
        (f"study=flexible {SHORT} mortgage.options=0", "option_value premium"),
        (f"study=flexible {SHORT} rates.r0=1%", "option_value premium"),
        (
            f"{BACKTEST} fees.premium=0 fees.compensation=1",
            "premium realised_profit profit_to_date",
        ),
        ("study=equilibrium mortgage.rates=[3%,4%,5%,6%]", "iterations"),
        ("study=endogenous behaviour.intensity=0 study.short_rates=[2%,4%]", "prepayment_spread"),
        (
            "study=market swaptions.quotes=[[1,10,90bp]] rates.sigma=implied",
            "kappa volatility_rmse",
        ),
        ("study=prepayment behaviour.seasonality=0 performance.until=2015", "seasonality"),
    ],
)
def test_what_the_inputs_settle_is_not_shown_and_all_else_is(view, words, hidden):
    cube = view(words)
    cell = StoredCell(cube)
    for name, value in cell.foregone.items():
        if np.isfinite(cell[name]).any():  # 0.5 bp is the tolerance of the roughest solver
            assert cell[name] == pytest.approx(value, abs=5e-5), name
    solved = [own for own in cube.headline if np.isfinite(own.values).any()]
    kept = [own for own in solved if own.name not in hidden.split()]
    assert re.findall(r"^(\w+): ", summary(cube).partition("Warning")[0], re.M) == [
        own.name for own in kept
    ]
    assert tiles(cube) == [own.title for own in kept if not solved[0].dims]


def test_a_threshold_without_fees_has_no_tile_for_what_they_cause(view):
    cube = view(f"study=threshold mortgage.balance=1e5 fees.amount=[0,500] {SHORT}")
    names = "adl_fall", "payback_months"
    assert [StoredCell(cube)[name] for name in names] == [0, 0]
    with_fees = tiles(cube.led_by([("fees.amount", "500")]))
    assert {*with_fees} - {*tiles(cube)} == {cube.fields[name].title for name in names}


def test_tiles_go_by_the_lead_cell_and_a_column_by_all_its_rows(view):
    cube = view(f"scenarios={{fair:{{}},given:{{fees.premium:10bp}}}} {SHORT}")
    given = cube.led_by([("scenario", "given")])
    assert "Expected profit" not in tiles(cube) and tiles(given)[0] == "Expected profit"
    assert "fair premium" in paragraph(cube, "loan") and "of 10 bp" in paragraph(given, "loan")
    assert "expected_profit" in summary(cube)


@pytest.mark.parametrize(
    ("words", "sentences"),
    [
        (
            f"{FEW} mortgage.years=8 mortgage.type=linear rates.r0=2.5% mortgage.lockout_months=12 "
            "mortgage.window_months=6 mortgage.floor=0 fees.penalty_steps=[2%,1%] fees.cost=0.5% "
            "fees.free_share=10% fees.upfront=1%",
            "An 8-year linear loan at 2.5% plus the fair premium, with an upfront fee of 1%. It "
            "may be refinanced every 6 months, after a lockout of 12 months, while the market rate "
            "is over 0%, with a penalty of 2% and 1% by year of the loan and costs of 0.5% of the "
            "balance; 10% of the balance is free of penalty.",
        ),
        (
            "study=valuation mortgage.fixed_years=2 mortgage.age_months=1 mortgage.price=98% "
            "mortgage.lockout_months=24",
            "A 30-year interest-only loan at 4%, with a fixed period of 2 years, 1 payment made "
            "and a price of 98%. It cannot be refinanced.",
        ),
        (
            f"study=flexible {SHORT} mortgage.options=[1,9] mortgage.payments_per_year=4",
            "The base case is a 3-year pro rata loan at 5%, paid quarterly. It may be refinanced "
            "once, with no penalty.",
        ),
    ],
)
def test_the_loan_is_named_with_its_terms(view, words, sentences):
    assert paragraph(view(words), "loan") == sentences


def test_the_runs_date_is_shown_if_the_cube_has_one(view):
    cube, date = view(SHORT), r'id="run-date">(.*?)<'
    assert texts(cube, date) == [f"run on {cube.attrs.pop('run_date')}"] and not texts(cube, date)


def test_the_page_and_the_summary_lead_with_the_chosen_cell(view):
    cube = view(f"rates.r0=1%..5%/10bp fees.premium=10bp behaviour.differential=60bp {SHORT}")
    assert not summary(cube).strip().startswith("At ")
    led = cube.led_by([("rates.r0", "4.7%")])  # which no even sample of the 41 rows holds
    profit = 100 * led.fields["expected_profit"].values[37]
    title, first, *rest = summary(led).strip().splitlines()
    assert title == "At rates.r0=4.7%:" and first.startswith("expected_profit")
    assert any(row.startswith("4.7%") for row in rest)
    (row,) = texts(led, r'<tr class="base">(.*?)</tr>')
    tile = texts(led, r'<div class="value">(.*?)</div>')[0]
    for text in (first.removeprefix("expected_profit"), row.removeprefix("4.7%"), tile):
        figure = text.split()[0]
        assert figure == f"{profit:.{len(figure.partition('.')[2])}f}"
    assert "at 4.7%" in paragraph(led, "loan")
    assert "a chosen base case, which has rates.r0 = 4.7%" in paragraph(led, "base")
    command = shlex.split(texts(led, r"name it as in <code>(.*?)</code>")[0])
    assert command[:3] == ["reficube", "report", "a.zarr"]
    assert cube.led_by([command[3].split("=")]).base["rates_r0"] == 38


def test_a_chosen_cell_of_curves_is_put_in_words_and_one_with_no_result_says_so(view):
    led = view("study=equilibrium fees.cost=[3%,1%]").led_by([("fees.cost", "1%")])
    low, *_, high = 100 * led.fields["mortgage_rate"].values[1]
    assert (
        f"Rate of a new loan: from {low:.3f}% to {high:.3f}%" in texts(led, '"lead">(.*?)</p>')[0]
    )
    led.status[1] = 0
    assert "It has no result" in texts(led, '"lead">(.*?)</p>')[0]
    assert summary(led).strip().startswith("At fees.cost=1%:\nNo figure")


def test_a_rate_sheet_leads_with_the_par_rate(view):
    cube = view("+sweep=rate_sheet mortgage.fixed_years=[2,5] fees.penalty=0")
    assert tiles(cube)[0] == "Par rate" and summary(cube).split()[0] == "par_rate"
    rate = cube.fields["par_rate"].values[cube.base["mortgage_fixed_years"]]
    assert f"worth par at a rate of {rate:.2%}" in cube.attrs["answer"][0].partition(". ")[0]
