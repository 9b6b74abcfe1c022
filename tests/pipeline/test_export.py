import csv
import json
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from unittest.mock import patch

import openpyxl
import pandas
import pytest
import zarr

from models.parameters import InputError
from pipeline.export.__main__ import _export

FEW = "simulation.paths=2000"
read_excel = partial(pandas.read_excel, engine="calamine")
READERS = {"csv": pandas.read_csv, "XLSX": read_excel, "parquet": pandas.read_parquet}
TEXTS = ["=1+1", "+31", "-x", "@SUM(A1)", "#N/A", "007", 'Zoë, "B"']


def export(*words):
    """What the command prints, from this process."""
    with patch("sys.argv", ["export", *words]), redirect_stdout(StringIO()) as printed:
        assert _export()
    return printed.getvalue()


@pytest.mark.parametrize("ending", READERS)
def test_a_table_equals_xarrays_own(run, ending):
    sweeps = "rates.theta=[4%,0,2%]", "mortgage.type=[linear,annuity]"
    cube = run(*sweeps, FEW, "output.path=a.zarr")
    assert "threshold. Use --over month" in export("a.zarr", f"new/a.{ending}")
    table = READERS[ending](f"new/a.{ending}")
    assert (table.pop("status") == "done").all()
    plain = cube.drop_dims(["month", "year", "probability"]).reset_coords(drop=True)
    expected = plain.drop_vars("status").to_dataframe(cube.status.dims).reset_index()
    # Excel keeps sixteen digits, and reads a column of zeros as whole numbers.
    pandas.testing.assert_frame_equal(
        table, expected, check_like=True, check_dtype=False, rtol=1e-12, atol=1e-15
    )


def test_rows_run_over_the_dimensions_asked_for_in_any_order(run):
    cube = run("study=equilibrium", "fees.cost=[0,3%]", "output.path=a.zarr")
    dims = ["short_rate", "remaining", "origin_rate"]
    export("a.zarr", "a.parquet", "--over", *dims)
    table = pandas.read_parquet("a.parquet").set_index(["fees_cost", *dims])
    expected = cube[["refinance", "mortgage_rate", "iterations"]].reset_coords(drop=True)
    expected = expected.to_dataframe(["fees_cost", *dims])
    pandas.testing.assert_frame_equal(table[expected.columns], expected)


def test_a_workbook_shows_each_number_in_its_unit(run):
    words = "study=book", "fees.penalty=[0,1%]", "simulation.paths=400", "output.report=false"
    cube = run(*words, "output.path=a.zarr")
    export("a.zarr", "a.xlsx")
    workbook = openpyxl.load_workbook("a.xlsx")
    cells = {column[0].value: column[-1] for column in workbook["results"].columns}
    formats = {
        "fees_penalty": "0.00##%",
        "premium": "0.0000%",
        "book_expected_loss": "#,##0.00",
        "loan_months_left": "#,##0",
        "loan": "General",
    }
    assert {name: cells[name].number_format for name in formats} == formats
    assert cells["premium"].value == pytest.approx(cube.premium[1].item(), rel=1e-12)
    assert ("run_date", cube.run_date, None) in workbook["assumptions"].values


def test_dates_are_dates(run):
    cube = run("study=backtest", "history.start=2024", "output.path=a.zarr")
    export("a.zarr", "a.xlsx")
    assert list(read_excel("a.xlsx").vintage) == list(cube.vintage.values)


def test_users_text_is_never_a_formula(run, folder):
    with (folder / "loans.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(text, 1000, "3%", "linear", 120) for text in TEXTS]
        csv.writer(file).writerows([("id", "balance", "rate", "type", "months_left"), *rows])
    scenarios = f"scenarios={json.dumps({'=A1': {'rates.r0': 0.02}})}"
    run("study=book", "book.path=loans.csv", scenarios, FEW, "output.path=a.zarr")
    for ending in READERS:
        export("a.zarr", f"a.{ending}")

    assert list(pandas.read_parquet("a.parquet").loan) == TEXTS
    workbook = openpyxl.load_workbook("a.XLSX")
    assert [cell.value for cell in workbook["results"]["B"]] == ["loan", *TEXTS]
    kinds = {cell.data_type for sheet in workbook for row in sheet.rows for cell in row}
    assert kinds.isdisjoint("fe")
    table = pandas.read_csv("a.csv", dtype=str, keep_default_na=False)
    assert list(table.loan) == [f"'{text}" for text in TEXTS[:4]] + TEXTS[4:]
    assert {*table.scenario} == {"'=A1"} and {*table.rates_r0} == {"0.02"}


def test_an_unfinished_cell_is_marked_and_empty(run):
    run("rates.theta=[2%,4%]", FEW, "output.path=a.zarr")
    shutil.rmtree("a.zarr/status/checksums")
    zarr.open_array("a.zarr/status")[1] = 0
    assert "not complete" in export("a.zarr", "a.csv")
    table = pandas.read_csv("a.csv")
    assert list(table.status) == ["done", "pending"]
    assert list(table.premium.isna()) == [False, True]


def test_bad_input_names_its_cause_and_writes_nothing(run, folder):
    run("study=valuation", "output.path=a.zarr")
    (folder / "mine.csv").write_text("mine")
    before = sorted(folder.iterdir())
    for words, cause in {
        ("a.zarr", "a.xls"): "ends in .csv, .xlsx or .parquet",
        ("a.zarr", "mine.csv"): "add --overwrite",
        ("a.zarr", "mine.csv/a.csv"): "cannot be written",
        ("b.zarr", "a.csv"): "b.zarr holds no cube",
        ("a.zarr", "a.csv", "--over", "day"): "runs over month, year",
    }.items():
        with pytest.raises(InputError, match=cause):
            export(*words)
    words = sys.executable, "-m", "pipeline.export", "a.zarr", "mine.csv"
    result = subprocess.run(words, capture_output=True, text=True)
    assert result.returncode == 2 and "add --overwrite" in result.stderr
    assert sorted(folder.iterdir()) == before and (folder / "mine.csv").read_text() == "mine"
    export("a.zarr", "mine.csv", "--overwrite")
    assert len(pandas.read_csv("mine.csv")) == 1


def test_more_rows_than_excel_takes_are_refused(run):
    words = "rates=hybrid", "mortgage.years=30", "mortgage.payments_per_year=12"
    run("study=equilibrium", *words, "fees.cost=[3%,4%]", "output.path=a.zarr")
    with pytest.raises(InputError, match="this file takes 1,048,575"):
        export("a.zarr", "a.xlsx", "--over", "remaining,origin_rate,short_rate")
