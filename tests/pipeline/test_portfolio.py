import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray

from models.parameters import InputError
from pipeline.cube.view import open_view
from pipeline.export.formats import Target
from pipeline.export.table import tidy
from pipeline.report.record import record_of

EXAMPLES = Path(__file__).parents[2] / "conf" / "examples"
BOOK = f"book.path={EXAMPLES / 'synthetic_book.csv'}"
CURVE = f"rates.curve={EXAMPLES / 'synthetic_curve.csv'}", "curve.compounding=annual"
QUOTES = f"swaptions.quotes={EXAMPLES / 'synthetic_swaptions.csv'}"
PAST = f"history.path={EXAMPLES / 'synthetic_history.csv'}", "book.as_of=2024-12-31"
MONTHLY_JOB = "study=portfolio", BOOK, *CURVE, *PAST, QUOTES, "rates.sigma=implied"
MONTHLY_JOB += "mortgage.offer=3.5%", "+borrowers=us_agency", "study.hedge=swaps_and_swaptions"
QUIET = "cluster=serial", "output.report=false"


def test_a_sweep_over_dates_on_workers_gives_each_dates_own_figures(main, run):
    dates = "curve.date=[2024-10,2024-11,2024-12]"
    done = main(*MONTHLY_JOB, dates, "cluster.workers=2", "output.path=a.zarr")
    assert done.returncode == 0 and "Warning" not in done.stdout, done.stderr
    cube = xarray.open_zarr("a.zarr").load()
    alone = run(*MONTHLY_JOB, "curve.date=2024-11", *QUIET)
    for name in alone.data_vars:
        own = cube[name].sel(curve_date="2024-11").values
        assert own == pytest.approx(alone[name].values, rel=1e-10, abs=1e-6, nan_ok=True), name
    assert cube.base == {"curve_date": 2}
    assert len({*cube.value.values}) == len({*cube.fitted_sigma.values}) == 3
    assert cube.dates == {"curve": ["2024-10-31", "2024-11-29", "2024-12-31"], "book": ["2024-12"]}
    assert cube.checksums.keys() == {"book", "curve", "history", "swaptions"}


def test_a_book_that_is_cut_into_parts_gives_the_same_cube(run, monkeypatch):
    whole = run(*MONTHLY_JOB, *QUIET)
    monkeypatch.setattr("pipeline.planning.plan.Plan.parts", lambda *_: 3)
    cut = run(*MONTHLY_JOB, *QUIET, "output.path=cut.zarr")
    xarray.testing.assert_allclose(cut, whole, rtol=1e-9, atol=1e-6)


def test_the_shocks_the_hedge_and_the_loan_may_be_swept(run):
    words = "study.shocks=[USD,EUR_2016]", "study.hedge=[none,swaps]", "mortgage.years=[5,10]"
    cube = run("study=portfolio", *words, *QUIET)
    assert cube.status.shape == (2, 2, 2) and (cube.status == 1).all()
    assert cube.hedge_cost.sel(study_hedge="none").isnull().all()
    assert cube.present_value.sum("month").values == pytest.approx(cube.value.values)
    own = run("study=portfolio", "study.shocks=[2%,250bp,1%]", "mortgage.years=5", *QUIET)
    named = cube.sel(study_shocks="EUR_2016", study_hedge="none", mortgage_years=5)
    assert own.shock_change.values == pytest.approx(named.shock_change.values, abs=1e-12)


def test_one_loan_burns_out_from_the_date_that_is_given(run):
    loan = "study=portfolio", "mortgage.age_months=60", "mortgage.years=15", *QUIET
    with pytest.warns(UserWarning, match="no burnout"):
        fresh = run(*loan)
    assert run(*loan, *PAST).option_value < 0.9 * fresh.option_value


def test_the_recorded_command_keeps_a_market_that_equals_the_examples(run):
    market = "rates.curve=[[30,4%]]", "mortgage.offer=6%", *PAST
    cube = run("study=portfolio", BOOK, *market, *QUIET, "output.path=a.zarr")
    again = run(*shlex.split(record_of(open_view("a.zarr")).command)[1:], *QUIET)
    assert again.config == cube.config


def test_the_workbook_has_a_sheet_for_each_part_of_the_page(run):
    cube, view = run(*MONTHLY_JOB, *QUIET, "output.path=a.zarr"), open_view("a.zarr")
    Target("a.xlsx", False).write(tidy(view, [], 10), view)
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("a.xlsx")}
    own = ["Value", "Shocks", "Key rates", "Run-off", "Coupons", "Left out", "Dates"]
    assert list(sheets) == ["results", *own, "example defaults", "columns", "assumptions"]
    for title in own[:5]:
        for name, *values in zip(*sheets[title], strict=True):
            if name != "status":
                assert values == pytest.approx(np.atleast_1d(cube[name].values).tolist()), name
    assert sheets["Dates"][1:] == [("Curve", "2024-12-31"), ("Loans", "2024-12")]
    assert "hedge_notional" in [row[0] for row in sheets["columns"]]


