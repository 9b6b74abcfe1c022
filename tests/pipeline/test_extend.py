"""`output.extend=true`: the cube is the one that a fresh run gives, from the new cells alone."""

import shutil
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pytest
import xarray

import reficube
from pipeline import studies
from pipeline.cube import folder as folders
from pipeline.cube.view import open_view
from pipeline.planning import plan

EXAMPLES = Path(__file__).parents[2] / "conf" / "examples"
SMALL = ("cluster=serial", "output.report=false")
FEW = "simulation.paths=400"
EXTEND = ("output.path=a.zarr", "output.extend=true")


@pytest.fixture
def job(run):
    return lambda words, *more: run(*words.split(), *SMALL, *more)


@pytest.fixture
def computed(monkeypatch):
    """The cases that a study is asked for, from the call on."""

    def watch(name):
        cases, study = [], studies.load(name)
        compute = study.compute
        monkeypatch.setattr(study, "compute", lambda own: cases.extend(own) or compute(own))
        return cases

    return watch


def files(path="a.zarr"):
    return {file: file.read_bytes() for file in Path(path).rglob("*") if file.is_file()}


def assert_same(cube, fresh):
    xarray.testing.assert_allclose(cube, fresh, rtol=1e-12, atol=1e-15)
    assert cube.attrs | {"run_date": ""} == fresh.attrs | {"run_date": ""}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("shared", "old", "new", "cells"),
    [
        # Before, between and after the old labels, on two axes, with more months.
        (
            FEW,
            "rates.theta=[4%,2%] mortgage.years=[3,5]",
            "rates.theta=1%..5%/1% mortgage.years=[2,3,5,7]",
            16,
        ),
        (FEW, "fees.penalty=1%", "fees.penalty=[0,1%] mortgage.type=[linear,interest_only]", 3),
        (FEW, "rates.theta=[2%,4%]", "rates.theta=[4%,2%]", 0),
        (FEW, "rates.theta=[2%]", "rates.theta=2%", 0),
        (FEW, "", "scenarios={usual:{},low:{rates.theta:1%}}", 1),
        (
            FEW,
            "scenarios={a:{rates.theta:1%},b:{}}",
            "scenarios={a:{rates.theta:1%},c:{fees.cost:1%},b:{}} behaviour.bias=[0,1%]",
            4,
        ),
        ("study=portfolio", "behaviour.psa=100", "behaviour.psa=[100,200]", 1),
        ("study=backtest history.start=2020", "mortgage.years=10", "mortgage.years=[10,5]", 1),
        ("study=calibration", "history.start=1990", "history.start=[1990,2000]", 1),
    ],
)
def test_it_gives_the_fresh_cube_and_computes_only_the_new_cells(
    job, computed, shared, old, new, cells
):
    fresh = job(f"{shared} {new}", "output.path=fresh.zarr")
    job(f"{shared} {old}", "output.path=a.zarr")
    cases = computed(fresh.study)
    assert_same(job(f"{shared} {new}", *EXTEND), fresh)
    assert len(cases) == cells
    assert {f.relative_to("a.zarr") for f in Path("a.zarr").rglob("*")} == {
        f.relative_to("fresh.zarr") for f in Path("fresh.zarr").rglob("*")
    }
    open_view("a.zarr")  # which verifies the checksums


def test_an_empty_path_or_the_same_job_is_an_ordinary_run(job, computed):
    cases = computed("premium")
    for _ in range(2):
        assert job(f"{FEW} rates.theta=[2%,4%]", *EXTEND).complete
    assert len(cases) == 2


def test_a_failure_among_the_new_cells_keeps_the_old_and_is_retried(job, monkeypatch):
    old, words = job(FEW, "output.path=a.zarr"), f"{FEW} behaviour.bias=[0,1%]"
    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="ZeroDivision"):
        patch.setattr(studies.load("premium"), "compute", lambda _: 1 / 0)
        cube = job(words, *EXTEND)
    assert cube.status.values.tolist() == [1, 3] and cube.premium[0] == old.premium
    assert_same(job(words, *EXTEND), job(words, "output.path=fresh.zarr"))


class Killed(BaseException):
    pass


