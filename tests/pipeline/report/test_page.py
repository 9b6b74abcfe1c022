import html
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from models.parameters import InputError
from pipeline import studies
from pipeline.cube.view import open_view
from pipeline.planning.layout import results_of
from pipeline.report.file import ReportFile

FEW = "simulation.paths=2000"


def report(*words):
    return subprocess.run(
        [sys.executable, "-m", "pipeline.report", *words], capture_output=True, text=True
    )


def text_of(path, element):
    page = Path(path).read_text(encoding="utf-8")
    inside = re.search(rf'<(\w+) id="{element}".*?>(.*?)</\1>', page, re.S)[2]
    return " ".join(html.unescape(re.sub("<.*?>", " ", inside)).split())


def test_a_run_writes_its_report_and_the_command_makes_the_same(command, folder):
    printed = command(FEW, "cluster=serial", "output.path=out/a.zarr/").stdout.splitlines()
    assert printed[-2:] == ["Report: out/a.html", "Cube: out/a.zarr/"]
    first = (folder / "out/a.html").read_bytes()
    (folder / "out/a.html").unlink()
    assert report("out/a.zarr").stdout == "Report: out/a.html\n"
    assert (folder / "out/a.html").read_bytes() == first


def test_a_replaced_cube_leaves_no_stale_report(run, folder):
    run(FEW, "output.path=a.zarr")
    run(FEW, "rates.theta=2%", "output.path=a.zarr", "output.overwrite=true", "output.report=false")
    assert not list(folder.glob("*.html"))


def test_a_users_own_page_is_never_replaced(run, folder):
    (folder / "a.html").write_text("mine")
    with pytest.raises(InputError, match=r"a\.html is not a report.*output\.report=false"):
        run(FEW, "output.path=a.zarr", "output.overwrite=true")
    assert not (folder / "a.zarr").exists()
    run(FEW, "output.path=a.zarr", "output.overwrite=true", "output.report=false")
    with pytest.raises(InputError, match="is not a report"):
        ReportFile("a.zarr").write(open_view("a.zarr"))
    assert (folder / "a.html").read_text() == "mine"


def test_a_path_with_no_cube_is_bad_input(folder):
    result = report("absent.zarr")
    assert result.returncode == 2 and result.stderr.startswith("Error: absent.zarr holds no cube")
    (folder / "file.csv").touch()
    for path in (".", "file.csv"):
        with pytest.raises(InputError, match=f"^{re.escape(path)} holds no cube"):
            open_view(path)


def test_a_cube_of_a_later_format_is_refused(run, folder):
    run(FEW, "output.path=a.zarr")
    attrs = folder / "a.zarr/.zattrs"
    attrs.write_text(json.dumps(json.loads(attrs.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="needs a later reficube"):
        open_view("a.zarr")


def test_the_words_give_the_base_cell_and_the_cubes_extremes(run):
    sweeps = "rates.theta=[0,3.5%,6%]", "mortgage.type=[linear,interest_only]"
    cube = run(*sweeps, FEW, "output.path=a.zarr")
    alone = run("rates.theta=3.5%", FEW, "output.report=false")
    text = text_of("a.html", "answer")
    assert f"The base case. {alone.answer[0]}" in text
    low, high = re.search(r"runs from (\S+) ± \S+ bp to (\S+) ±", text).groups()
    extremes = [1e4 * cube.premium.min().item(), 1e4 * cube.premium.max().item()]
    assert [float(low), float(high)] == pytest.approx(extremes, abs=0.005)
    assert "moves most with rates.theta" in text and "highest with rates.theta = 0%" in text


def test_cells_with_no_solution_are_named_with_the_reason(run):
    cube = run("study=valuation", "mortgage.price=[98%,499%]", "output.path=a.zarr")
    text = text_of("a.html", "missing")
    assert "No solution: 1 of 2" in text and "mortgage.price = 499%" in text
    assert cube.no_solution[0] in text


@pytest.mark.parametrize(
    "words",
    [
        ("+sweep=contract_designs", FEW, "behaviour.bias=0..10bp/2bp", "rates.kappa=1/7"),
        ("+sweep=endogenous_curve",),
        ('scenarios={"a": {"fees.cost": 0}, "b": {"rates.r0": "2%"}}', FEW),
        ("study=equilibrium", "fees.cost=[3%]"),
        ("rates=hull_white", "rates.curve=[[1,2%],[10,3.123456789012%]]", FEW),
        ("study=valuation", "history.path=it's (1).csv", "rates.r0=fit", "history.start=1990"),
    ],
)
def test_the_shown_command_repeats_the_job(run, folder, words):
    (folder / "it's (1).csv").write_text("date,rate\n2020-01,3\n2020-02,3.5\n")
    cube = run(*words, "output.path=a.zarr")
    program, *again = shlex.split(text_of("a.html", "command"))
    assert program == "reficube" and run(*again, "dry_run=true").config == cube.config


def test_a_scenario_is_described_by_what_sets_it_apart(run):
    run('scenarios={"plain": {}, "locked": {"mortgage.lockout_months": 60}}', FEW, "output.path=a")
    text = text_of("a.html", "assumptions")
    assert "mortgage.lockout_months by scenario, or else 0 months" in text
    assert text.endswith("plain As above locked mortgage.lockout_months = 60 months")


def test_a_huge_cube_stays_under_15_mb_and_says_what_it_leaves_out(run, folder):
    words = "rates=hybrid", "mortgage.years=30", "mortgage.payments_per_year=12"
    cube = run("study=equilibrium", *words, "fees.cost=2%..4%/50bp", "output.path=a.zarr")
    assert cube.nbytes > 20e6 and (folder / "a.html").stat().st_size < 15e6
    assert "of the 360 values of remaining" in text_of("a.html", "selection")


@pytest.mark.parametrize("name", studies.STUDIES)
def test_pictures_name_results_that_the_study_has(name):
    study = studies.load(name)
    known = {result.name for result in results_of(study.outcome)} | {""}
    assert study.pictures
    for picture in study.pictures:
        assert {*picture.results, *picture.marks, picture.faded} <= known