def test_implied_is_the_markets_fit_in_any_study_on_a_curve(run):
    both = run("study=market", *CURVE, QUOTES, *QUIET)
    short = "study=valuation", "rates=hull_white", "mortgage.years=5", *CURVE, *QUIET
    used = run(*short, QUOTES, "rates.kappa=implied", "rates.sigma=implied")
    assert [used.fitted_kappa, used.fitted_sigma] == [both.kappa, both.sigma]
    typed = run(*short, f"rates.kappa={both.kappa.item()}", f"rates.sigma={both.sigma.item()}")
    assert used.value == typed.value

    held = run(
        "study=market", *CURVE, QUOTES, "rates.kappa=[0,0.06]", "rates.sigma=implied", *QUIET
    )
    assert held.kappa.values.tolist() == [0, 0.06] and not held.warnings
    assert held.sigma[0] < both.sigma < held.sigma[1]
    assert (held.volatility_rmse > both.volatility_rmse).all()


def test_the_synthetic_swaptions_go_with_the_examples_curve_alone(run):
    example, own = run("study=market", *QUIET), run("study=market", *CURVE, *QUIET)
    assert "synthetic" in example.answer[0] and example.model_volatility.shape == (5, 5)
    assert own.kappa.isnull() and own.status == 1
    with pytest.warns(UserWarning, match="rates.kappa has no effect"):
        assert run("study=market", "rates.kappa=0.2", *QUIET).sigma.item() == example.sigma.item()


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ([BOOK], "needs rates.curve and mortgage.offer"),
        ([BOOK, *CURVE], "needs mortgage.offer"),
        ([BOOK, "mortgage.offer=6%"], "needs rates.curve:"),
        ([BOOK, *CURVE, "mortgage.offer=6%", "mortgage.rate=5%"], "each loan has its own"),
        (["book.type=annuity"], "ignored without a file"),
        (["fees.compensation=50%"], "refused in this study"),
        (["behaviour.rule=optimal"], "flat rule"),
        (["behaviour.lag_months=2"], "next payment"),
        (["rates=vasicek"], "hull_white"),
        (["study.shocks=usd"], "study.shocks=USD"),
        (["study.shocks=[200,300,225]"], "200bp"),
        (["study.shocks=[1%,2%]"], "three sizes"),
        (["study.shocks=[0,1%,1%]", "study.hedge=swaps_and_swaptions"], "parallel shock"),
        (["rates.sigma=implied"], "needs swaption volatilities"),
        (["rates.sigma=[1%,implied]", QUOTES], "Use scenarios"),
        ([QUOTES], "only for a parameter that is `implied`"),
        (["rates.sigma=implied", "swaptions.quotes=[[1,10,22%]]"], "lognormal"),
        (["rates.kappa=implied", "rates.sigma=0", QUOTES], "above 0"),
        (["mortgage.age_months=60", PAST[0], "book.as_of=2030-01"], "needs the rate of 2025-01"),
    ],
)
def test_bad_input_names_its_cause(run, words, fault):
    with pytest.raises(InputError, match=fault):
        run("study=portfolio", *words)


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ([*CURVE, "book.as_of=2025-02"], "2 months apart"),
        (["mortgage.offer=0.62%"], "Check the offer"),
        ([BOOK, *CURVE, *PAST, "mortgage.offer=4%", "study.spread=1%"], "have no effect here"),
    ],
)
def test_input_that_looks_wrong_is_a_warning_in_the_workbook_too(run, words, warning):
    with pytest.warns(UserWarning, match=warning):
        run("study=portfolio", *words, "mortgage.years=10", *QUIET, "output.path=a.zarr")
    view = open_view("a.zarr")
    Target("a.xlsx", False).write(tidy(view, [], 10), view)
    assert warning in openpyxl.load_workbook("a.xlsx")["warnings"]["A2"].value


def test_a_price_out_of_reach_is_no_solution(run):
    cube = run("study=portfolio", "mortgage.years=1", "mortgage.price=[99%,300%]", *QUIET)
    assert cube.status.values.tolist() == [1, 2] and "reaches the price" in cube.no_solution[0]


@pytest.mark.parametrize(
    ("words", "day"),
    [
        ("book.as_of=2024-11-14", "2024-11-14"),
        ("book.as_of=2024-11-17", "2024-11-15"),  # a Sunday
        ("book.as_of=2024-11", "2024-11-29"),
        ("book.path=dated.csv", "2024-11-29"),
        ("book.as_of=2024-11-14 curve.date=2024-11", "2024-11-29"),
        ("book.as_of=2025-01-31", "2024-12-02"),
        ("", "2024-12-02"),
    ],
)
def test_the_curve_is_that_of_the_books_date_where_the_file_has_it(run, folder, words, day):
    days = ("2024-11-14", "2024-11-15", "2024-11-18", "2024-11-29", "2024-12-02")
    rows = [f"{own},3.{n}%,4.{n}%" for n, own in enumerate(days)]
    (folder / "curves.csv").write_text("\n".join(["date,1Y,10Y", *rows]))
    header, loan = "id,balance,rate,type,months_left", "a,1000,5%,annuity,120"
    (folder / "tape.csv").write_text(f"{header}\n{loan}\n")
    (folder / "dated.csv").write_text(f"{header},as of\n{loan},2024-11-30\n")
    job = "study=portfolio book.path=tape.csv rates.curve=curves.csv mortgage.offer=5% dry_run=true"
    outline = run(*job.split(), *words.split())
    assert outline.dates["curve"] == [day]
    assert [day in text for text in outline.inputs if "quotes" in text or "rates of" in text] == [
        True
    ]
    assert "behaviour.psa" in [key for key, *_ in outline.example_defaults]