def test_a_stop_at_any_write_or_delete_loses_nothing(job, computed, monkeypatch):
    """The cube opens with every old value, and the same command completes it."""
    monkeypatch.setattr(plan, "TILE_SECONDS", 0)  # a tile for each cell
    shared, steps = "study=calibration", ("write", "remove")
    words = f"{shared} history.start=[1980,1990,2000]"
    old = job(f"{shared} history.start=1990", "output.path=old.zarr").sigma.item()
    fresh, cases = job(words, "output.path=fresh.zarr"), computed("calibration")
    stages = set()
    for nth in count(1):
        shutil.rmtree("a.zarr", ignore_errors=True)
        shutil.copytree("old.zarr", "a.zarr")
        calls = count(1)

        def stopping(step, calls=calls, nth=nth):
            def call(self, names):
                if next(calls) < nth:
                    return step(self, names)
                half = list(names)[: len(names) // 2]
                step(self, {n: names[n] for n in half} if isinstance(names, dict) else half)
                raise Killed

            return call

        with monkeypatch.context() as patch:
            for name in steps:
                patch.setattr(folders.Folder, name, stopping(getattr(folders.Folder, name)))
            try:
                job(words, *EXTEND)
                break
            except Killed:
                pass
        left = open_view("a.zarr")
        assert old in left.fields["sigma"].values
        stages.add((left.location.path, left.status.size))
        cases.clear()
        assert_same(job(words, *EXTEND), fresh)
        assert len(cases) <= (2 if left.status.size == 1 else 0)
        assert len(files()) == len(files("fresh.zarr"))
    assert stages == {("a.zarr", 1), ("a.zarr/status/extended", 3), ("a.zarr", 3)}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rates.theta=[2%,6%]", "it holds rates.theta=4%, and this job does not"),
        ("rates.theta=[2%,4%,6%] simulation.seed=7", "it holds simulation.seed="),
        ("rates.theta=[2%,4%,6%] rates=vasicek", "it holds rates=hybrid"),
        ("study=book rates.theta=[2%,4%]", "it holds study=premium"),
        ("scenarios={a:{rates.theta:2%},b:{rates.theta:4%}}", "no scenario has its values"),
        ("rates.theta=[2%,4%,6%] output.overwrite=true", "Give one of the two"),
        ("rates.theta=[2%,4%,6%] output.path=null", "needs the path of the cube"),
    ],
)
def test_a_job_that_would_lose_or_mix_cells_is_refused(job, words, cause):
    job(f"{FEW} rates.theta=[2%,4%]", "output.path=a.zarr")
    before = files()
    with pytest.raises(ValueError, match=cause):
        job(f"{FEW} {' '.join(EXTEND)} {words}")
    assert files() == before


@pytest.mark.parametrize(
    ("words", "stand_in", "cause"),
    [
        ("study=calibration history.path=x.csv", "history", "its history file has changed"),
        ("study=valuation rates=hull_white rates.curve=x.csv", "curve", "x.csv"),
    ],
)
def test_cells_of_a_changed_file_are_not_mixed_in(job, words, stand_in, cause):
    text = (EXAMPLES / f"synthetic_{stand_in}.csv").read_text()
    words += " curve.compounding=annual" * (stand_in == "curve")
    Path("x.csv").write_text(text)
    axis = "mortgage.years=[10,30]" if stand_in == "curve" else "scenarios={a:{},b:{}}"
    job(words, "output.path=a.zarr")
    Path("x.csv").write_text(text.rstrip()[:-3] + "99%\n")
    with pytest.raises(ValueError, match=cause):
        job(f"{words} {axis}", *EXTEND)


def test_each_scenarios_curve_is_known_by_its_own_path(job):
    words = "study=market curve.quotes=zero scenarios={a:{rates.curve:a.csv},b:{rates.curve:b.csv}}"
    low, high = (f"tenor,rate\n10Y,{rate}%\n" for rate in (2, 3))
    for path, texts in (("a.zarr", (low, high)), ("b.zarr", (high, low))):
        Path("a.csv").write_text(texts[0]), Path("b.csv").write_text(texts[1])
        job(words, f"output.path={path}")
    with pytest.raises(ValueError, match="a file that it was made from has changed"):
        job(words, "output.path=a.zarr")
    with pytest.raises(ValueError, match=r"a\.csv has changed"):
        job(words.replace("}}", "},c:{}}"), *EXTEND)
    changed = reficube.compare("a.zarr", "b.zarr").inputs.index
    assert [*changed] == ["rates.curve=a.csv", "rates.curve=b.csv"]


@pytest.mark.parametrize("first", ["1%", "2%", "4%"])
@pytest.mark.parametrize("second", ["", "1%", "2%"])
def test_the_stored_answer_is_its_own_cells_whatever_leads(job, monkeypatch, first, second):
    """The extension is stopped under one lead, and resumed under another."""
    grid, words = "simulation.engine=grid mortgage.years=3", "rates.theta=[1%,2%,4%]"
    job(f"{grid} rates.theta=[2%,4%]", "output.path=a.zarr")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr("pipeline.execution.runner.mark_ready", Mock(side_effect=Killed))
        job(f"{grid} {words} output.lead.rates.theta={first}", *EXTEND)
    cube = job(f"{grid} {words}", *EXTEND, *[f"output.lead.rates.theta={second}"] * bool(second))
    theta = cube.rates_theta[cube.base["rates_theta"]].item()
    assert cube.answer == job(f"{grid} rates.theta={theta}").answer
    assert open_view("a.zarr").base["rates_theta"] == ["1%", "2%", ""].index(second)


def test_a_cube_of_another_version_or_with_a_variable_of_the_users_is_refused(job, monkeypatch):
    cube, more = job(f"{FEW} rates.theta=[2%,4%]", "output.path=a.zarr"), "rates.theta=[2%,4%,6%]"
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="cells of later could"):
        patch.setattr("pipeline.planning.layout.software_version", lambda: "later")
        job(f"{FEW} {more}", *EXTEND)
    mine = xarray.Dataset({"mine": ("rates_theta", [1.0, 2.0])}, attrs=cube.attrs)
    mine.to_zarr("a.zarr", mode="a", zarr_format=2)
    with pytest.raises(ValueError, match="no run wrote its mine"):
        job(f"{FEW} {more}", *EXTEND)


def test_the_refusal_of_an_occupied_path_suggests_it_only_for_other_labels(job):
    job(f"{FEW} rates.theta=[2%,4%]", "output.path=a.zarr")
    for words, suggests in (("rates.theta=[2%,4%,6%]", True), ("rates.theta=[2%,6%]", False)):
        with pytest.raises(ValueError, match="another job") as refusal:
            job(f"{FEW} {words}", "output.path=a.zarr")
        assert ("output.extend=true" in str(refusal.value)) == suggests
