"""The summary and the report say what a figure is, and which example it still rests on."""

import html
import json
import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

from models.parameters import InputError
from pipeline import studies
from pipeline.config.arguments import parse
from pipeline.config.examples import LEAD
from pipeline.config.request import check
from pipeline.cube.view import open_view
from pipeline.export.__main__ import _export
from pipeline.installation import ROOT
from pipeline.planning import plan
from pipeline.planning.layout import results_of
from pipeline.report.record import record_of
from pipeline.terminal.command import command as terminal

FEW = ("simulation.paths=400", "cluster=serial", "output.path=a.zarr")
BOOK = "study=book book.path=book.csv"
DYNAMICS = "rates.kappa rates.sigma rates.zeta"
DUTCH = "mortgage.term_discounts"


@pytest.fixture
def own(folder):
    for name in ("book", "history", "curve"):
        shutil.copy(ROOT / f"conf/examples/synthetic_{name}.csv", f"{name}.csv")


def shown(words, capsys):
    """What the terminal prints after the run, and the words of the report's answer."""
    assert terminal(words)
    page = Path("a.html").read_text(encoding="utf-8").partition('id="answer">')[2]
    page = html.unescape(re.sub("<[^>]+>", " ", page.partition("</section>")[0]))
    printed = re.split(r"Finished in .*|already complete .*", capsys.readouterr().out)[1]
    return " ".join(printed.split()), " ".join(page.split())


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        (BOOK, f"rates.r0 rates.theta {DYNAMICS} {DUTCH}"),
        (f"{BOOK} rates.r0=3% rates.theta=[4%,5%] {DUTCH}=[[0,0]]", DYNAMICS),
        ("history.path=history.csv rates.r0=fit", f"rates.theta {DYNAMICS} {DUTCH}"),
        ("study=backtest history.path=history.csv", f"rates.theta {DYNAMICS} {DUTCH}"),
        ("study=calibration history.path=history.csv rates=vasicek", ""),
        (
            f"{BOOK} scenarios={{a:{{rates.r0:3%,rates.theta:5%}},b:{{rates.r0:6%}}}}",
            f"rates.theta {DYNAMICS} {DUTCH}",
        ),
        (
            "study=portfolio rates.curve=curve.csv curve.compounding=annual rates.sigma=0.9%",
            "rates.kappa mortgage.offer behaviour.psa study.shocks",
        ),
        (
            f"{BOOK} +sweep=book_stress rates.sigma=2%",
            f"rates.r0 rates.theta rates.kappa rates.zeta {DUTCH}",
        ),
        ("study=book", ""),
        ("rates.r0=2%", ""),
    ],
)
def test_the_defaults_that_are_named(run, own, words, keys):
    defaults = run(*words.split(), "dry_run=true").example_defaults
    assert [key for key, _, _ in defaults] == keys.split()


def test_they_begin_the_summary_and_the_report_until_they_are_typed(own, capsys):
    for text in shown([*BOOK.split(), *FEW], capsys):
        assert text.startswith(f"{LEAD} rates.r0=3%") and "Dutch" in text
        assert "fees.reinvest=without_premium" in text  # which tells its premium from the other
    # The same job, so nothing is computed.
    for text in shown([*BOOK.split(), *FEW, "rates.r0=3%"], capsys):
        assert text.startswith(f"{LEAD} rates.theta=4%")
    record = record_of(open_view("a.zarr"))
    assert "rates.r0=3%" in shlex.split(record.command) and "theta" not in record.command


def test_the_report_of_a_released_cube_names_them_too(run, own):
    run(*BOOK.split(), *FEW, "rates.r0=6%", "output.report=false")
    cube = open_view("a.zarr")
    stored = cube.attrs.pop("example_defaults")
    assert json.loads(json.dumps(record_of(cube).defaults)) == stored and len(stored) == 5


@pytest.mark.parametrize(
    ("words", "phrases"),
    [
        ("mortgage.years=5", ["study=book stops at refinancing", "paid after refinancing"]),
        ("study=threshold rates.sigma=1%", ["no rate to wait for", "A negative threshold means"]),
        ("study=threshold rates.sigma=[1%,2%]", ["A negative threshold means"]),
    ],
)
def test_a_figure_is_explained_where_it_is_shown(folder, capsys, words, phrases):
    for text in shown([*words.split(), *FEW], capsys):
        assert all(phrase in text for phrase in phrases)


@pytest.mark.parametrize("name", studies.STUDIES)
def test_each_reading_is_of_a_result(name):
    study = studies.load(name)
    assert study.readings.keys() <= {result.name for result in results_of(study.outcome)}


def test_a_backtest_before_1900_reaches_excel_with_what_is_not_yet_earned(
    folder, capsys, monkeypatch
):
    rows = [f"{1898 + month // 12}-{month % 12 + 1:02}-01,4.0" for month in range(30)]
    Path("old.csv").write_text("\n".join(["date,rate (%)", *rows]))
    words = ["study=backtest", "history.path=old.csv", "fees.premium=30bp", "mortgage.years=2"]
    for text in shown([*words, *FEW[1:]], capsys):
        assert "What has been earned is profit_to_date" in text and "Realised" not in text
    monkeypatch.setattr("sys.argv", ["export", "a.zarr", "a.xlsx"])
    assert _export()
    book = openpyxl.load_workbook("a.xlsx")
    vintages = [row[0] for row in book["results"].values][1:]
    assert vintages[23] == "1899-12-01" and f"{vintages[24]:%F}" == "1900-01-01"
    assert any("still to come" in (row[3] or "") for row in book["columns"].values)
    assert book["example defaults"]["A2"].value == "rates.theta"


CODES = "\x1b]0;title\x07\x1b[2J\x9b31m\u202e"


def test_escape_codes_in_a_file_never_reach_the_terminal(command, run, own, sweep_file):
    history = Path("history.csv")
    history.write_text(history.read_text().replace("date,rate", f"date,rate {CODES}"), "utf-8")
    done = command("study=calibration", "history.path=history.csv", *FEW[1:], "output.report=false")
    words = sweep_file(f"mortgage.type: {json.dumps(CODES)}")
    refused = command(*words)
    with pytest.raises(InputError) as raised:
        run(*words)
    assert (refused.returncode, done.returncode) == (2, 0)
    for text in (refused.stderr, done.stdout, str(raised.value)):
        assert text.replace("\n", "").isprintable() and r"\x1b" in text


LARGE = ["rates.r0=1%..5.95%/5bp", "rates.theta=1%..5.95%/5bp", "mortgage.years=1..30/1"]
LARGE += ["mortgage.lockout_months=0..5/1", "dry_run=true"]


def test_a_large_dry_run_goes_by_a_sample_and_says_so(folder, capsys, monkeypatch):
    kind, seen = type(studies.load("premium")), []
    effort = kind.effort
    monkeypatch.setattr(kind, "effort", lambda *given: seen.append(1) or effort(*given))
    monkeypatch.setattr("pipeline.planning.trial.TRIAL_SECONDS", 0.02)
    assert terminal([*LARGE, "simulation.paths=400"])
    assert re.search(r"1,800,000 .*Sample: 5,\d+ cells were", capsys.readouterr().out, re.S)
    assert len(seen) < 10_000
    with pytest.raises(InputError, match="longer than the term"):
        terminal([*LARGE[:3], "mortgage.fixed_years=[1,2]", "dry_run=true"])


def test_a_sample_plans_the_cube_that_all_cells_would(monkeypatch):
    words = ["mortgage.years=1..30/1", "simulation.paths=1000..20000/1000", "fees.cost=0..4%/1%"]
    job = check(parse(words)).job
    monkeypatch.setattr(plan, "MOST_CHECKED", 100)
    monkeypatch.setattr(plan, "SAMPLED", 20)
    whole, sampled = plan.plan(job), plan.plan(job, dry_run=True)
    assert sampled.checked < 100 < whole.checked == job.cells
    assert (sampled.tile, sampled.layout.labels) == (whole.tile, whole.layout.labels)


def test_a_dry_run_says_that_another_cube_is_in_the_way(run, capsys):
    run(*FEW, "output.report=false")
    assert terminal([*FEW, "rates.r0=2%", "dry_run=true"])
    assert "a run would be refused: output.path=a.zarr holds" in capsys.readouterr().out
